package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/numerics/sericola"
)

// Bernstein is Sericola's recursion (2000), carried once for each total of the
// impulses. It proves its bounds, keeps the relative accuracy of tiny
// probabilities, and answers all points in one pass. Its work grows with the
// square of the horizon, and with the numbers of distinct rates and totals.
type Bernstein struct{}

// Name returns "bernstein".
func (Bernstein) Name() string { return "bernstein" }

// Solve implements Engine.
func (e Bernstein) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, byName(e, sericola.PlanBernstein))
}
