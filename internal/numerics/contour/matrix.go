package contour

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// smallBlock reports whether no number in the block exceeds limit. It starts
// looking at the witness of the last call, which usually settles it at once.
func smallBlock(block []float64, limit float64, witness *int) bool {
	for range block {
		if math.Abs(block[*witness]) > limit {
			return false
		}
		*witness++
		if *witness == len(block) {
			*witness = 0
		}
	}
	return true
}

// A blockMatrix is a real sparse matrix, whose rows are each multiplied by the
// complex factors of a class.
type blockMatrix struct {
	start, offsets, classes []int32
	weights                 []float64
}

// row starts the next row.
func (m *blockMatrix) row(class int32) {
	if m.start == nil {
		m.start = []int32{0}
	}
	m.start, m.classes = append(m.start, int32(len(m.offsets))), append(m.classes, class*kernel.BlockWidth)
}

// add adds an entry to the current row.
func (m *blockMatrix) add(column int32, weight float64) {
	m.offsets, m.weights = append(m.offsets, column*kernel.BlockWidth), append(m.weights, weight)
	m.start[len(m.start)-1]++
}

// multiplyRows computes the rows from..to-1.
func (m *blockMatrix) multiplyRows(dst, src, factors []float64, from, to int) {
	kernel.Rotate(dst[from*kernel.BlockWidth:], src, m.start[from:to+1], m.offsets, m.weights, m.classes[from:to], factors)
}

// band is the greatest distance of an entry from the diagonal.
func (m *blockMatrix) band() int {
	band := 0
	for row := range m.classes {
		for _, offset := range m.offsets[m.start[row]:m.start[row+1]] {
			column := int(offset) / kernel.BlockWidth
			band = max(band, column-row, row-column)
		}
	}
	return band
}
