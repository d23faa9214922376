package linear

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/factor"
)

// factors are a System's LU factors, with a bound that holds before any residual is seen.
type factors struct {
	*factor.Structure
	*factor.LU
	error float64 // the relative error of any solution
}

// elimination is the candidate that factors the system and hands the factors to use.
// Its search for an order goes on from where it stopped when it was last asked.
func elimination[R any](s *System, use func(*factors) (R, error)) cost.Candidate[R] {
	plan := func(toBeat float64) (*cost.Plan[R], error) {
		if s.factors != nil {
			return &cost.Plan[R]{Run: func() (R, error) { return use(s.factors) }}, nil
		}
		if !s.order(toBeat) {
			return nil, cost.ErrBeaten
		}
		run := func() (result R, err error) {
			if s.factors = s.factorize(); s.factors == nil {
				return result, cost.ErrUnable
			}
			return use(s.factors)
		}
		return &cost.Plan[R]{Seconds: cost.FactorOperation * s.structure.Operations, Run: run}, nil
	}
	return cost.Candidate[R]{Method: "elimination", Plan: plan}
}

// order reports whether it has found an order in which elimination takes at most so many seconds.
func (s *System) order(seconds float64) bool {
	if s.structure != nil {
		return true
	}
	if cost.OrderingEntry*float64(s.size()) > seconds {
		return false
	}
	if s.ordering == nil {
		s.ordering = factor.NewOrdering(s.size(), func(list []int32, i int32) []int32 {
			for _, half := range s.halves() {
				to, _ := half.row(int(i))
				list = append(list, to...)
			}
			return list
		})
	}
	if s.structure = s.ordering.Structure(s.job, seconds); s.structure != nil {
		s.ordering = nil
	}
	return s.structure != nil
}

// factorize returns nil if an entry comes near underflow, which would void the bound.
func (s *System) factorize() *factors {
	f := &factors{Structure: s.structure, error: eliminationError(s.structure, s.delta)}
	f.LU = f.Factor(func(rates []float64, row int32) float64 {
		i := int(f.State[row])
		for _, half := range s.halves() {
			to, rate := half.row(i)
			for e := range to {
				rates[f.Row[to[e]]] += rate[e]
			}
		}
		return s.leak[i]
	})
	if !f.keepsDigits() {
		return nil
	}
	return f
}

// eliminationError adds up the changes that rounding makes to rows. "By elimination" in docs/bounds.md derives it.
func eliminationError(s *factor.Structure, delta float64) float64 {
	const (
		// By the matrix-tree theorem, a relative change of one row moves a solution by at most twice as much.
		sensitivity = 2
		// The rates are off by delta, and so are their sums in the leak and in the right-hand side.
		inputDeltas = 2
		// Beyond one addition for each successor in the pivot: its inverse, the share, the product and the sum.
		roundingsPerUpdate = 4
	)
	perUpdate := func(k int32) float64 { return float64(len(s.Upper.Of(k)) + roundingsPerUpdate) }
	roundings := 0.0
	for i := range int32(len(s.State)) {
		roundings += perUpdate(i) // the row's own back substitution
		for _, k := range s.Lower.Of(i) {
			roundings += perUpdate(k)
		}
	}
	return safe.Compound(sensitivity * (inputDeltas*delta*float64(len(s.State)) + roundings*interval.Unit))
}

// keepsDigits reports whether every entry is so large that the terms which it lost to underflow do not matter.
func (f *factors) keepsDigits() bool {
	ordinary := func(x float64) bool { return safe.LeastFactor < x && x < 1/safe.LeastFactor }
	for i := range int32(len(f.State)) {
		leaks := f.Leak[i] > 0
		for at, k := range f.Lower.Of(i) {
			share := f.Below[int(f.Lower.Start[i])+at]
			if rate := share / f.Inverse[k]; !ordinary(share) || !(rate > safe.LeastFactor) {
				return false
			}
			leaks = leaks || f.Leak[k] > 0
		}
		if leaks && len(f.Lower.Of(i)) > 0 && !(f.Leak[i] > safe.LeastFactor) {
			return false
		}
	}
	tiny := func(x float64) bool { return !(x > safe.LeastFactor) }
	// A pivot above 1/LeastNormal would have an inverse that has lost digits.
	tinyInverse := func(x float64) bool { return !(x > safe.LeastNormal) }
	return !slices.ContainsFunc(f.Above, tiny) && !slices.ContainsFunc(f.Inverse, tinyInverse)
}

// solve returns the solution for b ≥ 0. An entry that underflow has touched is NaN, and so are those that depend on it.
func (f *factors) solve(b []float64) []interval.Interval {
	x := chain.Pick(b, f.State)
	for i := range int32(len(x)) {
		if sum, positive := dot(x, f.Below[f.Lower.Start[i]:], f.Lower.Of(i)); positive {
			x[i] = trusted(x[i] + sum)
		}
	}
	for i := int32(len(x)) - 1; i >= 0; i-- {
		if sum, positive := dot(x, f.Above[f.Upper.Start[i]:], f.Upper.Of(i)); positive || x[i] != 0 {
			x[i] = trusted(trusted(x[i]+sum) * f.Inverse[i])
		}
	}
	solution := make([]interval.Interval, len(x))
	for i, state := range f.State {
		solution[state] = f.enclose(x[i])
	}
	return solution
}

// dot also reports whether the exact sum is positive, which underflow may hide.
func dot(x, values []float64, columns []int32) (sum float64, positive bool) {
	for e, column := range columns {
		sum += values[e] * x[column]
		positive = positive || x[column] != 0
	}
	return sum, positive
}

func trusted(x float64) float64 {
	if x < safe.LeastResult {
		return math.NaN()
	}
	return x
}

func (f *factors) enclose(x float64) interval.Interval { return interval.Around(x, x*f.error) }

// gain is the reward over the time in a cycle through the last state. That state
// may be rarer than any float can say, so each number keeps its own exponent.
func (f *factors) gain(reward []float64) interval.Interval {
	cycle := func(b []float64) scaled {
		x := make([]scaled, len(b))
		for i, state := range f.State {
			x[i].fraction, x[i].exponent = math.Frexp(b[state])
			for at, k := range f.Lower.Of(int32(i)) {
				x[i].add(f.Below[int(f.Lower.Start[i])+at]*x[k].fraction, x[k].exponent)
			}
		}
		return x[len(x)-1]
	}
	earned, time := cycle(reward), cycle(slices.Repeat([]float64{1}, len(reward)))
	ratio := math.Ldexp(earned.fraction/time.fraction, earned.exponent-time.exponent)
	return interval.Widen(f.enclose(ratio), safe.Subnormal, safe.Subnormal)
}

// A scaled is fraction·2^exponent.
type scaled struct {
	fraction float64
	exponent int
}

func (s *scaled) add(x float64, exponent int) {
	x, shift := math.Frexp(x)
	exponent += shift
	if s.fraction == 0 {
		*s = scaled{x, exponent}
	} else if x != 0 {
		top := max(s.exponent, exponent)
		s.fraction, shift = math.Frexp(math.Ldexp(s.fraction, s.exponent-top) + math.Ldexp(x, exponent-top))
		s.exponent = top + shift
	}
}
