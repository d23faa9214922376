package numeric

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A block is a complex matrix with kernel.Lanes columns, in the layout of kernel.Rotate.
const blockWidth = kernel.BlockWidth

func newBlock(rows int) []float64 { return huge.Make[float64](rows * blockWidth) }

func blockRow(block []float64, row int) []float64 { return block[row*blockWidth:][:blockWidth] }

func setLane(block []float64, row, lane int, z complex128) {
	kernel.SetLane(blockRow(block, row), lane, z)
}

func getLane(block []float64, row, lane int) complex128 {
	return kernel.Lane(blockRow(block, row), lane)
}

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
	m.start, m.classes = append(m.start, int32(len(m.offsets))), append(m.classes, class*blockWidth)
}

// add adds an entry to the current row.
func (m *blockMatrix) add(column int32, weight float64) {
	m.offsets, m.weights = append(m.offsets, column*blockWidth), append(m.weights, weight)
	m.start[len(m.start)-1]++
}

func (m *blockMatrix) multiply(dst, src, factors []float64) {
	m.multiplyRows(dst, src, factors, 0, len(m.classes))
}

// multiplyRows computes only the rows from..to-1.
func (m *blockMatrix) multiplyRows(dst, src, factors []float64, from, to int) {
	kernel.Rotate(dst[from*blockWidth:], src, m.start[from:to+1], m.offsets, m.weights, m.classes[from:to], factors)
}

// band is the greatest distance of an entry from the diagonal.
func (m *blockMatrix) band() int {
	band := 0
	for row := range m.classes {
		for _, offset := range m.offsets[m.start[row]:m.start[row+1]] {
			column := int(offset) / blockWidth
			band = max(band, column-row, row-column)
		}
	}
	return band
}
