//go:build !amd64 || purego

package kernel

var available = portable

func combine(_ instructionSet, dst, src []float64, offsets []int32, weights []float64) {
	combineGo(dst, src, offsets, weights)
}

func diagonals(_ instructionSet, dst, src []float64, start []int32, terms []Term, values []float64) {
	diagonalsGo(dst, src, start, terms, values)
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
