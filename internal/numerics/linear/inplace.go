package linear

import (
	"math"
	"runtime"

	"gonum.org/v1/gonum/floats"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
)

// inPlaceTransitions is the size from which a System's copy of the chain is worth avoiding.
const inPlaceTransitions = 5_000_000

// suitsInPlace reports whether to try an inPlace on so many of a chain's states.
func suitsInPlace(c *chain.Chain, states int, tolerance float64) bool {
	const leastTolerance = 1e-10 // less needs the System's two floats for each value
	return len(c.To) >= inPlaceTransitions && 4*states > c.Len() && tolerance >= leastTolerance
}

// An inPlace solves the equations of a System, and proves its bounds in the same way,
// in a third of the memory. It measures residuals on the rows of the chain itself. It finds
// corrections with sweeps over a compact matrix of the rates.
// Where it falls short, a System takes over.
type inPlace struct {
	job *job.Job
	*chain.Chain
	inside chain.Set
	delta  float64
	// x holds the solution so far for each state inside, and outside the final values.
	x []float64

	// The other vectors are the matrix's, and have state s at place[s].
	matrix *sparse.Matrix
	place  []int32
	scale  []float32 // one over the exit rate
	right  []float32 // the residual to be corrected, times scale
	bicgstab
	// For a bottom component, constant is what the sweeps make of a right-hand side
	// of ones, scaled to sum to 1. It deflates the matrix as for a krylov.
	constant []float32
}

// newInPlace returns nil if the exit rates do not suit single precision.
func newInPlace(j *job.Job, c *chain.Chain, inside chain.Set) (*inPlace, error) {
	const bytesPerState, bytesPerRate, extreme = 68, 3, 1e12
	bytes := bytesPerState*float64(c.Len()) + bytesPerRate*float64(len(c.To))
	if err := j.Reserve(bytes, "solving the linear system", "use a smaller model"); err != nil {
		return nil, err
	}
	s := &inPlace{job: j, Chain: c.With(chain.Rewards{}), inside: inside, delta: c.Delta()}
	states := inside.Members()
	s.place = chain.Places(c.Len(), states)
	s.matrix = sparse.New(len(states), func(list []sparse.Entry, row int32) []sparse.Entry {
		for e := c.Start[states[row]]; e < c.Start[states[row]+1]; e++ {
			if column := s.place[c.To[e]]; column >= 0 && column != row {
				list = append(list, sparse.Entry{Column: column, Value: c.Rate[e]})
			}
		}
		return list
	})
	n := s.matrix.Length()
	s.scale = huge.Make[float32](n)
	for row, state := range states {
		exit := s.Exit(state)
		if !(1/extreme < exit && exit < extreme) {
			return nil, nil
		}
		s.place[state] = s.matrix.Place(int32(row))
		s.scale[s.place[state]] = float32(1 / exit)
	}
	s.matrix.Forget()
	runtime.GC() // so that the vectors take the room of what the matrix was built with
	s.x, s.right, s.bicgstab = huge.Make[float64](c.Len()), huge.Make[float32](n), newBicgstab(n)
	return s, j.Context.Err()
}

// sweep runs Gauss–Seidel on x, in both directions. A nil right stands for zeros.
func (s *inPlace) sweep(x []float64, right []float32) {
	// So many take longer than the rest of BiCGSTAB. An odd number does not stall on a chain of period two.
	const sweeps = 5
	for k := range sweeps {
		s.matrix.Relax(x, s.scale, right, k%2 == 1)
	}
}

// precondition sets r to what the sweeps make of a right-hand side, which is already scaled.
func (s *inPlace) precondition(right []float32) {
	clear(s.r)
	s.sweep(s.r, right)
}

// apply multiplies by I - G, where G is what the sweeps do to an error.
func (s *inPlace) apply(dst, src []float64) {
	copy(dst, src)
	s.sweep(dst, nil)
	sum := 0.0
	for i, x := range src {
		dst[i] = x - dst[i]
		sum += x
	}
	for i, x := range s.constant {
		dst[i] += sum * float64(x)
	}
}

// residual returns b + (Qx)(i) and a bound on its error.
func (s *inPlace) residual(i int, b float64) (residual, rounding float64) {
	own, size := s.x[i], b
	for e := s.Start[i]; e < s.Start[i+1]; e++ {
		term := s.Rate[e] * (s.x[s.To[e]] - own)
		b += term
		size += math.Abs(term)
	}
	return b, 2*s.delta*size + safe.Underflow
}

// refine corrects x until measure, which also sets right, is content.
func (s *inPlace) refine(measure func() float64) (met bool, err error) {
	// Limits on the reduction asked of one BiCGSTAB solve. The right-hand side is float32, so less than 1e-7 is rounding.
	// BiCGSTAB watches the 2-norm while we judge the maximum norm, which a reduction weaker than 2e-3 does not move.
	const deepest, shallowest = 1e-7, 2e-3
	scaled, err := refine(measure, func(reduction float64) error {
		s.precondition(s.right)
		size, err := s.iterate(s.job, s.apply, min(max(reduction/2, deepest), shallowest))
		for i, place := range s.place {
			if place >= 0 {
				s.x[i] += size * s.bicgstab.x[place]
			}
		}
		return err
	})
	return scaled <= 1, err
}

