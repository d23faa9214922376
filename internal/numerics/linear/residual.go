package linear

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// This file proves error bounds from residuals, so that nothing rests on the quality of the solver.

// An iterate is an approximate solution, kept as high + low. On a stiff chain the differences
// between neighbours matter to more digits than one float has. Low is nil until they do.
type iterate struct {
	high, low []float64
	// blank says that it is still all zeros, which saves its first residual a pass over the transitions.
	blank bool
}

func (x *iterate) add(i int, correction float64) {
	x.blank = false
	if x.low == nil {
		x.high[i] += correction
	} else {
		x.high[i], x.low[i] = exact.TwoSum(x.high[i], x.low[i]+correction)
	}
}

// at returns the two parts of an entry. Outside the system, in row -1, they are 0.
func (x *iterate) at(i int32) (high, low float64) {
	if i < 0 {
		return 0, 0
	} else if x.low == nil {
		return x.high[i], 0
	}
	return x.high[i], x.low[i]
}

// residual returns b - (Ax)(i) as computed, and a bound on its error.
func (s *System) residual(x *iterate, i int, b float64) (residual, rounding float64) {
	// One delta is for the rates and b. The other is for three roundings in a term, and one for each term of the sum.
	const deltas = 2
	if x.blank {
		return b, deltas*s.delta*b + safe.Underflow
	}
	high, low := x.at(int32(i))
	residual, size := b-s.discount*(high+low), b+s.discount*math.Abs(high)
	for to, rate := range s.moves(i) {
		nextHigh, nextLow := x.at(to)
		first, second := nextHigh-high, nextLow-low
		residual += rate * (first + second)
		size += rate * (math.Abs(first) + math.Abs(second))
	}
	return residual, deltas*s.delta*size + safe.Underflow
}

// A scaledResidual is an error bound divided by what the tolerance allows, so that 1 is good enough.
// Its floor is the part that is an allowance for rounding, which no correction removes.
type scaledResidual struct{ total, floor float64 }

func (r scaledResidual) times(factor float64) scaledResidual {
	return scaledResidual{r.total * factor, r.floor * factor}
}

// weighted returns the least κ for which no residual exceeds κ times its weight, rounding included.
func (v *solver) weighted(x *iterate, b, weight func(i int) float64) (kappa scaledResidual) {
	for i := range x.high {
		residual, rounding := v.residual(x, i, b(i))
		w := weight(i)
		kappa = scaledResidual{max(kappa.total, (math.Abs(residual)+rounding)/w), max(kappa.floor, rounding/w)}
	}
	return kappa
}

func entries(b []float64) func(i int) float64 { return func(i int) float64 { return b[i] } }

// iterateGain uses the fact that, for any h, the gain lies between the least
// and the greatest entry of f + Qh.
func (s *System) iterateGain(gain answer, f []float64, tolerance float64) error {
	v, err := s.prepare()
	if err != nil {
		return err
	}
	h := v.zero()
	return v.refine(h, func() scaledResidual {
		least, most, floor := math.Inf(1), math.Inf(-1), 0.0
		for i := range f {
			residual, rounding := v.residual(h, i, f[i])
			least, most, floor = min(least, residual-rounding), max(most, residual+rounding), max(floor, rounding)
		}
		v.subtract(least/2 + most/2) // most of the gain, whose rounding would swamp a small correction
		gain.narrow(answer{interval.Widen(interval.Between(least, most), safe.Underflow, safe.Underflow)})
		return scaledResidual{(most - least) / 2, floor}.times(safe.Margin / (tolerance * max(1, gain[0].Lower)))
	})
}

// supersolution returns the focus's entries of a y with Ay ≥ weight, or nil if it finds none. It starts from a y of zeros.
func (v *solver) supersolution(y *iterate, weight func(i int) float64) ([]float64, error) {
	const roughly = 0.5 // the share of the weight by which Ay may fall short before y is scaled up
	shortfall := 1.0
	err := v.refine(y, func() scaledResidual {
		kappa := v.weighted(y, weight, weight)
		shortfall = kappa.total
		return kappa.times(1 / roughly)
	})
	if err != nil || !(shortfall <= roughly) {
		return nil, err
	}
	found := chain.Pick(y.high, v.system.focused())
	for k := range found {
		found[k] *= safe.Margin / (1 - shortfall) // the margin is also for the low part
	}
	return found, nil
}

// enclose corrects x until each row of the focus has the error that is allowed for its value, and narrows the result.
// If Ay ≥ w and no residual exceeds κw, then no error exceeds κy. A nil y says that w is b, so that y is the true solution.
func (v *solver) enclose(
	result answer, x *iterate, b []float64, w func(i int) float64, y []float64, allowed func(value float64) float64,
) error {
	var kappa scaledResidual
	factor := 0.0 // from κ to the scaled residual
	err := v.refine(x, func() scaledResidual {
		kappa, factor = v.weighted(x, entries(b), w), 0.0
		for k, i := range v.system.focused() {
			value, low := x.at(i)
			size := safe.Margin * math.Abs(value) / max(1-safe.FineMargin*kappa.total, 0)
			// The guess stays finite and positive, and is at least that size once κ is below a half.
			guess := max(1, math.Abs(value)) * (1 + 2*min(kappa.total, 1))
			if y != nil {
				size, guess = y[k], y[k]
			}
			result[k] = interval.Narrow(result[k], interval.Around(value, kappa.total*size+math.Abs(low)))
			factor = max(factor, guess/allowed(math.Abs(value)))
		}
		// The margin is for the low part, and for rounding outward.
		return kappa.times(safe.WideMargin * factor)
	})
	// Sharpening is for an x that has some digits, but has been stopped short by rounding.
	if err != nil || !(kappa.total*factor > 1 && kappa.total < min(2*kappa.floor, 1)) {
		return err
	}
	const share = 0.1 // of the error allowed, which is spent on keeping each weight clear of 0
	return v.sharpen(result, x, b, func(i int) float64 { return share / factor * w(i) })
}

// sharpen takes the residuals themselves for the weights, plus a positive least one. The largest residuals
// are often in rows that paths hardly visit, and then count for little.
func (v *solver) sharpen(result answer, x *iterate, b []float64, least func(i int) float64) error {
	weights := make([]float64, len(b))
	for i := range weights {
		residual, rounding := v.system.residual(x, i, b[i])
		weights[i] = math.Abs(residual) + rounding + least(i)
	}
	bounds, err := v.supersolution(&iterate{high: make([]float64, len(b)), blank: true}, entries(weights))
	for k, bound := range bounds {
		value, low := x.at(v.system.focus[k])
		result[k] = interval.Narrow(result[k], interval.Around(value, bound+math.Abs(low)))
	}
	return err
}

// iterate narrows the result to an error that is absolute up to 1 and relative above.
func (s *System) iterate(result answer, b []float64, tolerance float64) error {
	v, err := s.prepare()
	if err != nil {
		return err
	}
	allowed := func(value float64) float64 { return tolerance * max(1, value) }
	// Taking b for the weights saves a solve. Much smaller entries in some rows would ask too much of their residuals.
	const spread = 1e-3
	if s.jumps == nil && slices.Min(b) > spread*slices.Max(b) {
		return v.enclose(result, v.zero(), b, entries(b), nil, allowed)
	}
	if s.jumps == nil {
		if s.jumps, err = v.supersolution(v.zero(), v.exit); s.jumps == nil {
			return err
		}
	}
	return v.enclose(result, v.zero(), b, v.exit, s.jumps, allowed)
}
