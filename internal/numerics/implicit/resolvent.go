package implicit

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/numerics/factor"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A resolvent solves (shift - γA)·y = x. Its vectors hold one level after
// another, each in the order of the rows.
type resolvent struct {
	*Generator
	gamma float64
	// The matrix, in the form of the generator with the signs changed.
	weight, leak []float64
	lu           *factor.LU
}

// resolvent factors the matrix of one level. A move to a lower level counts as a leak.
func (g *Generator) resolvent(shift, gamma float64) *resolvent {
	r := &resolvent{Generator: g, gamma: gamma, weight: make([]float64, len(g.origin)), leak: make([]float64, g.Len())}
	r.scale(shift, gamma)
	r.lu = g.structure.Factor(func(rates []float64, i int32) float64 {
		for e := g.moves.Start[i]; e < g.falling[i]; e++ {
			rates[g.moves.Columns[e]] += r.weight[e]
		}
		leak := r.leak[i]
		for _, weight := range r.weight[g.falling[i]:g.moves.Start[i+1]] {
			leak += weight
		}
		return leak
	})
	return r
}

func (r *resolvent) scale(shift, gamma float64) {
	for i := range int32(r.Len()) {
		step := 1.0
		if !r.instant(i) {
			step = gamma
			r.leak[i] = shift
		}
		if r.Leak != nil {
			r.leak[i] += step * r.Leak[r.state[i]]
		}
		for e := r.moves.Start[i]; e < r.moves.Start[i+1]; e++ {
			r.weight[e] = step * r.Rate[r.origin[e]]
		}
	}
}

// solve sets y to an approximate solution for the right-hand side x.
func (r *resolvent) solve(y, x []float64) {
	n := r.Len()
	for base := 0; base < len(y); base += n {
		level := y[base : base+n]
		for i := range int32(n) {
			sum := x[base+int(i)] + kernel.Floor
			for e := r.falling[i]; e < r.moves.Start[i+1]; e++ {
				if target := base + int(r.moves.Columns[e]); target >= 0 {
					sum += r.weight[e] * y[target]
				}
			}
			level[i] = sum
		}
		r.lu.Forward(level)
		r.lu.Backward(level)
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
			from, to := r.moves.Start[i], r.moves.Start[i+1]
			weights := r.weight[from:to]
			for e, column := range r.moves.Columns[from:to] {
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
