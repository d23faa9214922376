package implicit

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A laneResolvent solves kernel.Lanes complex systems with one graph: the moves that stay within a level.
// Its user fills in the matrix, whose Factors are the leaks, and then has it eliminated.
type laneResolvent struct {
	*Layout
	matrix            kernel.Sparse
	forward, backward triangle
}

func (l *Layout) newLaneResolvent() *laneResolvent {
	r := &laneResolvent{Layout: l, matrix: kernel.Sparse{Complex: true, Start: []int32{0}}}
	for i, end := range l.falling {
		for _, column := range l.moves.Columns[l.moves.Start[i]:end] {
			r.matrix.Offsets = append(r.matrix.Offsets, column*width)
		}
		r.matrix.Start = append(r.matrix.Start, int32(len(r.matrix.Offsets)))
	}
	r.forward, r.backward = l.triangles(true)
	for _, m := range []*kernel.Sparse{&r.matrix, &r.forward.Sparse, &r.backward.Sparse} {
		m.Weights = huge.Make[float64](len(m.Offsets) * width)
		m.Factors = make([]float64, l.Len()*width)
	}
	for row := range slices.Chunk(r.forward.Factors, width) {
		setLanes(row, 1)
	}
	return r
}

// solve sets y to an approximate solution.
func (r *laneResolvent) solve(y, right []float64) {
	copy(y, right)
	r.forward.solve(y)
	r.backward.solve(y)
}

// eliminate takes the steps of a real factorization, a row of lanes at a time. The two blocks are work space.
func (r *laneResolvent) eliminate(work, lost []float64) {
	clear(work)
	copy(lost, r.matrix.Factors)
	// The upper factor keeps its rows from the last to the first.
	last := r.Len() - 1
	above := func(i int) (offsets []int32, values []float64) {
		from, to := r.backward.Start[last-i], r.backward.Start[last-i+1]
		return r.backward.Offsets[from:to], r.backward.Weights[int(from)*width : int(to)*width]
	}
	here := []int32{0}
	for i := range r.Len() {
		for e := r.matrix.Start[i]; e < r.matrix.Start[i+1]; e++ {
			addRow(work[r.matrix.Offsets[e]:], kernel.RowOf(r.matrix.Weights, int(e)))
		}
		for e := r.lower.Start[i]; e < r.lower.Start[i+1]; e++ {
			k, share := int(r.lower.Columns[e]), (*kernel.Row)(kernel.RowOf(r.forward.Weights, int(e)))
			*share = kernel.Row{}
			kernel.Scatter(share[:], here, kernel.RowOf(work, k), (*kernel.Row)(kernel.RowOf(r.backward.Factors, last-k)))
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
			kernel.SetLane(kernel.RowOf(r.backward.Factors, last-i), lane, 1/kernel.Lane(pivot[:], lane))
		}
	}
}

func addRow(dst, src []float64) {
	sum, term := (*kernel.Row)(dst), (*kernel.Row)(src)
	for k := range sum {
		sum[k] += term[k]
	}
}

// setLanes sets the real part in each lane of a row.
func setLanes(row []float64, x float64) {
	for lane := range kernel.Lanes {
		row[lane] = x
	}
}
