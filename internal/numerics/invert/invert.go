// Package invert recovers a function of one or two variables from its Laplace
// transform. Its errors are estimated, not proved.
//
// It sums the Fourier series of the damped function, as Abate and Whitt's Euler
// method does, under a smooth filter. At a jump such a sum settles on the
// middle, so comparing two term counts is not enough: the error estimate is the
// complex modulus of their difference, whose imaginary part measures the jump.
// Where the caller knows that a jump may lie at the point, the value is
// extrapolated from the side on which the function is continuous.
package invert

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
)

// An Axis is one variable of the function.
type Axis struct {
	// X is the positive point at which the value is wanted.
	X float64
	// Least is the number of terms below which a feature could go unseen.
	Least int
	// Side is 1 or -1 if the function is smooth for Reach to the right or the
	// left of X, and continuous from that side. Otherwise it is 0.
	Side  int
	Reach float64
}

// A Problem is a transform with several outputs, each to be inverted.
type Problem struct {
	Outer Axis
	// Inner is nil for a function of one variable.
	Inner *Axis
	// Slope is the steepest line, in outer units per inner unit, along which the function may jump.
	Slope   float64
	Outputs int
	// Degree says that the function grows no faster than this power.
	Degree  int
	Epsilon float64
	// Evaluate returns the transform at each outer and inner point, indexed in
	// that order and then by output. With one variable inner is {0}.
	Evaluate func(outer, inner []complex128) ([]complex128, error)
}

// ErrTooMuchWork, from Evaluate, ends the refinement with the best result so far.
var ErrTooMuchWork = errors.New("the numerical inversion needs too many terms")

const (
	firstTerms = 32
	maxTerms   = 1 << 17
	// blur is the distance, in units of X over the number of terms, beyond
	// which the filter hides a jump.
	blur = 14
)

// A series holds the frequencies of one axis so far.
type series struct {
	Axis
	damping float64
	terms   int
	indices []int // the frequency numbers, in the order of evaluation
	signed  bool
	sided   bool // whether the one-sided value is in use
}

func (s *series) point(k int) complex128 {
	return complex(s.damping, 2*math.Pi*float64(k)) / complex(2*s.X, 0)
}

// grow returns the points that the next size adds, and a function that accepts them.
func (s *series) grow() (points []complex128, accept func()) {
	terms := max(2*s.terms, firstTerms, (s.Least+15)/16*16)
	var fresh []int
	for k := s.terms; k < terms; k++ {
		if fresh = append(fresh, k); s.signed && k > 0 {
			fresh = append(fresh, -k)
		}
	}
	for _, k := range fresh {
		points = append(points, s.point(k))
	}
	return points, func() { s.terms, s.indices = terms, append(s.indices, fresh...) }
}

func (s *series) points() []complex128 {
	if s == nil {
		return []complex128{0}
	}
	points := make([]complex128, len(s.indices))
	for i, k := range s.indices {
		points[i] = s.point(k)
	}
	return points
}

func (s *series) offset(terms int) float64 { return blur * s.X / float64(terms) }

// Extrapolation to 0 from offsets 1, 1.5, 2 and 2.5, by a cubic and by a parabola.
var (
	cubic    = []float64{10, -20, 15, -4}
	parabola = []float64{6, -8, 3}
)

// weights turn transform values into the function's value, using so many terms.
// A rule extrapolates from the side, and nil evaluates at X itself.
func (s *series) weights(terms int, rule []float64) []complex128 {
	if s == nil {
		return []complex128{1}
	}
	weights := make([]complex128, len(s.indices))
	for i, k := range s.indices {
		share := math.Abs(float64(k)) / float64(terms)
		if share >= 1 {
			continue
		}
		shift := complex(1, 0)
		if rule != nil {
			shift = 0
			for m, c := range rule {
				shift += complex(c, 0) * cmplx.Exp(s.point(k)*complex(float64(s.Side)*s.offset(terms)*(1+float64(m)/2), 0))
			}
		}
		w := math.Erfc(8*(share-0.5)) / math.Erfc(-4) * math.Exp(s.damping/2) / s.X
		if k%2 != 0 {
			w = -w
		}
		if s.signed || k == 0 {
			w /= 2
		}
		weights[i] = complex(w, 0) * shift
	}
	return weights
}

func (s *series) chosen() []complex128 {
	if s == nil {
		return s.weights(0, nil)
	}
	if s.sided {
		return s.weights(s.terms, cubic)
	}
	return s.weights(s.terms, nil)
}

