package regen

import (
	"math/cmplx"

	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// A kernel gives, for a subordinated chain with generator A and a delay X,
//
//	fired = E[exp((A-s)·X)]    and    during = E[∫₀^X exp((A-s)·u) du]·b.
//
// These are the transforms in Theorems 4, 5 and 8 to 10 of Telek and Pfening (1996).
type kernel func(s complex128, b series) (fired, during series)

// shiftedKernel does once the work that does not depend on s, whose real part
// must be positive.
func shiftedKernel(a series, delay distribution.Named, r resolution) kernel {
	if delay.Phases() > 0 {
		return func(s complex128, b series) (fired, during series) {
			return directKernel(a.clone().shift(-s), delay, r)(0, b)
		}
	}
	firedAt := firing(a, delay, r)
	return func(s complex128, b series) (fired, during series) {
		// during = (fired - I)·(A-s)⁻¹·b
		fired = firedAt(s)
		b = a.clone().shift(-s).divide(b.clone())
		return fired, fired.times(b).add(-1, b)
	}
}

// firing returns E[exp((A-s)·X)] as a function of s, for a delay without phases.
func firing(a series, delay distribution.Named, r resolution) func(s complex128) series {
	after := func(x float64) func(s complex128) series {
		power := newFlow(a, x, exponential).parts[exponential]
		return func(s complex128) series { return power.scaled(cmplx.Exp(-s * complex(x, 0))) }
	}
	switch delay.Name {
	case distribution.Dirac:
		return after(delay.A)
	case distribution.Uniform:
		first, last := after(delay.A), after(delay.B)
		density := complex(1/(delay.B-delay.A), 0)
		return func(s complex128) series {
			return a.clone().shift(-s).divide(last(s).add(-1, first(s))).scaled(density)
		}
	}
	return integratedFiring(a, delay, r)
}

// directKernel serves s = 0, where A may be singular, and so integrates instead of dividing.
func directKernel(a series, delay distribution.Named, r resolution) kernel {
	fired, during := a.zero(), a.zero()
	switch delay.Name {
	case distribution.Dirac:
		f := newFlow(a, delay.A, integral)
		fired, during = f.parts[exponential], f.parts[integral]
	case distribution.Uniform:
		first, last := newFlow(a, delay.A, secondIntegral), newFlow(a, delay.B, secondIntegral)
		density := complex(1/(delay.B-delay.A), 0)
		fired.add(density, last.parts[integral]).add(-density, first.parts[integral])
		during.add(density, last.parts[secondIntegral]).add(-density, first.parts[secondIntegral])
	case distribution.Weibull, distribution.Lognormal:
		for _, p := range r.panels(a, delay, integral) {
			for i, f := range p.flows {
				fired.add(complex(p.weights[i], 0), f.parts[exponential])
				during.add(complex(p.weights[i], 0), f.parts[integral])
			}
		}
	default:
		rate := complex(delay.A, 0)
		resolvent := a.scaled(-1).shift(rate).divide(a.identity())
		f := flow{parts: []series{resolvent.scaled(rate), resolvent}}.repeat(delay.Phases())
		fired, during = f.parts[exponential], f.parts[integral]
	}
	return func(_ complex128, b series) (series, series) { return fired, during.times(b) }
}
