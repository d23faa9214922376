package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/numerics/contour"
)

// Contour inverts a characteristic function along a contour on which the
// midpoint rule has a proved error. Its work does not depend on the number of
// distinct reward rates. It takes no impulses, and its accuracy is absolute.
// docs/bounds.md derives the bound.
type Contour struct{}

// Name returns "contour".
func (Contour) Name() string { return "contour" }

// Solve implements Engine.
func (e Contour) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, byName(e, contour.Plan))
}
