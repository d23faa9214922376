package kernel

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
)

// BlockWidth is the number of floats in a row of a block. A real row is so many
// numbers. A complex one is Lanes real parts, then Lanes imaginary parts.
const BlockWidth = 2 * Lanes

// A Row is one row of a block.
type Row = [BlockWidth]float64

// NewBlock returns a block of zeros.
func NewBlock(rows int) []float64 { return huge.Make[float64](rows * BlockWidth) }

// RowOf returns one row of a block.
func RowOf(block []float64, row int) []float64 { return block[row*BlockWidth:][:BlockWidth] }

// Lane returns one number of a complex row.
func Lane(row []float64, lane int) complex128 { return complex(row[lane], row[Lanes+lane]) }

// SetLane sets one number of a complex row.
func SetLane(row []float64, lane int, z complex128) { row[lane], row[Lanes+lane] = real(z), imag(z) }

// Sparse is a sparse matrix that acts on blocks. Row i has the entries from
// Start[i] to Start[i+1]-1, and entry e reads the row that begins at Offsets[e].
// For real blocks a weight or a factor is one float, and for complex ones a row.
type Sparse struct {
	Complex        bool
	Start, Offsets []int32
	Weights        []float64
	// Factors has one element for each row.
	Factors []float64
}

// Substitute takes the rows in turn, so that with dst and src the same it solves
// a triangular system. Row i of the matrix changes the row of dst that begins at places[i]:
//
//	dst = factor·(dst + Floor + Σ weight·src)
func (m *Sparse) Substitute(dst, src []float64, places []int32) {
	m.substitute(available, dst, src, places)
}

// Residual sets each row of dst to
//
//	x - factor·y + Σ weight·(src - y)
//
// and raises worst to rounding times the sum of those terms' sizes, plus counted
// times the size of dst. The size of a complex number is |Re| + |Im|, and goes in the real half of worst.
func (m *Sparse) Residual(dst, worst, x, y, src []float64, rounding, counted float64) {
	m.residual(available, dst, worst, x, y, src, rounding, counted)
}

// Turn multiplies a complex block by a matrix with real weights, whose Factors are complex rows on its diagonal:
//
//	dst = Floor + factor·src + Σ weight·src     total += share·dst
//
// It returns the largest size in dst.
func (m *Sparse) Turn(dst, total, src []float64, share float64) float64 {
	return m.turn(available, dst, total, src, share)
}

func (m *Sparse) turnGo(dst, total, src []float64, share float64) float64 {
	largest := Floor
	for i := range len(m.Start) - 1 {
		at := i * BlockWidth
		row := dst[at:][:BlockWidth]
		combineGo(row, src, m.Offsets[m.Start[i]:m.Start[i+1]], m.Weights[m.Start[i]:])
		for lane := range Lanes {
			z := Lane(row, lane) + Lane(m.Factors[at:], lane)*Lane(src[at:], lane)
			SetLane(row, lane, z)
			largest = max(largest, math.Abs(real(z))+math.Abs(imag(z)))
		}
		for k, x := range row {
			total[at+k] += share * x
		}
	}
	return largest
}

// Scatter adds the complex row factor times row e of values to the row of dst at offsets[e].
func Scatter(dst []float64, offsets []int32, values []float64, factor *Row) {
	scatter(available, dst, offsets, values, factor)
}

// Collect moves a term y of a series from x to the sum. For row i and each of its floats k,
//
//	nextSum = sum + weights[k]·y     nextX = (x - y)·keep[i]·active[k]
//
// and sizes[k] rises to |nextX|. An output may be its input, but not overlap it otherwise.
func Collect(nextX, nextSum, x, sum, y, keep []float64, weights, active, sizes *Row) {
	collect(available, nextX, nextSum, x, sum, y, keep, weights, active, sizes)
}

func substituteGo(dst, src []float64, places, start, offsets []int32, weights, scales []float64) {
	var sum Row
	for i, place := range places {
		combineGo(sum[:], src, offsets[start[i]:start[i+1]], weights[start[i]:])
		row := (*Row)(dst[place:])
		for k := range row {
			row[k] = scales[i] * (row[k] + sum[k])
		}
	}
}

func substituteComplexGo(dst, src []float64, places, start, offsets []int32, weights, scales []float64) {
	for i, place := range places {
		for lane := range Lanes {
			sum := complex(Floor, Floor)
			for e := int(start[i]); e < int(start[i+1]); e++ {
				sum += Lane(weights[e*BlockWidth:], lane) * Lane(src[offsets[e]:], lane)
			}
			SetLane(dst[place:], lane, Lane(scales[i*BlockWidth:], lane)*(sum+Lane(dst[place:], lane)))
		}
	}
}

func scatterGo(dst []float64, offsets []int32, values []float64, factor *Row) {
	for e, offset := range offsets {
		for lane := range Lanes {
			term := Lane(factor[:], lane) * Lane(values[e*BlockWidth:], lane)
			SetLane(dst[offset:], lane, Lane(dst[offset:], lane)+term)
		}
	}
}

func residualGo(dst, worst, x, y, src []float64, start, offsets []int32, weights, leaks []float64, rounding, counted float64) {
	for i := range len(start) - 1 {
		for k := range BlockWidth {
			at := i*BlockWidth + k
			kept := leaks[i] * y[at]
			sum, sizes := x[at]-kept, math.Abs(x[at])+math.Abs(kept)
			for e := start[i]; e < start[i+1]; e++ {
				term := weights[e] * (src[int(offsets[e])+k] - y[at])
				sum += term
				sizes += math.Abs(term)
			}
			dst[at], worst[at] = sum, max(worst[at], rounding*sizes+counted*math.Abs(sum))
		}
	}
}

func residualComplexGo(dst, worst, x, y, src []float64, start, offsets []int32, weights, leaks []float64, rounding, counted float64) {
	size := func(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }
	for i := range len(start) - 1 {
		row := i * BlockWidth
		for lane := range Lanes {
			own, right := Lane(y[row:], lane), Lane(x[row:], lane)
			kept := Lane(leaks[row:], lane) * own
			sum, sizes := right-kept, size(right)+size(kept)
			for e := int(start[i]); e < int(start[i+1]); e++ {
				term := Lane(weights[e*BlockWidth:], lane) * (Lane(src[offsets[e]:], lane) - own)
				sum += term
				sizes += size(term)
			}
			SetLane(dst[row:], lane, sum)
			worst[row+lane] = max(worst[row+lane], rounding*sizes+counted*size(sum))
		}
	}
}

func collectGo(nextX, nextSum, x, sum, y, keep []float64, weights, active, sizes *Row) {
	for i, kept := range keep {
		for k := range BlockWidth {
			at := i*BlockWidth + k
			nextSum[at] = sum[at] + weights[k]*y[at]
			nextX[at] = (x[at] - y[at]) * kept * active[k]
			sizes[k] = max(sizes[k], math.Abs(nextX[at]))
		}
	}
}
