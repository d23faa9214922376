package regen

import "math"

// A series is a power series of matrices in a formal variable ε, cut off after
// some terms. Its terms are the derivatives from which moments come.
type series []dense

func newSeries(terms, rows, columns int) series {
	s, data := make(series, terms), make([]complex128, terms*rows*columns)
	for k := range s {
		s[k] = dense{rows, columns, data[k*rows*columns:][:rows*columns]}
	}
	return s
}

func (a series) zero() series { return newSeries(len(a), a[0].rows, a[0].columns) }

// add adds factor·b to a, and returns a.
func (a series) add(factor complex128, b series) series {
	for k := range a {
		addScaled(a[k].data, factor, b[k].data)
	}
	return a
}

func (a series) scaled(factor complex128) series { return a.zero().add(factor, a) }

// shift adds z to the diagonal of a, and returns a.
func (a series) shift(z complex128) series {
	for i := range a[0].rows {
		a[0].row(i)[i] += z
	}
	return a
}

func (a series) times(b series) series {
	c := newSeries(len(a), a[0].rows, b[0].columns)
	for k := range c {
		for i := 0; i <= k; i++ {
			c[k].addProduct(1, a[i], b[k-i])
		}
	}
	return c
}

// divide replaces b by a⁻¹·b, and returns it.
func (a series) divide(b series) series {
	f := a[0].factor()
	for k := range b {
		for i := 1; i <= k; i++ {
			b[k].addProduct(-1, a[i], b[k-i])
		}
		f.solve(b[k])
	}
	return b
}

// norm bounds the row sums of the first term.
func (a series) norm() float64 {
	largest := 0.0
	for i := range a[0].rows {
		sum := 0.0
		for _, x := range a[0].row(i) {
			sum += size(x)
		}
		largest = max(largest, sum)
	}
	return largest
}

// A flow is exp(A·x) for x = length, then its integral from 0 to there, then
// the integral of that. It may lack the integrals.
type flow struct {
	length float64
	parts  []series
}

// then returns the flow over the lengths of both.
func (a flow) then(b flow) flow {
	c := flow{a.length + b.length, make([]series, len(a.parts))}
	for k := range c.parts {
		if c.parts[k] = a.parts[0].times(b.parts[k]); k > 0 {
			c.parts[k].add(1, a.parts[k])
		}
	}
	if len(c.parts) > 2 {
		c.parts[2].add(complex(b.length, 0), a.parts[1])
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

// newFlow sums the Taylor series over a short length, and doubles that.
func newFlow(a series, length float64, parts int) flow {
	_, doublings := math.Frexp(a.norm() * length)
	doublings = max(doublings, 0)
	f := flow{math.Ldexp(length, -doublings), make([]series, parts)}
	term := a.zero().shift(1)
	for k := range f.parts {
		f.parts[k] = a.zero()
	}
	for n := 1; n <= 19+len(a); n++ {
		weight := 1.0
		for k := range f.parts {
			f.parts[k].add(complex(weight, 0), term)
			weight *= f.length / float64(n+k)
		}
		term = a.times(term).scaled(complex(f.length/float64(n), 0))
	}
	for range doublings {
		f = f.then(f)
	}
	return f
}
