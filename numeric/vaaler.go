package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/fourier"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
)

// Vaaler is for small models with random impulses, however few they are and whether or not the goal
// is absorbing. It takes all of them but Weibull's, and proves its bounds, as docs/stiff.md shows.
// Its work grows as 1/error, so by default it aims at 1e-4.
type Vaaler struct{}

// Name returns "vaaler".
func (Vaaler) Name() string { return "vaaler" }

// Abilities implements Capable.
func (Vaaler) Abilities() Abilities { return Abilities{RandomImpulses: true} }

// Solve implements Engine.
func (e Vaaler) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, truncated(func(t *joint.Task) (*Solution, error) {
		return byName(e, planVaaler)(aiming(t, estimatedEpsilon))
	}))
}

// planVaaler leaves the atoms, which have no random impulses, to Auto.
func planVaaler(t *joint.Task, toBeat float64) (*joint.Plan, error) {
	return fourier.PlanVaaler(func(atoms *joint.Task) (joint.Table, error) {
		atoms.Insists = false
		solution, err := newSelection(atoms).solve()
		if err != nil {
			return nil, err
		} else if solution.Bound != Proved {
			return nil, cost.ErrUnable
		}
		return solution.Values, nil
	})(t, toBeat)
}
