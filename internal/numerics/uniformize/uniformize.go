// Package uniformize holds what the methods that rest on uniformization (Jensen 1953) share:
// the step matrix P = I + Q/Λ, the pass that sums its powers, and their allowance for rounding.
package uniformize

import (
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
)

// Tail is the Poisson mass that sums leave out. Going this far costs few extra
// steps, and saves a second pass when the result turns out to be tiny.
const Tail = 1e-20

// Rate returns the uniformization rate Λ for a horizon.
func Rate(c *chain.Chain, horizon float64) float64 {
	switch exit := c.MaxExit(); {
	case exit > 0:
		return max(chain.Headroom*exit, min(safe.Negligible/horizon, 1)) // keeps Λt from underflowing
	case horizon > 0:
		return 1 / max(horizon, safe.Underflow)
	}
	return 1
}

// StepRow appends row s of P = I + Q/Λ, moved down and right by offset.
func StepRow(c *chain.Chain, rate float64, list []sparse.Entry, s, offset int32) []sparse.Entry {
	leave := 0.0
	for e := c.Start[s]; e < c.Start[s+1]; e++ {
		if to := c.To[e]; to != s {
			leave += c.Rate[e]
			list = append(list, sparse.Entry{Column: to + offset, Value: c.Rate[e] / rate})
		}
	}
	return append(list, sparse.Entry{Column: s + offset, Value: 1 - leave/rate})
}

// StepMatrix returns P = I + Q/Λ.
func StepMatrix(c *chain.Chain, rate float64) *sparse.Matrix {
	return sparse.New(c.Len(), func(list []sparse.Entry, s int32) []sparse.Entry { return StepRow(c, rate, list, s, 0) })
}

// Rounding bounds the error that rounding puts into a sum of non-negative
// terms. Each of its two bounds holds by itself, and the smaller is used.
type Rounding struct {
	Relative, Absolute float64
	// Floor is what the kernels added.
	Floor float64
}

// The errors of one product with P, in multiples of δ.
const (
	// StepDeltas is the absolute error: one each for the diagonal, the other entries, and the sum.
	StepDeltas = 3
	// relativeDeltas is the relative one. The diagonal has an absolute error of δ and
	// is at least 1/51, by chain.Headroom. The other entries and the sum add 2δ.
	relativeDeltas = 51 + 2
)

// StepRounding is the allowance for so many products with P, of values up to 1.
func StepRounding(steps int, delta float64) Rounding {
	n := float64(steps)
	return Rounding{Relative: relativeDeltas * delta * n, Absolute: StepDeltas * delta * n, Floor: 2 * kernel.Floor * n}
}

// Widen adds the allowance to a, whose terms were at most most.
func (r Rounding) Widen(a interval.Interval, most float64) interval.Interval {
	err := safe.Compound(r.Absolute) * most
	if r.Relative < 0.5 {
		err = min(err, safe.Compound(r.Relative)*a.Upper)
	}
	err += r.Floor * max(most, 1)
	return interval.Widen(a, err, err)
}
