package paths

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

// Each term of docs/bounds.md is made the largest in turn.
func TestThePathsIntervalHoldsEveryTerm(t *testing.T) {
	const u = interval.Unit
	exact := &poisson.Weights{}
	for name, c := range map[string]struct {
		sum          pathSum
		weights      *poisson.Weights
		delta, least float64
	}{
		"Poisson tail": {pathSum{found: 1}, &poisson.Weights{Tail: 0.01}, 0, 0.01},
		"steps":        {pathSum{found: 1, length: 100}, exact, 1e-9, 3 * 100e-9},
		"recursion":    {pathSum{found: 1, length: 1000}, exact, 0, 16 * 1000 * u},
		"merges":       {pathSum{found: 1, additions: 1e6}, exact, 0, 1e6 * u},
	} {
		got := c.sum.interval(c.weights, c.delta)
		if !(got.Lower <= 1-c.least && got.Upper >= 1+c.least) {
			t.Errorf("%s: got %v, want an error of at least %g", name, got, c.least)
		}
	}
}

// With m sojourns at rate 0 and n at rate 1, the share of time at rate 1 has a
// beta distribution, whose value at x is a binomial tail.
func TestOmegaIsABetaDistribution(t *testing.T) {
	const m, n, x = 4, 7, 0.6
	c := &chain.Chain{Start: []int32{0, 0, 0}, Rewards: chain.Rewards{Reward: []float64{0, 1}}}
	want, binomial := 0.0, poisson.Binomial(m+n-1, x, 1-x, 1e-300)
	for k := n; k < m+n; k++ {
		want += binomial.At(k)
	}
	for complement, want := range map[bool]float64{false: want, true: 1 - want} {
		o := newOmega(joint.NewKnots(c), joint.Point{Time: 1, Reward: x}, complement)
		var k counts
		for i := range m + n {
			k = o.plus(k, int32(min(i/m, 1)))
		}
		if got := o.conditional(k, 0); !(math.Abs(got-want) < 1e-14) {
			t.Errorf("complement %v: got %v, want %v", complement, got, want)
		}
	}
}