// gainInPlace bounds the long-run average in one bottom component by the least and the greatest entry of f + Qh.
func gainInPlace(j *job.Job, q chain.Question, inside chain.Set, tolerance float64) (interval.Interval, error) {
	gain := interval.Between(0, math.Inf(1))
	s, err := newInPlace(j, q.Chain, inside)
	if s == nil {
		return gain, err
	}
	s.constant = huge.Make[float32](len(s.scale))
	s.precondition(s.scale)
	sum := floats.Sum(s.r)
	for i, x := range s.r {
		s.constant[i] = float32(x / sum)
	}
	_, err = s.refine(func() float64 {
		least, most := math.Inf(1), math.Inf(-1)
		for i, in := range inside {
			if in {
				residual, rounding := s.residual(i, q.Value[i])
				least, most = min(least, residual-rounding), max(most, residual+rounding)
				s.v[s.place[i]] = residual
			}
		}
		gain = interval.Narrow(gain, interval.Between(least, most))
		// Any constant may be taken off the residual, and this one keeps it small.
		middle := least/2 + most/2
		for i, scale := range s.scale {
			s.right[i] = scale * float32(s.v[i]-middle)
		}
		return (most - least) / (2 * tolerance * max(1, gain.Lower))
	})
	return gain, err
}

// solveInPlace narrows the results, and reports whether they meet the tolerance.
// If Ay ≥ w and no residual exceeds κw, then no error exceeds κy.
func (a *absorption) solveInPlace(results []interval.Interval, tolerance float64) (bool, error) {
	s, err := newInPlace(a.job, a.Chain, a.inside)
	if s == nil {
		return false, err
	}
	earned := func(i int) float64 {
		if a.earnings == nil {
			return 0
		}
		return a.earnings[i]
	}
	// Where every state earns, the earnings serve as w and the solution itself as y.
	weight, y := earned, []float64(nil)
	if !a.earnsEverywhere() {
		weight = func(i int) float64 { return 1 / float64(s.scale[s.place[i]]) }
		if y, err = s.boundJumps(weight, a.focus); y == nil {
			return false, err
		}
	}
	clear(s.x)
	for i, in := range a.inside {
		for e := a.Start[i]; in && e < a.Start[i+1]; e++ {
			if to := a.To[e]; !a.inside[to] {
				s.x[to] = a.finalValue(to)
			}
		}
	}
	return s.refine(func() (scaled float64) {
		kappa := s.share(earned, weight)
		for k, state := range a.focus {
			if !a.inside[state] {
				continue
			}
			value := s.x[state]
			err := safe.Margin * kappa * math.Abs(value) / max(1-kappa, 0)
			guess := kappa * (1 + 2*kappa) // which stays finite, and is at least the relative error once that is small
			if y != nil {
				err = safe.Margin * kappa * y[k]
				guess = err / max(1, value)
			}
			results[k] = interval.Narrow(results[k], interval.Around(value, err))
			scaled = max(scaled, safe.Margin*safe.Margin*guess/tolerance)
		}
		return scaled
	})
}

func (a *absorption) earnsEverywhere() bool {
	if a.earnings == nil {
		return false
	}
	// Much smaller earnings in some states would ask too much of their residuals.
	const spread = 1e-3
	least := spread * chain.Largest(a.earnings)
	for s, in := range a.inside {
		if in && !(a.earnings[s] > least) {
			return false
		}
	}
	return true
}

// share returns the largest residual as a share of its weight, with rounding, and sets right.
func (s *inPlace) share(right, weight func(i int) float64) (share float64) {
	for i, in := range s.inside {
		if in {
			residual, rounding := s.residual(i, right(i))
			share = max(share, (math.Abs(residual)+rounding)/weight(i))
			s.right[s.place[i]] = float32(residual * float64(s.scale[s.place[i]]))
		}
	}
	return share
}

// boundJumps returns, at the focus, a y with Ay ≥ weight, or nil if it finds none.
func (s *inPlace) boundJumps(weight func(i int) float64, focus []int32) ([]float64, error) {
	const roughly = 0.5
	shortfall := 1.0
	_, err := s.refine(func() float64 {
		shortfall = s.share(weight, weight)
		if shortfall <= roughly {
			return 0
		}
		const headway = 100 // a round that gains less is not worth its start
		return headway * shortfall
	})
	if err != nil || !(shortfall <= roughly) {
		return nil, err
	}
	y := chain.Pick(s.x, focus)
	for k := range y {
		y[k] /= 1 - shortfall
	}
	return y, nil
}
