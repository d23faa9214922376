package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/numerics/paths"
)

// Paths is the path-truncated uniformization of Cloth et al. (2005), section
// 6.2. It proves its bounds, but its work grows quickly with the horizon.
type Paths struct {
	// Threshold is the paper's w: a path is dropped when it and its extensions
	// can add less. Zero lowers it until the error is met.
	Threshold float64
}

// Name returns "paths".
func (Paths) Name() string { return "paths" }

// Solve implements Engine.
func (e Paths) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	if err := checkParameter("Paths.Threshold", e.Threshold); err != nil {
		return nil, err
	}
	return solveWith(ctx, p, s, byName(e, paths.Planner(e.Threshold)))
}
