package solve

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// inPlaceTransitions is the size from which a System's copy of the chain is worth avoiding.
const inPlaceTransitions = 5_000_000

// suitsInPlace reports whether to try an inPlace on so many of a chain's states.
func suitsInPlace(c *chain.Chain, states int, tolerance float64) bool {
	const leastTolerance = 1e-10 // less needs the System's two floats for each value
	return len(c.To) >= inPlaceTransitions && 4*states > c.Len() && tolerance >= leastTolerance
}

// An inPlace solves the equations of a System on the rows of the chain itself, and
// finds its corrections in single precision. It takes a fifth of the memory, and
// proves its bounds in the same way. Where it falls short, a System takes over.
// Its vectors have an entry for every state, which for corrections is 0 outside.
type inPlace struct {
	job *job.Job
	*chain.Chain
	inside chain.Set
	delta  float64

	// x holds the solution so far, and outside the final values.
	x []float64
	// scale is one over the exit rate inside, and 0 outside.
	scale, work []float32
	bicgstab[float32]
	// deflation is as for a krylov.
	deflation float64
}

// newInPlace returns nil if the exit rates do not suit single precision.
func newInPlace(j *job.Job, c *chain.Chain, inside chain.Set) (*inPlace, error) {
	const bytesPerState, extreme = 36, 1e12
	n := c.Len()
	if err := j.Reserve(bytesPerState*float64(n), "solving the linear system", "use a smaller model"); err != nil {
		return nil, err
	}
	s := &inPlace{job: j, Chain: c.With(chain.Rewards{}), inside: inside, delta: c.Delta(), bicgstab: newBicgstab[float32](n)}
	s.x, s.scale, s.work = huge.Make[float64](n), huge.Make[float32](n), huge.Make[float32](n)
	for i, in := range inside {
		if !in {
			continue
		}
		exit := s.Exit(int32(i))
		if !(1/extreme < exit && exit < extreme) {
			return nil, nil
		}
		s.scale[i] = float32(1 / exit)
	}
	return s, nil
}

// tiny is added to every correction, to keep them clear of subnormal numbers.
const tiny = 1e-25

// rowTimes multiplies a whole row by y. A sweep clears y first, so only the entries already swept count.
func rowTimes(to []int32, rate []float64, y []float32) float64 {
	sum := 0.0
	rate = rate[:len(to)]
	for e, column := range to {
		sum += rate[e] * float64(y[column])
	}
	return sum
}

// backward solves (I-U)·dst = src, and returns the sum of dst.
func (s *inPlace) backward(dst, src []float32) (sum float64) {
	clear(dst)
	for i := len(dst) - 1; i >= 0; i-- {
		if scale := s.scale[i]; scale != 0 {
			from, to := s.Start[i], s.Start[i+1]
			dst[i] = src[i] + tiny + scale*float32(rowTimes(s.To[from:to], s.Rate[from:to], dst))
			sum += float64(dst[i])
		}
	}
	return sum
}

// forward solves (I-L)·work = src - less + gain·scale. A nil less stands for zeros.
func (s *inPlace) forward(src, less []float32, gain float64) {
	work := s.work
	clear(work)
	for i, scale := range s.scale {
		if scale == 0 {
			continue
		}
		right := src[i] + tiny
		if less != nil {
			right -= less[i]
		}
		from, to := s.Start[i], s.Start[i+1]
		work[i] = right + scale*float32(gain+rowTimes(s.To[from:to], s.Rate[from:to], work))
	}
}

// apply multiplies by (I-L)⁻¹·A·(I-U)⁻¹, with Eisenstat's trick for symmetric Gauss–Seidel.
func (s *inPlace) apply(dst, src []float32) {
	gain := s.deflation * s.backward(dst, src)
	s.forward(src, dst, gain)
	for i, term := range s.work {
		dst[i] += term
	}
}

// residual returns b + (Qx)(i) and a bound on its error.
func (s *inPlace) residual(i int, b float64) (residual, noise float64) {
	own, size := s.x[i], b
	for e := s.Start[i]; e < s.Start[i+1]; e++ {
		term := s.Rate[e] * (s.x[s.To[e]] - own)
		b += term
		size += math.Abs(term)
	}
	return b, 2*s.delta*size + leastNoise
}

// refine corrects x until miss returns at most 1, or stops falling. Miss judges
// x, and leaves in r the residual to be corrected, times scale.
func (s *inPlace) refine(miss func() float64) (met bool, err error) {
	const (
		spare = 0.2 // the norm that the iteration watches is not the one that is judged
		// deepest is as far as single precision goes in one round.
		deepest = 1e-5
	)
	for best := math.Inf(1); ; {
		now := miss()
		if now <= 1 || !(now < best/2) {
			return now <= 1, nil
		}
		best = now
		s.forward(s.r, nil, 0)
		copy(s.r, s.work)
		size, err := s.iterate(s.job, s.apply, max(spare/now, deepest))
		if err != nil {
			return false, err
		}
		s.backward(s.work, s.bicgstab.x)
		for i, correction := range s.work {
			s.x[i] += size * float64(correction)
		}
	}
}

// gainInPlace bounds the long-run average in one bottom component by the least and the greatest entry of f + Qh.
func gainInPlace(j *job.Job, q chain.Question, inside chain.Set, tolerance float64) (interval.Interval, error) {
	gain := interval.Between(0, math.Inf(1))
	s, err := newInPlace(j, q.Chain, inside)
	if s == nil {
		return gain, err
	}
	s.forward(s.r, nil, 1)
	s.deflation = 1 / s.backward(s.r, s.work)
	_, err = s.refine(func() float64 {
		// Any constant may be taken off the residual. The last estimate keeps it small.
		least, most := math.Inf(1), math.Inf(-1)
		for i, in := range inside {
			if in {
				residual, noise := s.residual(i, q.Value[i])
				least, most = min(least, residual-noise), max(most, residual+noise)
				s.v[i] = float32(residual - gain.Value)
			}
		}
		last := gain.Value
		gain = intersect(gain, interval.Between(least, most))
		for i, scale := range s.scale {
			s.r[i] = scale * (s.v[i] + float32(last-gain.Value))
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
		weight = func(i int) float64 { return 1 / float64(s.scale[i]) }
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
	return s.refine(func() (miss float64) {
		kappa := s.share(earned, weight)
		for k, state := range a.focus {
			if !a.inside[state] {
				continue
			}
			const ownRounding = 1.001
			value := s.x[state]
			err := ownRounding * kappa * math.Abs(value) / max(1-kappa, 0)
			guess := kappa * (1 + 2*kappa) // which stays finite, and is at least the relative error once that is small
			if y != nil {
				err = ownRounding * kappa * y[k]
				guess = err / max(1, value)
			}
			results[k] = intersect(results[k], interval.Around(value, err))
			miss = max(miss, ownRounding*ownRounding*guess/tolerance)
		}
		return miss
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

// share returns the largest residual as a share of its weight, with rounding, and sets r.
func (s *inPlace) share(right, weight func(i int) float64) (share float64) {
	clear(s.r)
	for i, in := range s.inside {
		if in {
			residual, noise := s.residual(i, right(i))
			share = max(share, (math.Abs(residual)+noise)/weight(i))
			s.r[i] = float32(residual * float64(s.scale[i]))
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
