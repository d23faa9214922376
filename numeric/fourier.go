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
	return solveWith(ctx, p, s, byName(e, planFourier))
}

func planFourier(t *task, seconds float64) (*plan, error) {
	var points []fourier.Point
	for _, at := range t.points {
		points = append(points, fourier.Point(at))
	}
	series, err := fourier.New(t.Job, t.Question, points, max(t.epsilon, fourier.Floor), seconds)
	if stopped := t.Context.Err(); stopped != nil {
		return nil, stopped
	} else if err != nil {
		return nil, unsuitable{err.Error()}
	}
	solve := func() (*Solution, error) {
		t.Logf("fourier: %d states, %d nodes", t.Len(), series.Nodes)
		values, err := series.Solve(t.patience())
		if err != nil {
			return nil, err
		}
		return t.complement(values, func(int) bool { return series.Above != t.above })
	}
	return &plan{engine: Fourier{}, seconds: series.Seconds, bytes: series.Bytes, floor: fourier.Floor / 4, solve: solve}, nil
}
