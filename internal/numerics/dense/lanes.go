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
func halvings(norm float64) int { return int(math.Ceil(math.Log2(max(norm/shortNorm, 1)))) }

// Seconds predicts the time of Apply for n rows and such a norm.
func Seconds(n int, norm float64) float64 {
	const seriesProducts, withoutVectors = 4, 5 // the series' products are sparse
	entries := float64(n) * float64(n)
	product := entries*(cost.Vector(cost.LaneOperation, withoutVectors)*float64(n)+cost.LaneEntry) + cost.LaneProduct
	return float64(halvings(norm)+seriesProducts) * product
}

// productRounding is the relative error of a sum of n complex products and two more terms, which has 2n + 8 roundings in each part.
func productRounding(n int) float64 { return math.Sqrt2 * float64(2*n+8) * interval.Unit }

// LeastError is about that of Apply for n rows, if a path makes so many jumps.
func LeastError(n int, jumps float64) float64 {
	const roundingsPerJump = 16 // which counts the sizes of two entries in a few squarings
	return roundingsPerJump * productRounding(n) * max(jumps, 1)
}

// Apply returns exp(At)·x as a block, for a real x of size at most 1, and a bound on the error of each row.
// It squares E = exp(Ah) - I as 2E + E², so a slow row's error is a share of its own small entries.
// "vaaler" in docs/stiff.md derives the bound.
func (g *Generator) Apply(time float64, x []float64) (block, errors []float64) {
	rounding, count := productRounding(g.n), halvings(slices.Max(g.Sizes)*time)
	step := math.Ldexp(time, -count)
	e, next := g.series(step), kernel.NewBlock(g.n*g.n)
	errors = make([]float64, g.n)
	for i, size := range g.Sizes {
		errors[i] = 2 * step * (g.Errors[i] + 2*rounding*size + size*step*slices.Max(g.Errors))
	}
	for range count {
		errors = g.squaredErrors(e, errors, rounding)
		floats.ScaleTo(next, 2, e)
		g.addProduct(next, e, e)
		e, next = next, e
	}
	block = kernel.NewBlock(g.n)
	for i := range g.n {
		row := kernel.RowOf(block, i)
		for j, value := range x {
			floats.AddScaled(row, value, kernel.RowOf(e, i*g.n+j))
		}
		floats.AddConst(x[i], row[:kernel.Lanes])
		errors[i] = safe.Margin * (errors[i] + 4*rounding)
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

// squaredErrors returns the rows' errors after squaring. A row keeps its own, inherits
// those of the rows that I + E leads to, and gains the rounding of its products.
func (g *Generator) squaredErrors(e, errors []float64, rounding float64) []float64 {
	next, norm := slices.Clone(errors), 2+slices.Max(errors) // of E
	for i := range next {
		var inherited, sizes [kernel.Lanes]float64
		for j, err := range errors {
			entry := (*kernel.Row)(kernel.RowOf(e, i*g.n+j))
			for lane := range kernel.Lanes {
				re, im := entry[lane], entry[kernel.Lanes+lane]
				size := math.Abs(re) + math.Abs(im)
				sizes[lane] += size
				if i == j {
					size = math.Sqrt((1+re)*(1+re) + im*im)
				}
				inherited[lane] += size * err
			}
		}
		next[i] += safe.FineMargin*slices.Max(inherited[:]) + rounding*(2+norm)*slices.Max(sizes[:]) + safe.Underflow
	}
	return next
}
