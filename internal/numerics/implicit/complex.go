package implicit

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A Complex is kernel.Lanes matrices with one level, in the form of a Generator.
// Its vectors, rates and leaks have a complex row of the kernels for each number.
type Complex struct {
	// Majorant has the layout. Its exponential bounds the size of each entry of theirs.
	Majorant   *Generator
	Rate, Leak []float64
	// Delta bounds the relative error of a rate or leak, and of a sum over one state's moves.
	Delta float64
	// RowError bounds the further error of each state's row, summed over its entries.
	RowError []float64
}

func (c *Complex) majorant() *Generator { return c.Majorant }
func (c *Complex) rowError() []float64  { return c.RowError }

func (c *Complex) fastest() (fastest float64) {
	g := c.Majorant
	for i, state := range g.state {
		exit := largestIn(kernel.RowOf(c.Leak, int(state)))
		for _, move := range g.origin[g.moves.Start[i]:g.moves.Start[i+1]] {
			exit += largestIn(kernel.RowOf(c.Rate, int(move)))
		}
		fastest = max(fastest, exit)
	}
	return fastest
}

// largestIn bounds the size of the numbers in a complex row.
func largestIn(row []float64) (largest float64) {
	for lane := range kernel.Lanes {
		largest = worse(largest, math.Abs(row[lane])+math.Abs(row[kernel.Lanes+lane]))
	}
	return largest
}

// A complexSeries finds one term at a time, for all the matrices together.
type complexSeries struct {
	*Complex
	*laneResolvent
	vectors
	watch []int

	// These blocks serve the terms, and then the factorization as work space.
	y, residual, correction []float64
	worst                   [2][]float64
	ones                    []float64

	shift shift
}

func (c *Complex) newSeries(start []float64, watch []int) series {
	l, n := c.Majorant.Layout, c.Majorant.Len()
	s := &complexSeries{Complex: c, laneResolvent: l.newLaneResolvent(), vectors: newVectors(len(start))}
	s.ones = slices.Repeat([]float64{1}, max(n, width))
	for state, row := range l.row {
		copy(kernel.RowOf(s.start, int(row)), kernel.RowOf(start, state))
	}
	for _, i := range watch {
		s.watch = append(s.watch, int(l.row[i/width])*width+i%width)
	}
	for _, block := range []*[]float64{&s.y, &s.residual, &s.correction, &s.worst[0], &s.worst[1]} {
		*block = make([]float64, n*width)
	}
	return s
}

func (s *complexSeries) factor(gamma float64) {
	s.shift.follow(gamma)
	s.scale(gamma)
	s.eliminate(s.y, s.residual)
}

// scale sets the matrix to I - γA, with the shift taken out of A.
func (s *complexSeries) scale(gamma float64) {
	for e, move := range s.origin {
		for k, rate := range kernel.RowOf(s.Rate, int(move)) {
			s.matrix.Weights[e*width+k] = gamma * rate
		}
	}
	for i, state := range s.state {
		leak := kernel.RowOf(s.matrix.Factors, i)
		for k, own := range kernel.RowOf(s.Leak, int(state)) {
			leak[k] = gamma * own
		}
		for lane := range kernel.Lanes {
			leak[lane]++
			leak[kernel.Lanes+lane] += gamma * s.shift.speed[lane]
		}
	}
}

func (s *complexSeries) restart() float64 {
	copy(s.x, s.start)
	clear(s.sum)
	return complexNorm(s.x)
}

func complexNorm(block []float64) (norm float64) {
	for row := range slices.Chunk(block, width) {
		norm = worse(norm, largestIn(row))
	}
	return norm
}

func (s *complexSeries) accept() {
	s.start, s.sum = s.sum, s.start
	s.shift.advance()
}

func (s *complexSeries) restore(r *Result, tau float64) { s.shift.restore(r, tau) }

func (s *complexSeries) extend(st *step, careful bool) {
	if careful {
		s.solveBlock(s.y, s.x, s.worst[0], 0)
		s.solveBlock(s.correction, s.residual, s.worst[1], 1)
		for i, c := range s.correction {
			s.y[i] += c
		}
	} else {
		s.solveBlock(s.y, s.x, s.worst[0], 1)
	}
	n := st.terms()
	if n == 0 {
		s.shift.observe(s.x, s.y)
	}
	// Taking the shift out of a leak may cancel, so the leak's own error counts in full.
	cancelled := 4 * s.Delta * s.shift.gamma * norm(s.shift.speed[:]) * st.sizes[n]
	for i := range s.Len() {
		worst := worstLane(s.worst[0], i)
		if careful {
			worst += worstLane(s.worst[1], i)
		}
		st.noteResidual(i, n, worst+cancelled)
	}
	var weights, sizes kernel.Row
	weight := atStride()[n]
	for k := range weights {
		weights[k] = weight
	}
	kernel.Collect(s.x, s.sum, s.x, s.sum, s.y, s.ones[:s.Len()], &weights, (*kernel.Row)(s.ones), &sizes)
	// The kernels' maxima pass over a NaN, but the next restart and the watched values do not.
	st.addTerm(pick(s.y, s.watch), largestIn(sizes[:]))
}

func worstLane(worst []float64, row int) (largest float64) {
	for _, err := range (*[kernel.Lanes]float64)(worst[row*width:]) {
		if err > largest {
			largest = err
		}
	}
	return largest
}

// solveBlock solves for a right-hand side and measures the residual, which counts as an error if counted is 1.
func (s *complexSeries) solveBlock(y, right, worst []float64, counted float64) {
	s.solve(y, right)
	clear(worst)
	s.matrix.Residual(s.residual, worst, right, y, y, residualRounding(s.Delta), counted)
}
