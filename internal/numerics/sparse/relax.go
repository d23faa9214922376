package sparse

import "github.com/csrlcheck/csrlcheck/internal/numerics/kernel"

// Length is that of a vector, with its padding.
func (m *Matrix) Length() int { return kernel.Padded(m.size) + 2*lanes }

// Forget frees the places of the entries. Place may not be called after it.
func (m *Matrix) Forget() { m.order, m.place = nil, nil }

// Relax makes one sweep of Gauss–Seidel for x = scale·(Mx) + right, or of a mixture
// of that and Jacobi's method. A nil right stands for zeros.
func (m *Matrix) Relax(x []float64, scale, right []float32, backward bool) {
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
		value := float64(scale[row+lanes]) * m.dot(row, x)
		if right != nil {
			value += float64(right[row+lanes])
		}
		x[row+lanes] = value
	}
}
