package numeric

import (
	"context"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/grid"
)

// Discretization is the method of Cloth et al. (2005), section 6.1, extended to
// any rates and fixed impulses. It estimates its error. The checker also uses
// it for until formulas with lower bounds.
type Discretization struct {
	// Step is the paper's d. Zero halves it and extrapolates until the error is met.
	Step float64
}

// Name returns "discretization".
func (Discretization) Name() string { return "discretization" }

// Solve implements Engine.
func (e Discretization) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	if err := checkParameter("Discretization.Step", e.Step); err != nil {
		return nil, err
	}
	return solveWith(ctx, p, s, func(t *task) (*Solution, error) {
		if err := t.requireFixed(e.Name()); err != nil {
			return nil, err
		}
		t.aim(estimatedEpsilon)
		return t.eachPoint(Estimated, func(at Point) ([]Interval, error) {
			reward := span.Span{High: at.Reward, HighOpen: at.Strict}
			if t.above {
				reward = span.Span{Low: at.Reward, LowOpen: !at.Strict, High: math.Inf(1)}
			}
			return grid.Solve(t.Job, grid.Problem{
				Chain: t.Chain, Stay: chain.Full(t.Len()), Goal: t.Goal(), Focus: t.Focus,
				Time: span.Span{Low: at.Time, High: at.Time}, Reward: reward,
			}, e.Step, t.epsilon)
		})
	})
}
