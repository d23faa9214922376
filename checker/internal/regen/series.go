package regen

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
)

// A series is a power series of matrices in a formal variable ε, cut off after
// some terms. Its terms are the derivatives from which moments come.
type series []dense.Matrix

func newSeries(terms, rows, columns int) series {
	s, data := make(series, terms), make([]complex128, terms*rows*columns)
	for k := range s {
		s[k] = dense.Matrix{Rows: rows, Columns: columns, Data: data[k*rows*columns:][:rows*columns]}
	}
	return s
}

func (a series) zero() series { return newSeries(len(a), a[0].Rows, a[0].Columns) }

func (a series) identity() series { return a.zero().shift(1) }

// add adds factor·b to a, and returns a.
func (a series) add(factor complex128, b series) series {
	for k := range a {
		dense.AddScaled(a[k].Data, factor, b[k].Data)
	}
	return a
}

func (a series) scaled(factor complex128) series { return a.zero().add(factor, a) }

func (a series) clone() series { return a.scaled(1) }

// shift adds z to the diagonal of a, and returns a.
func (a series) shift(z complex128) series {
	for i := range a[0].Rows {
		a[0].Row(i)[i] += z
	}
	return a
}

func (a series) times(b series) series {
	c := newSeries(len(a), a[0].Rows, b[0].Columns)
	for k := range c {
		for i := 0; i <= k; i++ {
			c[k].AddProduct(1, a[i], b[k-i])
		}
	}
	return c
}

// divide replaces b by a⁻¹·b, and returns it.
func (a series) divide(b series) series {
	factors := a[0].Factor()
	for k := range b {
		for i := 1; i <= k; i++ {
			b[k].AddProduct(-1, a[i], b[k-i])
		}
		factors.Solve(b[k])
	}
	return b
}

// A flow is exp(A·x) for x = length, then its integral from 0 to there, then
// the integral of that. It may lack the integrals.
type flow struct {
	length float64
	parts  []series
}

// The parts of a flow.
const (
	exponential = iota
	integral
	secondIntegral
)

// then returns the flow over the lengths of both.
func (a flow) then(b flow) flow {
	c := flow{a.length + b.length, make([]series, len(a.parts))}
	for k := range c.parts {
		c.parts[k] = a.parts[exponential].times(b.parts[k])
		if k >= integral {
			c.parts[k].add(1, a.parts[k])
		}
		if k == secondIntegral {
			c.parts[k].add(complex(b.length, 0), a.parts[integral])
		}
	}
	return c
}

// repeat returns the flow over n ≥ 1 times the length.
func (a flow) repeat(n int) flow {
	if n == 1 {
		return a
	}
	half := a.repeat(n / 2)
	if n%2 == 1 {
		return half.then(half).then(a)
	}
	return half.then(half)
}

// newFlow returns the parts up to last. It sums the Taylor series over a length
// on which the norm is below 1, and doubles that.
func newFlow(a series, length float64, last int) flow {
	const negligibleTerm = 1e-18 // a hundredth of the rounding of the first term
	norm := a[0].Norm()
	_, doublings := math.Frexp(norm * length)
	doublings = max(doublings, 0)
	f := flow{math.Ldexp(length, -doublings), make([]series, last+1)}
	for k := range f.parts {
		f.parts[k] = a.zero()
	}
	// The coefficient of εᵏ first appears in Taylor term k. So the sum goes on for as many
	// terms as the series has, after the terms of the constant coefficient have become negligible.
	term, size, lag := a.identity(), 1.0, len(a)
	for n := 1; lag > 0; n++ {
		weight := 1.0
		for k := range f.parts {
			f.parts[k].add(complex(weight, 0), term)
			weight *= f.length / float64(n+k)
		}
		term = a.times(term).scaled(complex(f.length/float64(n), 0))
		size *= min(norm*f.length, 1) / float64(n)
		if !(size > negligibleTerm) {
			lag--
		}
	}
	for range doublings {
		f = f.then(f)
	}
	return f
}
