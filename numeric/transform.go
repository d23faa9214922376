package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/numerics/transform"
)

// Transform inverts the Laplace transform of Rácz and Telek (1999), Theorem 1.
// It takes random impulses, and its work depends on neither the number of rates
// nor that of impulse totals. It estimates its error.
type Transform struct{}

// Name returns "transform".
func (Transform) Name() string { return "transform" }

// Solve implements Engine.
func (Transform) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, estimating(transform.Solve))
}
