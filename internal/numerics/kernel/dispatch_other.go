//go:build !amd64 || purego

package kernel

var available = portable

func combine(_ instructionSet, dst, src []float64, offsets []int32, weights []float64) {
	combineGo(dst, src, offsets, weights)
}

func diagonals(_ instructionSet, dst, src []float64, start []int32, terms []Term, values []float64) {
	diagonalsGo(dst, src, start, terms, values)
}

func recur(_ instructionSet, dst, src []float64, start []int32, terms []Term, values, total []float64, weight float64) float64 {
	return recurGo(dst, src, start, terms, values, total, weight)
}

func rotate(_ instructionSet, dst, src []float64, start, offsets []int32, weights []float64, classes []int32, factors []float64) {
	rotateGo(dst, src, start, offsets, weights, classes, factors)
}

func spin(_ instructionSet, dst []float64, x float64, rounds int) { spinGo(dst, x, rounds) }

func elevate(_ instructionSet, b, c, up, down []float64, weight float64) {
	elevateGo(b, c, up, down, weight)
}

func (s *Scan) rise(_ instructionSet, c []float64) { s.riseGo(c) }

func (s *Scan) fall(_ instructionSet, c []float64) { s.fallGo(c) }

func (m *Sparse) substitute(_ instructionSet, dst, src []float64, places []int32) {
	run := substituteGo
	if m.Complex {
		run = substituteComplexGo
	}
	run(dst, src, places, m.Start, m.Offsets, m.Weights, m.Factors)
}

func (m *Sparse) residual(_ instructionSet, dst, worst, x, y, src []float64, rounding, counted float64) {
	run := residualGo
	if m.Complex {
		run = residualComplexGo
	}
	run(dst, worst, x, y, src, m.Start, m.Offsets, m.Weights, m.Factors, rounding, counted)
}

func scatter(_ instructionSet, dst []float64, offsets []int32, values []float64, factor *Row) {
	scatterGo(dst, offsets, values, factor)
}

func collect(_ instructionSet, nextX, nextSum, x, sum, y, keep []float64, weights, active, sizes *Row) {
	collectGo(nextX, nextSum, x, sum, y, keep, weights, active, sizes)
}

func (m *Sparse) turn(_ instructionSet, dst, total, src []float64, share float64) float64 {
	return m.turnGo(dst, total, src, share)
}

func relaxer(instructionSet) relaxFunc { return relaxGo }
