package uniformize

import "github.com/csrlcheck/csrlcheck/internal/numerics/kernel"

// A Complex is the step matrix I + A/Λ of kernel.Lanes complex matrices A with one graph. Its vectors are
// blocks. Most moves have a real rate that all lanes share. Each of the others reads a further
// row after the states', which holds a copy of its target times its complex factor.
type Complex struct {
	states     int
	step, copy kernel.Sparse
	places     []int32 // of the copies
}

// NewComplex starts a matrix, whose rows must then be added in order.
func NewComplex(states int) *Complex {
	return &Complex{states: states, step: kernel.Sparse{Start: []int32{0}}, copy: kernel.Sparse{Complex: true, Start: []int32{0}}}
}

// Copy returns a column that stands for a state times a factor.
func (m *Complex) Copy(state int32, factor []float64) (column int32) {
	var one kernel.Row
	for lane := range kernel.Lanes {
		one[lane] = 1
	}
	column = int32(m.Rows())
	m.copy.Offsets = append(m.copy.Offsets, state*kernel.BlockWidth)
	m.copy.Start = append(m.copy.Start, int32(len(m.copy.Offsets)))
	m.copy.Weights = append(m.copy.Weights, factor...)
	m.copy.Factors = append(m.copy.Factors, one[:]...)
	m.places = append(m.places, column*kernel.BlockWidth)
	return column
}

// Add adds an entry to the current row.
func (m *Complex) Add(column int32, weight float64) {
	m.step.Offsets = append(m.step.Offsets, column*kernel.BlockWidth)
	m.step.Weights = append(m.step.Weights, weight)
}

// EndRow gives the current row its diagonal.
func (m *Complex) EndRow(diagonal *kernel.Row) {
	m.step.Start = append(m.step.Start, int32(len(m.step.Offsets)))
	m.step.Factors = append(m.step.Factors, diagonal[:]...)
}

// Rows is the number that a vector needs.
func (m *Complex) Rows() int { return m.states + len(m.places) }

// Step sets next to the matrix times now, adds it times weight to sum, and returns its norm.
func (m *Complex) Step(next, sum, now []float64, weight float64) float64 {
	clear(now[m.states*kernel.BlockWidth:])
	m.copy.Substitute(now, now, m.places)
	return m.step.Turn(next, sum, now, weight)
}
