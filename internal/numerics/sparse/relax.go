package sparse

import "github.com/csrlcheck/csrlcheck/internal/numerics/kernel"

// Length is that of a vector, with its padding.
func (m *Matrix) Length() int { return kernel.Padded(m.size) + 2*lanes }

// TakePlaces returns the place of every entry. The matrix forgets them, so Place may not be called after it.
func (m *Matrix) TakePlaces() []int32 {
	places := m.place
	m.order, m.place = nil, nil
	return places
}

// Multiply sets dst to Mx.
func (m *Matrix) Multiply(dst, x []float64) { m.multiply(dst, x, 0, m.slices()) }

// Relax makes one sweep of Gauss–Seidel for x = scale·(Mx) + right, or of a mixture
// of that and Jacobi's method. A nil right stands for zeros.
func (m *Matrix) Relax(x []float64, scale, right []float64, backward bool) {
	if m.terms != nil {
		if right != nil {
			right = right[lanes:]
		}
		kernel.Relax(x[lanes:], x, m.start, m.terms, m.values, scale[lanes:], right, backward)
		return
	}
	for row := range m.size {
		if backward {
			row = m.size - 1 - row
		}
		value := scale[row+lanes] * m.dot(row, x)
		if right != nil {
			value += right[row+lanes]
		}
		x[row+lanes] = value
	}
}
