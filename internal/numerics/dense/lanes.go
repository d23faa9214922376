package dense

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"gonum.org/v1/gonum/floats"
)

// A Generator is kernel.Lanes complex matrices A whose exponentials never increase the maximum norm.
type Generator struct {
	n int
	// entries has a complex row of the kernels for each place, by rows.
	entries []float64
	// Sizes bounds the sum of the sizes of the terms in each row of A, and Errors that of their errors.
	Sizes, Errors []float64
}

// NewGenerator returns n by n zeros.
func NewGenerator(n int) *Generator {
	return &Generator{n: n, entries: kernel.NewBlock(n * n), Sizes: make([]float64, n), Errors: make([]float64, n)}
}

// Add adds a term to an entry of one lane.
func (g *Generator) Add(row, column, lane int, term complex128) {
	entry := kernel.RowOf(g.entries, row*g.n+column)
	kernel.SetLane(entry, lane, kernel.Lane(entry, lane)+term)
}

// The series is summed for a step whose matrix has at most this norm, with so many terms. The rest is below u of the first.
const shortNorm, seriesTerms = 1.0 / 8, 10

// halvings is the number of squarings that Apply takes if the largest of the Sizes times the time is so large.
// It takes none, and proves nothing, if that is out of range.
func halvings(norm float64) int {
	if !(norm <= safe.MostRate) {
		return 0
	}
	return int(math.Ceil(math.Log2(max(norm/shortNorm, 1))))
}

// Seconds predicts the time of Exp for n rows and such a norm.
func Seconds(n int, norm float64) float64 {
	const seriesProducts = 4 // the series' products are sparse
	return float64(halvings(norm)+seriesProducts) * ProductSeconds(n)
}

// ProductSeconds predicts the time of one product.
func ProductSeconds(n int) float64 {
	const withoutVectors = 5
	entries := float64(n) * float64(n)
	return entries*(cost.Vector(cost.LaneOperation, withoutVectors)*float64(n)+cost.LaneEntry) + cost.LaneProduct
}

// productRounding is the relative error of a sum of n complex products and two more terms, which has 2n + 8 roundings in each part.
func productRounding(n int) float64 { return math.Sqrt2 * float64(2*n+8) * interval.Unit }

// LeastError is about that of Apply for n rows, if a path makes so many jumps.
func LeastError(n int, jumps float64) float64 {
	const roundingsPerJump = 16 // which counts the sizes of two entries in a few squarings
	return roundingsPerJump * productRounding(n) * max(jumps, 1)
}

// A Product is a matrix T in each lane that never increases the maximum norm. It is held as E = T - I,
// so a slow row's error is a share of its own small entries. "vaaler" in docs/stiff.md derives the bound.
type Product struct {
	*Generator
}

// Apply returns exp(At)·x as a block, for a real x of size at most 1, and a bound on the error of each row.
func (g *Generator) Apply(time float64, x []float64) (block, errors []float64) {
	return g.Exp(time).Apply(x)
}

// Exp returns exp(At), by squaring.
func (g *Generator) Exp(time float64) Product {
	norm, t := slices.Max(g.Sizes)*time, Product{&Generator{n: g.n, Errors: make([]float64, g.n)}}
	if !(norm <= safe.MostRate) {
		t.entries, t.Errors = kernel.NewBlock(g.n*g.n), slices.Repeat([]float64{math.Inf(1)}, g.n)
		return t
	}
	count := halvings(norm)
	step := math.Ldexp(time, -count)
	t.entries = g.series(step)
	for i, size := range g.Sizes {
		t.Errors[i] = 2 * step * (g.Errors[i] + 2*productRounding(g.n)*size + size*step*slices.Max(g.Errors))
	}
	for range count {
		t = t.Then(t)
	}
	return t
}

// Jump returns I + A, for a generator whose rows have a total rate of 1 or 0.
func (g *Generator) Jump() Product { return Product{g} }

// Then returns the product of t and a later matrix, as E + E′ + E·E′.
func (t Product) Then(later Product) Product {
	both := Product{&Generator{n: t.n, entries: make([]float64, len(t.entries)), Errors: t.errorsThen(later)}}
	floats.AddTo(both.entries, t.entries, later.entries)
	t.addProduct(both.entries, t.entries, later.entries)
	return both
}

// Power returns t taken so many times, which must be at least once.
func (t Product) Power(times int) Product {
	if times == 1 {
		return t
	}
	half := t.Then(t).Power(times / 2)
	if times%2 == 1 {
		return half.Then(t)
	}
	return half
}

// Apply returns T·x as a block, for a real x of size at most 1, and a bound on the error of each row, which is never NaN.
func (t Product) Apply(x []float64) (block, errors []float64) {
	block, errors = kernel.NewBlock(t.n), make([]float64, t.n)
	for i := range t.n {
		row := kernel.RowOf(block, i)
		for j, value := range x {
			floats.AddScaled(row, value, kernel.RowOf(t.entries, i*t.n+j))
		}
		floats.AddConst(x[i], row[:kernel.Lanes])
		if errors[i] = safe.Margin * (t.Errors[i] + 4*productRounding(t.n)); math.IsNaN(errors[i]) {
			errors[i] = math.Inf(1)
		}
	}
	return block, errors
}

// series returns exp(Ah) - I by Horner's rule, as X·(I + X/2·(I + …)).
func (g *Generator) series(step float64) []float64 {
	sum, next, x := kernel.NewBlock(g.n*g.n), kernel.NewBlock(g.n*g.n), kernel.NewBlock(g.n*g.n)
	for k := seriesTerms; k >= 1; k-- {
		floats.ScaleTo(x, step/float64(k), g.entries)
		copy(next, x)
		g.addProduct(next, x, sum)
		sum, next = next, sum
	}
	return sum
}

// addProduct adds a·b to c.
func (g *Generator) addProduct(c, a, b []float64) {
	line := g.n * kernel.BlockWidth
	offsets := make([]int32, g.n)
	for j := range offsets {
		offsets[j] = int32(j * kernel.BlockWidth)
	}
	for i := range g.n {
		for k := range g.n {
			if factor := (*kernel.Row)(kernel.RowOf(a, i*g.n+k)); *factor != (kernel.Row{}) {
				kernel.Scatter(c[i*line:], offsets, b[k*line:], factor)
			}
		}
	}
}

// errorsThen returns the rows' errors in a product. A row keeps its own, inherits those
// of the later rows that it leads to, and gains the rounding of its sums and products.
func (t Product) errorsThen(later Product) []float64 {
	errors, norm := slices.Clone(t.Errors), 2+slices.Max(later.Errors) // of E′
	for i := range errors {
		var inherited, sizes [kernel.Lanes]float64
		for j, err := range later.Errors {
			entry, other := (*kernel.Row)(kernel.RowOf(t.entries, i*t.n+j)), (*kernel.Row)(kernel.RowOf(later.entries, i*t.n+j))
			for lane := range kernel.Lanes {
				re, im := entry[lane], entry[kernel.Lanes+lane]
				size := math.Abs(re) + math.Abs(im)
				sizes[lane] += (1+norm)*size + math.Abs(other[lane]) + math.Abs(other[kernel.Lanes+lane])
				if i == j {
					size = math.Sqrt((1+re)*(1+re) + im*im)
				}
				inherited[lane] += size * err
			}
		}
		errors[i] += safe.FineMargin*slices.Max(inherited[:]) + productRounding(t.n)*slices.Max(sizes[:]) + safe.Underflow
	}
	return errors
}
