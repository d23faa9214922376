// Package dense holds the small complex matrices in which Laplace transforms
// are evaluated. Its operations skip zeros, since the matrices of queues and
// their like are banded or triangular.
package dense

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
)

// A Matrix is stored by rows.
type Matrix struct {
	Rows, Columns int
	Data          []complex128
}

// New returns a matrix of zeros.
func New(rows, columns int) Matrix { return Matrix{rows, columns, make([]complex128, rows*columns)} }

// Row returns row i, not a copy of it.
func (a Matrix) Row(i int) []complex128 { return a.Data[i*a.Columns:][:a.Columns] }

// extent returns the range outside which a row is zero.
func extent(row []complex128) (from, to int) {
	to = len(row)
	for to > 0 && row[to-1] == 0 {
		to--
	}
	for from < to && row[from] == 0 {
		from++
	}
	return from, to
}

// AddScaled adds factor·src to the start of dst.
func AddScaled(dst []complex128, factor complex128, src []complex128) {
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] += factor * x
	}
}

// Size is a cheap bound on |z|, too large by at most √2.
func Size(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }

// Negligible is the size below which entries count as zero, well above the slow subnormal numbers.
const Negligible = safe.Negligible

// Norm bounds the row sums of |a|.
func (a Matrix) Norm() float64 {
	largest := 0.0
	for i := range a.Rows {
		sum := 0.0
		for _, x := range a.Row(i) {
			sum += Size(x)
		}
		largest = max(largest, sum)
	}
	return largest
}

// AddProduct adds factor·a·b to c.
func (c Matrix) AddProduct(factor complex128, a, b Matrix) {
	for k := range b.Rows {
		from, to := extent(b.Row(k))
		for i := 0; i < a.Rows && from < to; i++ {
			x := a.Data[i*a.Columns+k]
			if Size(x) > Negligible {
				AddScaled(c.Row(i)[from:to], factor*x, b.Row(k)[from:to])
			}
		}
	}
}

// expTerms is the length of the Taylor series in Exp. At a norm of 1/2 it leaves less than 1e-16.
const expTerms = 14

// ExpProducts is the number of matrix products that Exp takes for a matrix of the given norm.
func ExpProducts(norm float64) int { return expTerms + squarings(norm) }

// squarings is the number of halvings that bring a norm below 1/2.
func squarings(norm float64) int {
	_, exponent := math.Frexp(norm)
	return max(exponent+1, 0)
}

// Exp returns exp(a), by scaling and squaring. It squares E = exp(a/2ᵏ) - I as
// 2E + E², so that the slow rates of a stiff matrix are not rounded away beside 1.
func (a Matrix) Exp() Matrix {
	n, halvings := a.Rows, squarings(a.Norm())
	scale := math.Ldexp(1, -halvings)
	e, next := New(n, n), New(n, n)
	for k := expTerms; k > 0; k-- { // Horner's rule: E ← (a/k)·(I + E)
		factor := complex(scale/float64(k), 0)
		clear(next.Data)
		AddScaled(next.Data, factor, a.Data)
		next.AddProduct(factor, a, e)
		e, next = next, e
	}
	for range halvings {
		clear(next.Data)
		AddScaled(next.Data, 2, e.Data)
		next.AddProduct(1, e, e)
		e, next = next, e
	}
	for i := range n {
		e.Row(i)[i]++
	}
	return e
}

// Factors holds an LU decomposition, with the reciprocals of the pivots on its diagonal.
type Factors struct {
	lu    Matrix
	swaps []int
}

// Factor decomposes a square matrix. It swaps rows only for a pivot twice as
// large, since a swap can spoil a band.
func (a Matrix) Factor() Factors {
	n := a.Rows
	lu, swaps := Matrix{n, n, slices.Clone(a.Data)}, make([]int, n)
	for k := range n {
		best := k
		for i := k + 1; i < n; i++ {
			if Size(lu.Data[i*n+k]) > 2*Size(lu.Data[best*n+k]) {
				best = i
			}
		}
		swaps[k] = best
		swap(lu.Row(k)[k:], lu.Row(best)[k:])
		pivot := lu.Row(k)
		_, to := extent(pivot)
		pivot[k] = 1 / pivot[k]
		for i := k + 1; i < n; i++ {
			row := lu.Row(i)
			if row[k] != 0 {
				row[k] *= pivot[k]
				AddScaled(row[k+1:], -row[k], pivot[k+1:max(to, k+1)])
			}
		}
	}
	return Factors{lu, swaps}
}

func swap(a, b []complex128) {
	for i := range a {
		a[i], b[i] = b[i], a[i]
	}
}

// Solve replaces b by the solution of the factored system.
func (f Factors) Solve(b Matrix) {
	n := f.lu.Rows
	for k := range n {
		swap(b.Row(k), b.Row(f.swaps[k]))
		for i := k + 1; i < n; i++ {
			multiplier := f.lu.Data[i*n+k]
			if multiplier != 0 {
				AddScaled(b.Row(i), -multiplier, b.Row(k))
			}
		}
	}
	for i := n - 1; i >= 0; i-- {
		row := b.Row(i)
		for k, x := range f.lu.Row(i)[i+1:] {
			if x != 0 {
				AddScaled(row, -x, b.Row(i+1+k))
			}
		}
		for k := range row {
			row[k] *= f.lu.Data[i*n+i]
		}
	}
}
