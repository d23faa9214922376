package implicit

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A resolvent solves (shift - γA)·y = x. Its vectors hold one level after
// another, each in the order of the rows.
type resolvent struct {
	*Generator
	gamma float64
	// The matrix, in the form of the generator with the signs changed.
	weight, leak []float64
	// The factors, without their signs, and one over each pivot.
	below, above, inverse []float64
}

// resolvent factors the matrix. Each pivot is found as the sum of what leaves
// its row (Grassmann, Taksar and Heyman 1985), so that a fast cycle does not
// cancel the slow way out of it.
func (g *Generator) resolvent(shift, gamma float64) *resolvent {
	n := int32(g.Len())
	r := &resolvent{
		Generator: g, gamma: gamma, weight: make([]float64, len(g.origin)), leak: make([]float64, n),
		below: make([]float64, len(g.lower.columns)), above: make([]float64, len(g.upper.columns)), inverse: make([]float64, n),
	}
	r.scale(shift, gamma)
	work, lost := make([]float64, n), make([]float64, n)
	for i := range n {
		lost[i] = r.leak[i]
		for e := g.moves.start[i]; e < g.falling[i]; e++ {
			work[g.moves.columns[e]] += r.weight[e]
		}
		for _, weight := range r.weight[g.falling[i]:g.moves.start[i+1]] {
			lost[i] += weight
		}
		for at, k := range g.lower.of(i) {
			share := work[k] * r.inverse[k]
			work[k] = 0
			r.below[int(g.lower.start[i])+at] = share
			lost[i] += share * lost[k]
			scatter(work, share, r.above[g.upper.start[k]:], g.upper.of(k))
		}
		work[i] = 0 // a loop changes nothing
		pivot := lost[i]
		for at, k := range g.upper.of(i) {
			r.above[int(g.upper.start[i])+at] = work[k]
			pivot += work[k]
			work[k] = 0
		}
		r.inverse[i] = 1 / pivot
	}
	return r
}

func (r *resolvent) scale(shift, gamma float64) {
	for i := range int32(r.Len()) {
		factor := 1.0
		if !r.instant(i) {
			factor = gamma
			r.leak[i] = shift
		}
		if r.Leak != nil {
			r.leak[i] += factor * r.Leak[r.state[i]]
		}
		for e := r.moves.start[i]; e < r.moves.start[i+1]; e++ {
			r.weight[e] = factor * r.Rate[r.origin[e]]
		}
	}
}

func scatter(dst []float64, factor float64, values []float64, columns []int32) {
	values = values[:len(columns)]
	for e, column := range columns {
		dst[column] += factor * values[e]
	}
}

// gather keeps two sums, so that one addition need not wait for the last.
func gather(x, values []float64, columns []int32) float64 {
	var even, odd float64
	values = values[:len(columns)]
	e := 1
	for ; e < len(columns); e += 2 {
		even += values[e-1] * x[columns[e-1]]
		odd += values[e] * x[columns[e]]
	}
	if e == len(columns) {
		even += values[e-1] * x[columns[e-1]]
	}
	return even + odd
}

// solve sets y to an approximate solution for the right-hand side x.
func (r *resolvent) solve(y, x []float64) {
	n := r.Len()
	for base := 0; base < len(y); base += n {
		level := y[base : base+n]
		for i := range int32(n) {
			sum := x[base+int(i)] + kernel.Floor
			for e := r.falling[i]; e < r.moves.start[i+1]; e++ {
				if target := base + int(r.moves.columns[e]); target >= 0 {
					sum += r.weight[e] * y[target]
				}
			}
			if from, to := r.lower.start[i], r.lower.start[i+1]; from < to {
				sum += gather(level, r.below[from:to], r.lower.columns[from:to])
			}
			level[i] = sum
		}
		for i := n - 1; i >= 0; i-- {
			sum := level[i]
			if from, to := r.upper.start[i], r.upper.start[i+1]; from < to {
				sum += gather(level, r.above[from:to], r.upper.columns[from:to])
			}
			level[i] = sum * r.inverse[i]
		}
	}
}

// measure computes the residual of y for the right-hand side x. If residual is
// not nil it is stored there, and otherwise it counts as an error. Each row's
// greatest error over the levels, rounding included, is added to errors.
func (r *resolvent) measure(residual []float64, errors []float64, y, x []float64) {
	n := r.Len()
	rounding := residualRounding(r.Delta)
	worst := make([]float64, n)
	for base := 0; base < len(y); base += n {
		for i := range n {
			own := y[base+i]
			kept := r.leak[i] * own
			sum := x[base+i] - kept
			sizes := math.Abs(x[base+i]) + math.Abs(kept)
			from, to := r.moves.start[i], r.moves.start[i+1]
			weights := r.weight[from:to]
			for e, column := range r.moves.columns[from:to] {
				difference := -own
				if target := base + int(column); target >= 0 {
					difference += y[target]
				}
				term := weights[e] * difference
				sum += term
				sizes += math.Abs(term)
			}
			err := rounding * sizes
			if residual != nil {
				residual[base+i] = sum
			} else {
				err += math.Abs(sum)
			}
			worst[i] = worse(worst[i], err)
		}
	}
	for i, err := range worst {
		errors[i] += err
	}
}
