package linear

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/chain/chaintest"
)

// Elimination gives the truth for the solver that works in place.
func TestSolvingInPlace(t *testing.T) {
	rng, j := rand.New(rand.NewPCG(7, 8)), &job.Job{Context: t.Context()}
	for trial := range 60 {
		q := chaintest.Ring(rng, 20+rng.IntN(40), 1.5)
		tolerance := []float64{0.1, 1e-3, 1e-9}[trial%3]
		want, _ := LongRun(j, q, 1e-12)
		got, err := gainInPlace(j, q, chain.Full(q.Len()), tolerance)
		if err != nil || !chaintest.Meet(got, want[0]) || !(interval.Excess(got) <= tolerance) {
			t.Errorf("trial %d: the gain is %v, want %v, error %v", trial, got, want[0], err)
		}

		a := &absorption{job: j, Chain: q.Chain, focus: q.Focus, inside: chain.SetOf(q.Len(), func(s int32) bool { return s%9 > 0 })}
		a.final = func(s int32) interval.Interval { return interval.Point(float64(s % 2)) }
		if trial%2 == 0 {
			a.earnings = q.Value
		}
		want, _ = Absorb(j, q.Chain, a.inside, a.earnings, a.final, q.Focus, 1e-12)
		values := interval.Fill(q.Len(), interval.Between(0, math.Inf(1)))
		done, err := a.solveInPlace(values, tolerance)
		for s, v := range values {
			if a.inside[s] && (!done || err != nil || !chaintest.Meet(v, want[s]) || !(interval.Excess(v) <= tolerance)) {
				t.Fatalf("trial %d, state %d: got %v, want %v, done %v, error %v", trial, s, v, want[s], done, err)
			}
		}
	}
}

func factored(s *System) *factors {
	s.order(math.Inf(1))
	return s.factorize()
}

func TestIntervalsAllowForTheRatesError(t *testing.T) {
	q, fail, mend := chaintest.Uncertain()
	j, c, down := &job.Job{Context: t.Context()}, q.Chain, fail/(fail+mend)
	both := chain.Identity(2)
	chaintest.Holds(t, "the gain by elimination", factored(NewSystem(j, c, c.Delta(), both, both)).gain(q.Value), down)
	gain, _ := NewSystem(j, c, c.Delta(), both, both).iterateGain(q.Value, 1e-12)
	chaintest.Holds(t, "the gain by iteration", gain, down)
	gain, _ = gainInPlace(j, q, chain.Full(2), 1e-12)
	chaintest.Holds(t, "the gain in place", gain, down)

	up := NewSystem(j, c, c.Delta(), []int32{0}, []int32{0, -1})
	chaintest.Holds(t, "the wait by elimination", factored(up).solve([]float64{1})[0], 1/fail)
	wait := []interval.Interval{interval.Between(0, math.Inf(1))}
	if err := up.iterate(wait, []float64{1}, 1e-12); err != nil {
		t.Fatal(err)
	}
	chaintest.Holds(t, "the wait by iteration", wait[0], 1/fail)
}
