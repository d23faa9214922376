package implicit

import (
	"math"
	"math/big"
	"sync"
)

// laguerre returns L₀(τ) up to the polynomial of degree maxTerms, each good to its last bit.
func laguerre(tau float64) []float64 {
	// The recurrence magnifies errors by less than 2⁴ a term.
	const bits = 128 + 4*maxTerms
	long := func(x float64) *big.Float { return new(big.Float).SetPrec(bits).SetFloat64(x) }
	values := make([]float64, maxTerms+1)
	previous, current := long(0), long(1)
	for n := range values {
		values[n], _ = current.Float64()
		// (n+1)·Lₙ₊₁ = (2n+1-τ)·Lₙ - n·Lₙ₋₁
		next := long(float64(2*n + 1))
		next.Sub(next, long(tau))
		next.Mul(next, current)
		next.Sub(next, previous.Mul(previous, long(float64(n))))
		next.Quo(next, long(float64(n+1)))
		previous, current = current, next
	}
	return values
}

// atStride holds the polynomials at the end of a whole step.
var atStride = sync.OnceValue(func() []float64 { return laguerre(stride) })

// A magnifier says how much errors in the terms of a step can grow by τ.
type magnifier struct {
	// height[n] is at least |Lₙ| on [0, τ].
	height [maxTerms + 1]float64
	// gain[n] is at least 1 plus the variation of Lₙ on [0, τ]. A defect in
	// xₙ counts once at the start of the step, and then by that variation.
	gain [maxTerms + 1]float64
}

var wholeStep = sync.OnceValue(func() *magnifier { return newMagnifier(stride) })

// magnifierTo returns one that holds up to τ, or to the end of a step if that is sooner.
func magnifierTo(tau float64) *magnifier {
	if tau >= stride {
		return wholeStep()
	}
	return newMagnifier(tau)
}

func newMagnifier(tau float64) *magnifier {
	m := new(magnifier)
	for n := range m.gain {
		// Lₙ(-τ) is the sum of the sizes of the polynomial's terms.
		terms, term := 1.0, 1.0
		for k := range n {
			term *= tau * float64(n-k) / float64((k+1)*(k+1))
			terms += term
		}
		m.height[n] = min(terms, math.Exp(tau/2))
		m.gain[n] = min(terms, 1+math.Sqrt(float64(n)*math.Expm1(tau)))
	}
	return m
}
