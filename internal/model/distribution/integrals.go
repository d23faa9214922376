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
