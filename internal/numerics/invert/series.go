package invert

import (
	"math"
	"math/cmplx"
)

const (
	firstTerms = 32
	maxTerms   = 1 << 17
	// termsPerBatch divides every number of terms, so that callers can fill vector lanes.
	termsPerBatch = 16
	// blur is the distance, in units of X over the number of terms, beyond
	// which the filter hides a jump.
	blur = 16
	// steepness makes the filter fall from 1 to 1e-8 over the terms.
	steepness = 8
)

// A series holds the frequencies of one axis so far.
type series struct {
	Axis
	damping float64
	terms   int
	indices []int // the frequency numbers, in the order of evaluation
	signed  bool  // whether negative frequencies are needed, as for a complex function
	sided   bool  // whether the one-sided value is in use
}

// next returns the frequency numbers that double the terms, and the new number of terms.
func (s *series) next() (indices []int, terms int) {
	least := (s.Least + termsPerBatch - 1) / termsPerBatch * termsPerBatch
	terms = max(2*s.terms, firstTerms, least)
	for k := s.terms; k < terms; k++ {
		indices = append(indices, k)
		if s.signed && k > 0 {
			indices = append(indices, -k)
		}
	}
	return indices, terms
}

func (s *series) accept(indices []int, terms int) {
	s.indices, s.terms = append(s.indices, indices...), terms
}

// point is where the transform is evaluated for frequency k.
func (s *series) point(k int) complex128 {
	return complex(s.damping/(2*s.X), math.Pi*float64(k)/s.X)
}

func (s *series) pointsOf(indices []int) []complex128 {
	points := make([]complex128, len(indices))
	for i, k := range indices {
		points[i] = s.point(k)
	}
	return points
}

// points returns those so far. A missing axis has the one point 0.
func (s *series) points() []complex128 {
	if s == nil {
		return []complex128{0}
	}
	return s.pointsOf(s.indices)
}

// offset is how far from a jump so many terms give a true value.
func (s *series) offset(terms int) float64 { return blur * s.X / float64(terms) }

// A rule extrapolates to X from 1, 1.5, 2 and 2.5 offsets away. The nil rule evaluates at X itself.
type rule []float64

var (
	cubic    = rule{10, -20, 15, -4}
	parabola = rule{6, -8, 3}
)

// weights turn transform values into the function's value, using so many terms.
func (s *series) weights(terms int, r rule) []complex128 {
	undamping := math.Exp(s.damping/2) / s.X
	weights := make([]complex128, len(s.indices))
	for i, k := range s.indices {
		share := math.Abs(float64(k)) / float64(terms)
		if share >= 1 {
			continue
		}
		filter := math.Erfc(steepness*(share-0.5)) / math.Erfc(-steepness/2)
		w := filter * undamping
		if k%2 != 0 {
			w = -w
		}
		if s.signed || k == 0 {
			w /= 2
		}
		weights[i] = complex(w, 0) * s.shift(k, terms, r)
	}
	return weights
}

// shift is the factor that applies a rule to frequency k: moving by d multiplies a transform by exp(s·d).
func (s *series) shift(k, terms int, r rule) complex128 {
	if r == nil {
		return 1
	}
	var sum complex128
	for m, c := range r {
		distance := float64(s.Side) * s.offset(terms) * (1 + float64(m)/2)
		sum += complex(c, 0) * cmplx.Exp(s.point(k)*complex(distance, 0))
	}
	return sum
}

// chosen returns the weights of the way that judge preferred.
func (s *series) chosen() []complex128 {
	switch {
	case s == nil:
		return []complex128{1}
	case s.sided:
		return s.weights(s.terms, cubic)
	}
	return s.weights(s.terms, nil)
}

// A summer applies weights along one axis, and returns a sum for each output.
type summer func(weights []complex128) []complex128

// judge estimates the error along this axis, for each output, and picks the
// better of the two ways to evaluate.
func (s *series) judge(maySide bool, sum summer) []float64 {
	s.sided = false
	centred := s.centredErrors(sum)
	if !maySide || !s.canExtrapolate() {
		return centred
	}
	values, sided := sum(s.weights(s.terms, nil)), s.sidedErrors(sum)
	s.sided = worst(sided, values) < worst(centred, values)
	if s.sided {
		return sided
	}
	return centred
}

// canExtrapolate reports whether the rule's points lie on the smooth side, and are near enough to X.
func (s *series) canExtrapolate() bool {
	const (
		// The points end at 2.5 offsets, and the filter looks one further.
		offsetsUsed = 4
		// For a layer exp(-x/Grain), sidedErrors exceeds the true error up to an offset of nearly 3 grains.
		grainsSkipped = 2
	)
	offset := s.offset(s.terms)
	return s.Side != 0 && offsetsUsed*offset <= min(s.Reach, s.X/4) && offset <= grainsSkipped*s.Grain
}

// centredErrors measures the frequencies that half as many terms would lack.
func (s *series) centredErrors(sum summer) []float64 {
	// Beside a jump J the modulus is J·ln(2)/π, and the error at most J/2.
	const safety = 3
	rising := difference(s.weights(s.terms, nil), s.weights(s.terms/2, nil))
	falling := make([]complex128, len(rising))
	for i, k := range s.indices {
		if k < 0 {
			rising[i], falling[i] = 0, rising[i]
		}
	}
	above, below := sum(rising), sum(falling)
	errs := make([]float64, len(above))
	for i := range errs {
		errs[i] = safety * cmplx.Abs(above[i]+cmplx.Conj(below[i]))
	}
	return errs
}

// sidedErrors compares the extrapolation with one from twice as far, and with one of a lower order.
func (s *series) sidedErrors(sum summer) []float64 {
	best := s.weights(s.terms, cubic)
	farther := sum(difference(best, s.weights(s.terms/2, cubic)))
	lower := sum(difference(best, s.weights(s.terms, parabola)))
	// What the filter lets through of a jump is the same for any number of terms, so only the lower
	// order shows it. The two rules weigh it by 10 and by 6, so it is 2.5 times their difference.
	const leakage = 2.75
	errs := make([]float64, len(farther))
	for i := range errs {
		errs[i] = 2*math.Abs(real(farther[i])) + leakage*math.Abs(real(lower[i]))
	}
	return errs
}

// difference replaces b by a - b, and returns it.
func difference(a, b []complex128) []complex128 {
	for i := range b {
		b[i] = a[i] - b[i]
	}
	return b
}

// worst is the largest error, taken as relative for values above 1.
func worst(errs []float64, values []complex128) float64 {
	largest := 0.0
	for i, err := range errs {
		largest = max(largest, err/max(1, math.Abs(real(values[i]))))
	}
	return largest
}
