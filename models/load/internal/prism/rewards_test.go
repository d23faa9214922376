package prism

import (
	"math"
	"slices"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

const earning = `ctmc
	module a x : [0..2]; [go] x<2 -> 1+x : (x'=x+1) + 1 : (x'=2); [] x=2 -> 5 : (x'=0); endmodule
	module b n : int; [go] true -> 3 : true; endmodule
	rewards x>0 : 2*x; true : 1; [go] true : x; [go] x=1 : dirac(10); [go] true : exponential(4); [] true : 7; endrewards
	rewards true : max(n, 0); [] true : uniform(0, 1+x); endrewards`

// The expected values are read off the model's text.
func TestRewardsAgreeInTheSpaceAndInSingleStates(t *testing.T) {
	m, j := mustCompile(t, earning, nil), &job.Job{Context: t.Context()}
	c, err := m.Rewarded(j, 0)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(c.Reward, []float64{1, 3, 5}) || !slices.Equal(c.Impulse, []float64{0, 0, 11, 11, 7}) {
		t.Errorf("got the rates %v and the impulses %v", c.Reward, c.Impulse)
	}
	want := []float64{1 + 6*0.25, 3 + 9*11.25, 5 + 5*7}
	earnings, err := mustCompile(t, earning, nil).Earnings(j, 0)
	if err != nil || !slices.Equal(earnings.Values, want) || !slices.Equal(c.Earnings(), want) || !earnings.Random {
		t.Errorf("got %+v, %v and %v, want %v", earnings, c.Earnings(), err, want)
	}
	state := make([]uint64, m.Layout.Words)
	m.Layout.Pack(state, []int{1, 0})
	x, err := m.Source.Expander(0)(state)
	if err != nil || x.Reward != 3 || x.Moves[0].Impulse != 11 || !slices.Equal(x.Moves[0].Random, distribution.Sum{{Name: distribution.Exponential, A: 4}}) {
		t.Errorf("got %+v and %v", x, err)
	}
	if x, err := m.Source.Expander(mrm.Clock)(state); err != nil || x.Reward != 1 || x.Moves[0].Impulse != 0 {
		t.Errorf("the clock: got %+v and %v", x, err)
	}
}

// A ceiling takes every guard to hold, and every variable at its worst: go has the rate (3+1)·3.
func TestCeilings(t *testing.T) {
	source, infinity := mustCompile(t, earning, nil).Source, math.Inf(1)
	for reward, want := range map[int]mrm.Ceiling{
		0: {Rate: 5, Impulses: 12*12.25 + 5*7}, 1: {Rate: infinity, Impulses: infinity}, mrm.Clock: {Rate: 1},
	} {
		justAbove := func(got, want float64) bool { return want <= got && got <= want*(1+1e-6) }
		if got := source.Ceiling(reward); !justAbove(got.Rate, want.Rate) || !justAbove(got.Impulses, want.Impulses) {
			t.Errorf("structure %d: got %v, want %v", reward, got, want)
		}
	}
}
