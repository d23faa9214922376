package fourier

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// evolve finds a batch of nodes up to a frequency. On a small model squaring is quicker than implicit
// steps, and does not mind how fast the vector turns. Its error is known only afterwards.
func (p *inversion) evolve(problem *implicit.Exponential, omega, patience float64) ([]implicit.Result, error) {
	stepping := max(problem.System.Seconds(p.horizon), cost.ComplexBatch)
	if squaring := p.squaringSeconds(omega); squaring < stepping {
		found := p.square(problem.System.(*implicit.Complex))
		if !slices.ContainsFunc(found, func(r implicit.Result) bool { return !(r.Error <= problem.Truncation+problem.Rounding) }) {
			return found, nil
		}
		// The plan was priced by squaring, and steps may take days where the vector turns very quickly.
		if patience > 0 && stepping > patience*max(squaring, cost.Quick) {
			return nil, cost.ErrSlow
		} else if stepping > cost.Patient {
			return found, nil
		}
	}
	problem.Seconds = patience * stepping
	return implicit.Evolve(p.job, problem)
}

// squaringSeconds predicts the time of square. It is infinite if the jumps alone would bring too much rounding.
func (p *inversion) squaringSeconds(omega float64) float64 {
	if dense.LeastError(p.Len(), p.slowest()*p.horizon) > p.tolerance {
		return math.Inf(1)
	}
	fastest := 2*p.MaxExit() + omega*max(slices.Max(p.centred), -slices.Min(p.centred))
	return float64(len(p.times)) * dense.Seconds(p.Len(), fastest*p.horizon)
}

// square returns what implicit.Evolve would.
func (p *inversion) square(c *implicit.Complex) (found []implicit.Result) {
	g, start := dense.NewGenerator(p.Len()), make([]float64, p.Len())
	for s := range p.Len() {
		for lane := range kernel.Lanes {
			exit := kernel.Lane(kernel.RowOf(c.Leak, s), lane)
			sizes := dense.Size(exit)
			for e := int(p.Start[s]); e < int(p.Start[s+1]); e++ {
				rate := kernel.Lane(kernel.RowOf(c.Rate, e), lane)
				g.Add(s, int(p.To[e]), lane, rate)
				exit, sizes = exit+rate, sizes+2*dense.Size(rate)
			}
			g.Add(s, s, lane, -exit)
			g.Sizes[s] = max(g.Sizes[s], sizes)
		}
		g.Errors[s], start[s] = 2*c.Delta*g.Sizes[s]+c.RowError[s], p.goal[s]/p.v[s]
	}
	for _, time := range p.times {
		block, errors := g.Apply(time, start)
		r := implicit.Result{Error: chain.Largest(chain.Pick(errors, p.focus))}
		for _, s := range p.focus {
			r.Values = append(r.Values, kernel.RowOf(block, int(s))...)
		}
		found = append(found, r)
	}
	return found
}
