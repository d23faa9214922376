// Package chaintest builds the small chains that the tests of several solvers share.
package chaintest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// Ring draws a ring with chords, whose rates span so many decades.
func Ring(rng *rand.Rand, n int, decades float64) chain.Question {
	b, q := chain.NewBuilder(new(chain.Chain), n, 0), chain.Question{Focus: chain.Identity(n)}
	for s := range n {
		b.State(0)
		for _, to := range []int{(s + 1) % n, (s + n - 1) % n, rng.IntN(n)} {
			b.Transition(int32(to), math.Pow(10, -decades*rng.Float64()), chain.ImpulseKind{})
		}
		q.Value = append(q.Value, float64(1+rng.IntN(3)))
	}
	q.Chain = b.Chain()
	return q
}

// Queue has arrivals at rate 1 and departures at rate 3. Its value is 1 from some length on.
func Queue(n, long int32) chain.Question {
	b, q := chain.NewBuilder(new(chain.Chain), int(n), 0), chain.Question{Focus: []int32{0, 1}}
	for s := range n {
		b.State(0)
		b.Transition(min(s+1, n-1), 1, chain.ImpulseKind{})
		b.Transition(max(s-1, 0), 3, chain.ImpulseKind{})
		q.Value = append(q.Value, float64(min(s/long, 1)))
	}
	q.Chain = b.Chain()
	return q
}

// Leaving earns at rate 1 until it jumps, at rate 2, to a goal that earns nothing.
// For a budget r below the time, the chance of the goal within it is that of a jump by r.
func Leaving(budget float64) (q chain.Question, chance float64) {
	c := &chain.Chain{Start: []int32{0, 1, 1}, To: []int32{1}, Rate: []float64{2}, Rewards: chain.Rewards{Reward: []float64{1, 0}}}
	return chain.Question{Chain: c, Value: []float64{0, 1}, Focus: []int32{0}}, -math.Expm1(-2 * budget)
}

// Uncertain fails at rate 1 and is mended at rate 3, as far as is known. Its value is 1 when it is down.
// The true rates are off by all of its Slack, so an interval holds their closed forms only with its rounding term.
func Uncertain() (q chain.Question, fail, mend float64) {
	const slack = 1e-7
	c := &chain.Chain{Start: []int32{0, 1, 2}, To: []int32{1, 0}, Rate: []float64{1, 3}, Slack: slack}
	return chain.Question{Chain: c, Value: []float64{0, 1}, Focus: []int32{0}}, 1 + slack, 3 * (1 - slack)
}

// Holds requires an interval to hold a value, and to be narrow enough to show something.
func Holds(t testing.TB, name string, got interval.Interval, want float64) {
	t.Helper()
	if !(got.Lower <= want && want <= got.Upper && interval.Error(got) < 1e-3) {
		t.Errorf("%s: got %v, want %v", name, got, want)
	}
}

// Meet reports whether two intervals overlap.
func Meet(a, b interval.Interval) bool { return a.Lower <= b.Upper && b.Lower <= a.Upper }
