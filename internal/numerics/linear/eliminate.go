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

// order reports whether it has found an order, where the search and the factorization together take at most so many seconds.
func (s *System) order(seconds float64) bool {
	if s.structure != nil {
		return true
	}
	if !s.maySearch(seconds) {
		return false
	}
	successors := func(list []int32, i int32) []int32 {
		for to := range s.moves(int(i)) {
			if to >= 0 {
				list = append(list, to)
			}
		}
		return list
	}
	// A search that fails is not kept to be resumed, since it takes more memory than the iteration.
	s.structure, s.searched = factor.NewOrdering(s.size(), successors).Within(s.job, seconds), seconds
	return s.structure != nil
}

// maySearch reports whether a search for an order could get further than the last, and has the time and memory to start.
func (s *System) maySearch(seconds float64) bool {
	const bytesPerState, bytesPerRate = 200, 16 // of the elimination graph, before any fill
	bytes := bytesPerState*float64(s.size()) + bytesPerRate*s.transitions
	return seconds > s.searched && seconds >= cost.OrderingEntry*s.transitions && bytes <= s.job.Memory()
}

// lu factors the system in the order that has been found.
func (s *System) lu() *factor.LU {
	return s.structure.Factor(func(rates []float64, row int32) float64 {
		leak := s.discount
		for to, rate := range s.moves(int(s.structure.State[row])) {
			if to < 0 {
				leak += rate
			} else {
				rates[s.structure.Row[to]] += rate
			}
		}
		return leak
	})
}

// factorize returns nil if an entry comes near underflow, which would void the bound.
func (s *System) factorize() *factors {
	if s.factors == nil && !s.underflow {
		s.factors = &factors{s.structure, s.lu(), eliminationError(s.structure, s.delta)}
		if s.underflow = !s.factors.keepsDigits(); s.underflow {
			s.factors = nil
		}
	}
	return s.factors
}

// By the matrix-tree theorem, a relative change of one row moves a solution by at most so many times as much.
const sensitivity = 2

// inputError is what the errors of the rates do to a solution of n rows.
func inputError(n int, delta float64) float64 {
	const deltas = 2 // one for the rates, and one for their sums in the leak and in the right-hand side
	return sensitivity * deltas * delta * float64(n)
}

// eliminationError adds the changes that rounding makes to rows. "By elimination" in docs/bounds.md derives it.
func eliminationError(s *factor.Structure, delta float64) float64 {
	// Beyond one addition for each successor in the pivot: its inverse, the share, the product and the sum.
	const roundingsPerUpdate = 4
	perUpdate := func(k int32) float64 { return float64(len(s.Upper.Of(k)) + roundingsPerUpdate) }
	roundings := 0.0
	for i := range int32(len(s.State)) {
		roundings += perUpdate(i) // the row's own back substitution
		for _, k := range s.Lower.Of(i) {
			roundings += perUpdate(k)
		}
	}
	return safe.Compound(inputError(len(s.State), delta) + sensitivity*roundings*interval.Unit)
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

// solve returns some rows of the solution for b ≥ 0. An entry that underflow has touched is NaN, and so are those that depend on it.
func (f *factors) solve(b []float64, focus []int32) []interval.Interval {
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
	solution := make([]interval.Interval, len(focus))
	for k, i := range focus {
		solution[k] = f.enclose(x[f.Row[i]])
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
