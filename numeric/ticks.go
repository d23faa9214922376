package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/numerics/ticks"
)

// Ticks is for stiff models with two reward rates, as in outage time, or with one
// and fixed impulses, as in a number of repairs. It counts the budget in whole
// ticks, and lets time pass by implicit steps, so its work hardly depends on the
// horizon. It proves its bounds, as docs/stiff.md shows. Its accuracy is absolute.
type Ticks struct{}

// Name returns "ticks".
func (Ticks) Name() string { return "ticks" }

// Solve implements Engine.
func (e Ticks) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, truncated(byName(e, ticks.Plan)))
}
