// Package kernel holds the inner loops, in AVX-512 and AVX2 where the processor
// has them and in Go elsewhere. The assembly checks no bounds: callers must
// keep every index inside its slice.
package kernel

import "github.com/csrlcheck/csrlcheck/internal/arith/safe"

//go:generate go run -C gen . -out ../kernel_amd64.s -stubs ../stubs_amd64.go -pkg kernel

// Lanes is the number of floats that the kernels handle together.
const Lanes = 8

// Floor is added to every sum, so that decaying vectors never reach the slow
// subnormal numbers. Error bounds count it.
const Floor = safe.Floor

// Padded rounds n up to a multiple of Lanes.
func Padded(n int) int { return (n + Lanes - 1) / Lanes * Lanes }

// A Term multiplies Lanes consecutive entries of a vector, starting at Column,
// by as many entries of a table, starting at Value.
type Term = struct{ Column, Value int32 }

type instructionSet int

const (
	portable instructionSet = iota
	avx2
	avx512
)

// Vectorized reports whether the kernels use vector instructions.
func Vectorized() bool { return available != portable }

// Name names the instruction set in use.
func Name() string { return [...]string{"Go", "AVX2", "AVX-512"}[available] }

// Combine is one row of a sparse matrix times a dense block:
//
//	dst[k] = Floor + Σᵢ weights[i]·src[offsets[i]+k]
//
// The length of dst is a multiple of Lanes.
func Combine(dst, src []float64, offsets []int32, weights []float64) {
	combine(available, dst, src, offsets, weights)
}

// Diagonals is a sparse matrix times a vector, Lanes rows at a time. Slice i of
// dst is Floor plus the sum of terms[start[i]:start[i+1]].
func Diagonals(dst, src []float64, start []int32, terms []Term, values []float64) {
	diagonals(available, dst, src, start, terms, values)
}

// Recur is one step of Chebyshev's recurrence. With the product of Diagonals, it sets
//
//	dst = 2·product - dst     total += weight·dst
//
// and returns the largest size of an entry of dst.
func Recur(dst, src []float64, start []int32, terms []Term, values, total []float64, weight float64) float64 {
	return recur(available, dst, src, start, terms, values, total, weight)
}

// Relax is a sweep of Gauss–Seidel, if dst lies within src. It takes the slices in
// turn, from the last if backward. With the product of Diagonals, it sets
//
//	dst = scale·product + right
//
// A nil right stands for zeros.
func Relax(dst, src []float64, start []int32, terms []Term, values []float64, scale, right []float64, backward bool) {
	first, step, rightStride := 0, 1, Lanes
	if backward {
		first, step = len(start)-2, -1
	}
	if right == nil {
		right, rightStride = make([]float64, Lanes), 0
	}
	relaxer(available)(dst, src, start, terms, values, scale, right, first, step, rightStride)
}

type relaxFunc = func(
	dst, src []float64, start []int32, terms []Term, values []float64, scale, right []float64, first, step, rightStride int,
)

func relaxGo(
	dst, src []float64, start []int32, terms []Term, values []float64, scale, right []float64, first, step, rightStride int,
) {
	var product [Lanes]float64
	for done := range len(start) - 1 {
		slice := first + done*step
		diagonalsGo(product[:], src, start[slice:slice+2], terms, values)
		for lane, x := range product {
			row := slice*Lanes + lane
			dst[row] = scale[row]*x + right[slice*rightStride+lane]
		}
	}
}

// Rotate is a sparse matrix times a block of complex columns, followed by a
// complex factor for each row and column. A row is Lanes real parts, then Lanes
// imaginary parts. Row i of dst is the row of factors at classes[i] times
//
//	Floor + Σ weights[e]·(the row of src at offsets[e]),  e = start[i]..start[i+1]-1
func Rotate(dst, src []float64, start, offsets []int32, weights []float64, classes []int32, factors []float64) {
	rotate(available, dst, src, start, offsets, weights, classes, factors)
}

// SpinWidth is the length of Spin's output.
const SpinWidth = 12 * Lanes

// Spin sets every entry of dst to Floor + rounds·x², one term at a time and
// without touching memory. It measures the processor's arithmetic peak.
func Spin(dst *[SpinWidth]float64, x float64, rounds int) { spin(available, dst[:], x, rounds) }

func spinGo(dst []float64, x float64, rounds int) {
	for k := 0; k < SpinWidth; k += 4 {
		a, b, c, d := Floor, Floor, Floor, Floor
		for range rounds {
			a, b, c, d = a+x*x, b+x*x, c+x*x, d+x*x
		}
		*(*[4]float64)(dst[k:]) = [4]float64{a, b, c, d}
	}
}

func combineGo(dst, src []float64, offsets []int32, weights []float64) {
	for k := 0; k < len(dst); k += 4 {
		a, b, c, d := Floor, Floor, Floor, Floor
		for i, offset := range offsets {
			w, x := weights[i], (*[4]float64)(src[int(offset)+k:])
			a, b, c, d = a+w*x[0], b+w*x[1], c+w*x[2], d+w*x[3]
		}
		*(*[4]float64)(dst[k:]) = [4]float64{a, b, c, d}
	}
}

func diagonalsGo(dst, src []float64, start []int32, terms []Term, values []float64) {
	for row := range (len(start) - 1) * Lanes {
		sum, lane := Floor, int32(row%Lanes)
		for _, t := range terms[start[row/Lanes]:start[row/Lanes+1]] {
			sum += values[t.Value+lane] * src[t.Column+lane]
		}
		dst[row] = sum
	}
}

func recurGo(dst, src []float64, start []int32, terms []Term, values, total []float64, weight float64) float64 {
	largest := 0.0
	var product [Lanes]float64
	for slice := range len(start) - 1 {
		diagonalsGo(product[:], src, start[slice:slice+2], terms, values)
		for lane, x := range product {
			row := slice*Lanes + lane
			dst[row] = 2*x - dst[row]
			total[row] += weight * dst[row]
			largest = max(largest, dst[row], -dst[row])
		}
	}
	return largest
}

func rotateGo(dst, src []float64, start, offsets []int32, weights []float64, classes []int32, factors []float64) {
	for i, class := range classes {
		row, factor := dst[2*Lanes*i:][:2*Lanes], factors[class:][:2*Lanes]
		combineGo(row, src, offsets[start[i]:start[i+1]], weights[start[i]:])
		for k := range Lanes {
			re, im := row[k], row[k+Lanes]
			row[k], row[k+Lanes] = re*factor[k]-im*factor[k+Lanes], re*factor[k+Lanes]+im*factor[k]
		}
	}
}
