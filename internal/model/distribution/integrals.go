package distribution

import (
	"math"
	"math/cmplx"
)

// Transform returns E[exp(-vX)] for Re v ≥ 0.
func (d Named) Transform(v complex128) complex128 {
	a, b := complex(d.A, 0), complex(d.B, 0)
	switch d.Name {
	case Dirac:
		return cmplx.Exp(-v * a)
	case Uniform:
		return uniformTransform(v, a, b)
	case Weibull:
		return weibullTransform(v*a, d.B)
	case Lognormal:
		return lognormalTransform(v*complex(math.Exp(d.A), 0), d.B)
	}
	return cmplx.Pow(a/(a+v), complex(float64(d.Phases()), 0))
}

func uniformTransform(v, a, b complex128) complex128 {
	const small = 1e-2 // below it the difference cancels, and three terms of sinh(h)/h leave 2e-16
	h := v * (b - a) / 2
	if cmplx.Abs(h) < small {
		return cmplx.Exp(-v*(a+b)/2) * (1 + h*h/6 + h*h*h*h/120)
	}
	return (cmplx.Exp(-v*a) - cmplx.Exp(-v*b)) / (v * (b - a))
}

// weibullTransform integrates exp(-v·x^(1/shape) - x) by the trapezoid rule in
// log x, along a ray turned so that neither term oscillates.
func weibullTransform(v complex128, shape float64) complex128 {
	const (
		first, last = -36.0, 4.5 // outside, the integrand is below 3e-16
		widestStep  = 0.15       // on a strip of π/4 the rule's error is exp(-2π·(π/4)/0.15), or 5e-15
	)
	turn := -cmplx.Phase(v) * min(0.5, shape)
	step := widestStep * min(1, 2*shape)
	var sum complex128
	for u := first; u < last; u += step {
		logX := complex(u, turn)
		sum += cmplx.Exp(logX - cmplx.Exp(logX) - v*cmplx.Exp(logX/complex(shape, 0)))
	}
	return sum * complex(step, 0)
}

// lognormalTransform integrates exp(-v·exp(σz)) against the normal density by the trapezoid rule,
// along a line that is moved towards where the first factor does not oscillate.
func lognormalTransform(v complex128, sigma float64) complex128 {
	const (
		reach = 9 // beyond it the density is below 3e-17, even on the moved line
		// Moving further would magnify the rounding by more than exp(2.5²/2), or 23.
		farthest = 2.5
		// What is not damped then turns by less than 30 radians for each unit of z, and the strip is π/2σ wide.
		widestStep, stepOfStrip = 0.12, 0.2
	)
	shift, step := min(max(-cmplx.Phase(v)/sigma, -farthest), farthest), min(widestStep, stepOfStrip/sigma)
	var sum complex128
	for k := -math.Ceil(reach / step); k*step <= reach; k++ {
		z := complex(k*step, shift)
		sum += cmplx.Exp(-z*z/2 - v*cmplx.Exp(complex(sigma, 0)*z))
	}
	return sum * complex(step/math.Sqrt(2*math.Pi), 0)
}

// A Rule is a tanh-sinh rule. Halving Step about doubles the correct digits. It
// leaves out a chance of exp(-π·sinh(Reach)) at each end.
type Rule struct{ Step, Reach float64 }

// Nodes returns points and weights for expectations of smooth functions, by a rule on the quantiles.
func (d Named) Nodes(rule Rule) (points, weights []float64) {
	if d.Name == Dirac {
		return []float64{d.A}, []float64{1}
	}
	last := int(rule.Reach / rule.Step)
	for i := -last; i <= last; i++ {
		u := float64(i) * rule.Step
		odds := math.Exp(math.Pi * math.Sinh(u))
		q := 1 / (1 + odds)
		points = append(points, d.Beyond(q))
		weights = append(weights, rule.Step*math.Pi*math.Cosh(u)*q*q*odds)
	}
	return points, weights
}
