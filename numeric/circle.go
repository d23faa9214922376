package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/numerics/circle"
)

// Circle is for systems that spend most of their time at the least reward rate, or at
// the greatest. It inverts the transform in time around a circle, with reward as the
// clock, so its work hardly depends on the stiffness. It takes any rates, absorbing states, and
// fixed, exponential and Erlang impulses. It proves its bounds, as docs/stiff.md shows. Its accuracy is absolute.
type Circle struct{}

// Name returns "circle".
func (Circle) Name() string { return "circle" }

// Abilities implements Capable.
func (Circle) Abilities() Abilities { return Abilities{RandomImpulses: true} }

// Solve implements Engine.
func (e Circle) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, truncated(byName(e, circle.Plan)))
}