// judge estimates the error along this axis, for each output, and picks the
// better of the two ways to evaluate. Sum applies weights along this axis.
func (s *series) judge(maySide bool, sum func(weights []complex128) []complex128) []float64 {
	difference := func(a, b []complex128, keep func(k int) bool) []complex128 {
		for i := range a {
			if a[i] -= b[i]; !keep(s.indices[i]) {
				a[i] = 0
			}
		}
		return sum(a)
	}
	band := func(keep func(int) bool) []complex128 {
		return difference(s.weights(s.terms, nil), s.weights(s.terms/2, nil), keep)
	}
	rising, falling := band(func(k int) bool { return k >= 0 }), band(func(k int) bool { return k < 0 })
	values := sum(s.weights(s.terms, nil))
	centred, sided := make([]float64, len(rising)), make([]float64, len(rising))
	for i := range centred {
		centred[i] = 3 * cmplx.Abs(rising[i]+cmplx.Conj(falling[i]))
	}
	if s.sided = false; !maySide || s.Side == 0 || 4*s.offset(s.terms) > min(s.Reach, s.X/4) {
		return centred
	}
	all := func(int) bool { return true }
	halved := difference(s.weights(s.terms, cubic), s.weights(s.terms/2, cubic), all)
	lower := difference(s.weights(s.terms, cubic), s.weights(s.terms, parabola), all)
	for i := range sided {
		sided[i] = 2*math.Abs(real(halved[i])) + math.Abs(real(lower[i]))
	}
	if s.sided = worst(sided, values) < worst(centred, values); s.sided {
		return sided
	}
	return centred
}

func worst(errs []float64, values []complex128) float64 {
	largest := 0.0
	for i, err := range errs {
		largest = max(largest, err/max(1, math.Abs(real(values[i]))))
	}
	return largest
}

// A table holds the transform values so far: one row for each outer point.
type table struct {
	Problem
	outer, inner *series
	rows         [][]complex128
}

func (t *table) sum(outer, inner []complex128) []complex128 {
	sums := make([]complex128, t.Outputs)
	for i, row := range t.rows {
		for l := 0; l < len(inner) && outer[i] != 0; l++ {
			w := outer[i] * inner[l]
			for o, a := range row[l*t.Outputs:][:t.Outputs] {
				sums[o] += w * a
			}
		}
	}
	return sums
}

// extend doubles the terms of one axis.
func (t *table) extend(s *series) error {
	points, accept := s.grow()
	if s.terms >= maxTerms || s.Least > maxTerms || float64(len(t.outer.points()))*float64(len(t.inner.points())*t.Outputs) > 1<<23 {
		return ErrTooMuchWork
	}
	outer, inner := points, t.inner.points()
	if s == t.inner {
		outer, inner = t.outer.points(), points
	}
	values, err := t.Evaluate(outer, inner)
	if err != nil {
		return err
	}
	accept()
	width := len(inner) * t.Outputs
	for i := range outer {
		if row := values[i*width:][:width:width]; s == t.inner {
			t.rows[i] = append(t.rows[i], row...)
		} else {
			t.rows = append(t.rows, row)
		}
	}
	return nil
}

// estimate returns the results, and the axis with the larger error.
func (t *table) estimate() ([]interval.Interval, *series) {
	outerErrs, innerErrs := []float64(nil), make([]float64, t.Outputs)
	// Extrapolating along the inner axis must not cross a slanted jump unseen.
	maySide := t.inner != nil && 5*t.Slope*t.inner.offset(t.inner.terms) <= t.outer.offset(t.outer.terms)
	for range 2 {
		inner := t.inner.chosen()
		outerErrs = t.outer.judge(true, func(w []complex128) []complex128 { return t.sum(w, inner) })
		if t.inner == nil {
			break
		}
		outer := t.outer.chosen()
		innerErrs = t.inner.judge(maySide, func(w []complex128) []complex128 { return t.sum(outer, w) })
	}
	values := t.sum(t.outer.chosen(), t.inner.chosen())
	damping := t.outer.damping
	floor := 2*math.Exp(-damping)*math.Pow(3, float64(t.Degree)) + 1e-14*math.Exp(damping/2)
	if t.inner != nil {
		floor += 1e-15 * math.Exp(damping)
	}
	results := make([]interval.Interval, t.Outputs)
	for o, value := range values {
		results[o] = interval.Around(real(value), outerErrs[o]+innerErrs[o]+floor*max(1, math.Abs(real(value))))
	}
	if worst(innerErrs, values) > worst(outerErrs, values) {
		return results, t.inner
	}
	return results, t.outer
}

// Solve adds terms until the estimated error is at most Epsilon, or more terms
// are too much work.
func Solve(p Problem) ([]interval.Interval, error) {
	damping := min(math.Log(50/min(p.Epsilon, 1e-3))+float64(p.Degree)*math.Log(3), 24+0.7*float64(p.Degree))
	t := &table{Problem: p, outer: &series{Axis: p.Outer, damping: damping}}
	if p.Inner != nil {
		t.outer.damping = min(damping, 18)
		t.inner = &series{Axis: *p.Inner, damping: t.outer.damping, signed: true}
		if float64(max(p.Inner.Least, firstTerms))*float64(max(p.Outer.Least, firstTerms)) > 1<<21 {
			return nil, ErrTooMuchWork
		}
		_, accept := t.inner.grow()
		accept()
	}
	var results []interval.Interval
	for next := t.outer; ; {
		if err := t.extend(next); errors.Is(err, ErrTooMuchWork) && results != nil {
			return results, nil
		} else if err != nil {
			return nil, err
		}
		if results, next = t.estimate(); !(interval.Worst(results) > max(p.Epsilon, 1e-8)) {
			return results, nil
		}
	}
}
