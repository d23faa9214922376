package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/numerics/fourier"
)

// Fourier is for horizons of many cycles, by when the distribution of the reward
// is smooth. It takes any reward rates and impulses, also random ones except
// Weibull's, and its work hardly depends on the horizon or on the number of points.
// It proves its bounds, as docs/stiff.md shows. Its accuracy is absolute.
type Fourier struct{}

// Name returns "fourier".
func (Fourier) Name() string { return "fourier" }

// Abilities implements Capable.
func (Fourier) Abilities() Abilities { return Abilities{RandomImpulses: true} }

// Solve implements Engine.
func (e Fourier) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, truncated(byName(e, fourier.Plan)))
}
