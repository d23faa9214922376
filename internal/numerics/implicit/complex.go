package implicit

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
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
	*Layout
	vectors
	watch []int

	matrix            kernel.Sparse
	forward, backward triangle
	// These blocks serve the terms, and then the factorization as work space.
	y, residual, correction []float64
	worst                   [2][]float64
	ones                    []float64

	shift shift
}

func (c *Complex) newSeries(start []float64, watch []int) series {
	l, n := c.Majorant.Layout, c.Majorant.Len()
	s := &complexSeries{Complex: c, Layout: l, vectors: newVectors(len(start))}
	s.ones = slices.Repeat([]float64{1}, max(n, width))
	for state, row := range l.row {
		copy(kernel.RowOf(s.start, int(row)), kernel.RowOf(start, state))
	}
	for _, i := range watch {
		s.watch = append(s.watch, int(l.row[i/width])*width+i%width)
	}
	s.matrix = kernel.Sparse{Complex: true, Start: l.moves.Start}
	for _, column := range l.moves.Columns {
		s.matrix.Offsets = append(s.matrix.Offsets, column*width)
	}
	s.forward, s.backward = l.triangles(true)
	for _, m := range []*kernel.Sparse{&s.matrix, &s.forward.Sparse, &s.backward.Sparse} {
		m.Weights = huge.Make[float64](len(m.Offsets) * width)
		m.Factors = make([]float64, n*width)
	}
	for i := range n {
		copy(kernel.RowOf(s.forward.Factors, i), s.ones[:kernel.Lanes])
	}
	for _, block := range []*[]float64{&s.y, &s.residual, &s.correction, &s.worst[0], &s.worst[1]} {
		*block = make([]float64, n*width)
	}
	return s
}

// factor takes the steps of a real resolvent, a row of lanes at a time.
func (s *complexSeries) factor(gamma float64) {
	s.shift.follow(gamma)
	s.scale(gamma)
	work, lost := s.y, s.residual
	clear(work)
	copy(lost, s.matrix.Factors)
	// The upper factor keeps its rows from the last to the first.
	last := s.Len() - 1
	above := func(i int) (offsets []int32, values []float64) {
		from, to := s.backward.Start[last-i], s.backward.Start[last-i+1]
		return s.backward.Offsets[from:to], s.backward.Weights[int(from)*width : int(to)*width]
	}
	here := []int32{0}
	for i := range s.Len() {
		for e := s.moves.Start[i]; e < s.moves.Start[i+1]; e++ {
			addRow(work[s.matrix.Offsets[e]:], kernel.RowOf(s.matrix.Weights, int(e)))
		}
		for e := s.lower.Start[i]; e < s.lower.Start[i+1]; e++ {
			k, share := int(s.lower.Columns[e]), (*kernel.Row)(kernel.RowOf(s.forward.Weights, int(e)))
			*share = kernel.Row{}
			kernel.Scatter(share[:], here, kernel.RowOf(work, k), (*kernel.Row)(kernel.RowOf(s.backward.Factors, last-k)))
			clear(kernel.RowOf(work, k))
			kernel.Scatter(kernel.RowOf(lost, i), here, kernel.RowOf(lost, k), share)
			offsets, values := above(k)
			kernel.Scatter(work, offsets, values, share)
		}
		clear(kernel.RowOf(work, i))
		pivot := kernel.Row(kernel.RowOf(lost, i))
		offsets, values := above(i)
		for e, offset := range offsets {
			entry := work[offset:][:width]
			copy(kernel.RowOf(values, e), entry)
			addRow(pivot[:], entry)
			clear(entry)
		}
		for lane := range kernel.Lanes {
			kernel.SetLane(kernel.RowOf(s.backward.Factors, last-i), lane, 1/kernel.Lane(pivot[:], lane))
		}
	}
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

func addRow(dst, src []float64) {
	sum, term := (*kernel.Row)(dst), (*kernel.Row)(src)
	for k := range sum {
		sum[k] += term[k]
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
	copy(y, right)
	s.forward.solve(y)
	s.backward.solve(y)
	clear(worst)
	s.matrix.Residual(s.residual, worst, right, y, y, residualRounding(s.Delta), counted)
}
