package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/numerics/sericola"
)

// Rays is Bernstein for stiff models whose fast states are the ones that earn
// most, or least. A budget limits the time spent in them, so the number of steps
// follows the budget and not the horizon. It proves its bounds; docs/stiff.md shows why.
type Rays struct{}

// Name returns "rays".
func (Rays) Name() string { return "rays" }

// Solve implements Engine.
func (e Rays) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, truncated(byName(e, sericola.PlanRays)))
}
