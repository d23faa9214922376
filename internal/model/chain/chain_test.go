package chain

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// scrambledPath is one path through n states in random order, with a few more transitions. It defeats sweeps.
func scrambledPath(rng *rand.Rand, n, more int) *Chain {
	next, order := make([][]int32, n), rng.Perm(n)
	for i := 1; i < n; i++ {
		next[order[i-1]] = []int32{int32(order[i])}
	}
	for range more {
		s := rng.IntN(n)
		next[s] = append(next[s], rng.Int32N(int32(n)))
	}
	b := NewBuilder(new(Chain), n, 0)
	for _, targets := range next {
		b.State(0)
		for _, to := range targets {
			b.Transition(to, 1, ImpulseKind{})
		}
	}
	return b.Chain()
}

// The plain search over the reversed graph gives the truth for the sweeps and for the components.
func TestReachabilityAndComponents(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 40 {
		n := 1 + rng.IntN(120)
		c := scrambledPath(rng, n, trial%5)
		through := SetOf(n, func(int32) bool { return rng.IntN(100) > 0 })
		reverse, reaches := c.Reverse(false), make([]Set, n)
		only := func(s int32) Set { return SetOf(n, func(other int32) bool { return other == s }) }
		for s := range int32(n) {
			reaches[s] = reverse.CanReach(only(s), nil)
			if !slices.Equal(c.Reacher().CanReach(only(s), through), reverse.CanReach(only(s), through)) {
				t.Fatalf("trial %d: the sweeps find other ancestors of %d", trial, s)
			}
		}
		cs := c.Components()
		for s := range int32(n) {
			found := c.Reachable([]int32{s}, nil)
			for to := range n {
				together := reaches[to][s] && reaches[s][to]
				if found[to] != reaches[to][s] || (cs.Of[s] == cs.Of[to]) != together || found[to] && !together && cs.Bottom[cs.Of[s]] {
					t.Fatalf("trial %d: wrong about %d and %d", trial, s, to)
				}
			}
		}
	}
}

// Identical units that fail and are mended lump to the number that are down, unless one pays another impulse.
func TestLumpingCountsIdenticalUnits(t *testing.T) {
	const units = 6
	for oddImpulse, want := range map[float64]int{5: units + 1, 7: 2 * units} {
		b := NewBuilder(&Chain{Rewards: Rewards{Impulse: []float64{}}}, 1<<units, 0)
		q := Question{Value: make([]float64, 1<<units), Focus: []int32{0}}
		q.Value[0] = 1
		for s := range int32(1 << units) {
			b.State(0)
			for unit := range units {
				rate, impulse := 0.1, 0.0
				if s>>unit&1 == 1 {
					rate, impulse = 3, 5
				}
				if unit == 0 && impulse > 0 {
					impulse = oddImpulse
				}
				b.Transition(s^1<<unit, rate, ImpulseKind{Fixed: impulse})
			}
		}
		q.Chain = b.Chain()
		lumped := q.Lump(&job.Job{Context: t.Context()}, math.Inf(1))
		if exit := lumped.Exit(lumped.Focus[0]); lumped.Len() != want || !(math.Abs(exit-0.6) < 1e-15) || !(lumped.Slack > 0) {
			t.Errorf("got %d states, want %d; exit rate %v, slack %v", lumped.Len(), want, exit, lumped.Slack)
		}
	}
}

func TestCutStopsAndMergesTheStatesOutside(t *testing.T) {
	c := &Chain{Start: []int32{0, 3, 4, 5, 6}, To: []int32{1, 2, 3, 0, 0, 0}, Rate: []float64{1, 2, 4, 1, 1, 1}}
	q := Question{Chain: c, Value: []float64{0, 1, 1, 0}, Focus: []int32{0}}
	cut := q.Cut(Set{true, false, false, false})
	if !slices.Equal(cut.Value, []float64{0, 1, 0}) || !slices.Equal(cut.To, []int32{1, 1, 2}) {
		t.Errorf("got values %v and targets %v", cut.Value, cut.To)
	}
	// One state outside is not yet cut if it still moves.
	if cut = q.Cut(Set{true, true, true, false}); cut.Exit(3) != 0 {
		t.Errorf("the state outside is left at the rate %v", cut.Exit(3))
	}
}
