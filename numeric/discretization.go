package numeric

import (
	"context"
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/grid"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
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
	return solveWith(ctx, p, s, estimating(func(t *joint.Task) (joint.Table, error) {
		if t.HasRandom() {
			return nil, fmt.Errorf("the %s engine cannot answer this, since %v; use Settings.Engine %s",
				e.Name(), joint.ErrRandom, alternatives(t))
		}
		return t.EachPoint(func(at joint.Point) ([]Interval, error) {
			reward := span.Span{High: at.Reward, HighOpen: at.Strict}
			if t.Above {
				reward = span.Above(at.Reward, !at.Strict)
			}
			return grid.Solve(t.Job, grid.Until{
				Chain: t.Chain, Stay: chain.Full(t.Len()), Goal: t.Goal(), Focus: t.Focus, Time: span.At(at.Time), Reward: reward,
			}, e.Step, t.Epsilon)
		})
	}))
}
