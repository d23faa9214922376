package solve

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// The rates of a chain are known only to their Slack. Every solver's interval must hold the
// closed form for rates that are really off by so much, which it does only with its rounding term.
func TestIntervalsAllowForTheRatesError(t *testing.T) {
	const slack, fail, mend, time = 1e-7, 1.0, 3.0, 0.5
	c := &chain.Chain{Start: []int32{0, 1, 2}, To: []int32{1, 0}, Rate: []float64{fail, mend}, Slack: slack}
	q, j := chain.Question{Chain: c, Value: []float64{0, 1}, Focus: []int32{0}}, &job.Job{Context: t.Context()}
	f, m := fail*(1+slack), mend*(1-slack)
	down := f / (f + m)
	at, total := -down*math.Expm1(-(f+m)*time), down*(time+math.Expm1(-(f+m)*time)/(f+m))
	check := func(name string, got interval.Interval, want float64) {
		if !(got.Lower <= want && want <= got.Upper && interval.Error(got) < 1e-3) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
	instant, _ := Transient(j, q, []float64{time}, false, 1e-12)
	check("the pass", instant[0][0], at)
	cumulative, _ := Transient(j, q, []float64{time}, true, 1e-12)
	check("its integral", cumulative[0][0], total)
	squared, _ := squaring(j, q, time, false, 1e-12)
	check("squaring", squared[0], at)
	moments, _ := RewardMoments(j, c.With(chain.Rewards{Reward: q.Value}), q.Focus, []float64{time}, 1)
	check("the first moment", moments[0][0][0], total)

	both := chain.Identity(2)
	check("the gain by elimination", NewSystem(j, c, c.Delta(), both, both).eliminate(cheapEffort).gain(q.Value), down)
	gain, _ := NewSystem(j, c, c.Delta(), both, both).iterateGain(q.Value, 1e-12)
	check("the gain by iteration", gain, down)
	gain, _ = gainInPlace(j, q, chain.Full(2), 1e-12)
	check("the gain in place", gain, down)

	up := NewSystem(j, c, c.Delta(), []int32{0}, []int32{0, -1})
	factors := up.eliminate(cheapEffort)
	check("the wait by elimination", factors.enclose(factors.solve([]float64{1})[0]), 1/f)
	wait := []interval.Interval{interval.Between(0, math.Inf(1))}
	if err := up.iterate(wait, []float64{1}, 1e-12); err != nil {
		t.Fatal(err)
	}
	check("the wait by iteration", wait[0], 1/f)
}
