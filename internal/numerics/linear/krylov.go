package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// A krylov finds corrections by BiCGSTAB. Nothing rests on their
// quality, since the residual of the result is what is judged.
//
// The matrix is preconditioned by its diagonal incomplete LU factors. With rows
// divided by those pivots it is (I-L) + (I-U) - shift, and Eisenstat's trick
// (1981) applies (I-L)⁻¹·A·(I-U)⁻¹ in one pass over the entries.
type krylov struct {
	job          *job.Job
	lower, upper triangle
	scale, shift []float64
	// A bottom component's matrix is singular. Adding deflation times the sum
	// of x to every equation makes it regular, and turns that term into the gain.
	deflation float64

	bicgstab
	work []float64
}

func newKrylov(s *System, singular bool) *krylov {
	n := s.size()
	k := &krylov{job: s.job, lower: s.lower, upper: s.upper, bicgstab: newBicgstab(n)}
	for _, vector := range []*[]float64{&k.scale, &k.shift, &k.work} {
		*vector = huge.Make[float64](n)
	}
	k.factor(s, false)
	const explosive = 1e30 // sweeps that magnify a vector so much leave no digits
	if singular && !(k.deflate() < explosive) {
		k.factor(s, true)
		k.deflate()
	}
	return k
}

// factor finds the pivots. On a chain that drifts against the order of its
// states the exact ones make the sweeps grow exponentially, and tame ones do not.
func (k *krylov) factor(s *System, tame bool) {
	const (
		longRow    = 256  // searching longer rows would take quadratic time
		leastPivot = 1e-9 // as a share of the exit rate; a smaller one is mostly rounding
	)
	for i := range s.size() {
		exit := s.exit(i)
		pivot, down := exit, 0.0
		earlier, rates := s.lower.row(i)
		for e, j := range earlier {
			down += rates[e]
			later, back := s.upper.row(int(j))
			if len(later) >= longRow {
				continue
			}
			for b, to := range later {
				if int(to) == i {
					pivot -= rates[e] * (back[b] * k.scale[j])
				}
			}
		}
		if !(pivot > leastPivot*exit) {
			pivot = exit
		} else if tame {
			pivot = max(pivot, down)
		}
		k.scale[i], k.shift[i] = 1/pivot, 2-exit/pivot
	}
}

// deflate sets the deflation, and returns how much the sweeps magnify a vector.
func (k *krylov) deflate() float64 {
	for i := range k.r {
		k.r[i] = k.scale[i] * (1 + k.lower.dot(i, k.r))
	}
	k.deflation = 1 / k.backward(k.work, k.r)
	return 1 / (k.deflation * floats.Sum(k.scale))
}

// backward solves (I-U)·dst = src, and returns the sum of dst. It and apply take
// most of the time, and rows are short, so they run through the entries without slicing.
func (k *krylov) backward(dst, src []float64) (sum float64) {
	n := len(src)
	start, scale, to := k.upper.start[:n], k.scale[:n], k.upper.to
	rate, dst := k.upper.rate[:len(to)], dst[:n]
	for i, e := n-1, len(to)-1; i >= 0; i-- {
		dot := 0.0
		for first := int(start[i]); e >= first; e-- {
			dot += rate[e] * dst[to[e]]
		}
		x := src[i] + scale[i]*dot
		dst[i] = x
		sum += x
	}
	return sum
}

// apply multiplies by the preconditioned matrix.
func (k *krylov) apply(dst, src []float64) {
	gain := k.deflation * k.backward(dst, src)
	n := len(dst)
	ends, scale, shift, work, to := k.lower.start[1:][:n], k.scale[:n], k.shift[:n], k.work[:n], k.lower.to
	rate, src, e := k.lower.rate[:len(to)], src[:n], 0
	for i, t := range dst {
		dot := gain
		for end := int(ends[i]); e < end; e++ {
			dot += rate[e] * work[to[e]]
		}
		x := src[i] - shift[i]*t + scale[i]*dot
		work[i], dst[i] = x, t+x
	}
}

// solve returns a correction that shrinks the residual by about the given
// factor. The result is valid until the next call.
func (k *krylov) solve(residual []float64, reduction float64) ([]float64, error) {
	const deepest = 1e-12 // one solve has only so many digits
	x, r := k.x, k.r
	for i := range r {
		r[i] = k.scale[i] * (residual[i] + k.lower.dot(i, r))
	}
	size, err := k.iterate(k.job, k.apply, max(reduction, deepest))
	if err != nil {
		return nil, err
	}
	k.backward(x, x)
	floats.Scale(size, x)
	if sum := floats.Sum(x); math.IsNaN(sum) || math.IsInf(sum, 0) {
		clear(x)
	}
	return x, nil
}
