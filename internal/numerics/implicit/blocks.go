package implicit

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/numerics/factor"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// width is the number of floats in a row of a block.
const width = kernel.BlockWidth

// A triangle is a factor in the form of the kernels, with its rows in the order in which they are solved.
type triangle struct {
	kernel.Sparse
	places []int32
}

// newTriangle lists the given rows of a pattern. It has no weights yet.
func newTriangle(p *factor.Pattern, rows []int32, complex bool) triangle {
	t := triangle{Sparse: kernel.Sparse{Complex: complex, Start: []int32{0}}}
	for _, row := range rows {
		for _, column := range p.Of(row) {
			t.Offsets = append(t.Offsets, column*width)
		}
		t.Start = append(t.Start, int32(len(t.Offsets)))
		t.places = append(t.places, row*width)
	}
	return t
}

// triangles returns the lower factor from the first row on, less its empty rows, and the upper from the last row back.
func (l *Layout) triangles(complex bool) (lower, upper triangle) {
	var rising, falling []int32
	for row := range int32(l.Len()) {
		if len(l.lower.Of(row)) > 0 {
			rising = append(rising, row)
		}
		falling = append(falling, row)
	}
	slices.Reverse(falling)
	return newTriangle(&l.lower, rising, complex), newTriangle(&l.upper, falling, complex)
}

func (t *triangle) solve(block []float64) { t.Substitute(block, block, t.places) }
