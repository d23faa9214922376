package numeric

import (
	"context"
	"errors"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// Auto picks the cheapest engine that proves its bound. It turns to Transform
// only for random impulses, or with a warning when proving is out of reach.
type Auto struct{}

// Name returns "auto".
func (Auto) Name() string { return "auto" }

// Solve implements Engine.
func (Auto) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, func(t *task) (*Solution, error) {
		engine, solve, err := choose(t)
		if err != nil {
			return nil, err
		}
		solution, err := solve()
		if err == nil {
			solution.Engine = engine.Name()
		}
		return solution, err
	})
}

// tooSlow is the time, in seconds, from which an estimate is preferred to a proof.
const tooSlow = 1800

func choose(t *task) (Engine, func() (*Solution, error), error) {
	asked := *t
	estimate := func() (*Solution, error) { return solveTransform(&asked) }
	if t.HasRandom() {
		t.Logf("auto: transform, because some impulses are random")
		return Transform{}, estimate, nil
	}
	t.aim(provedEpsilon)
	bernstein, err := planBernstein(t, affordableRows(t))
	if errors.Is(err, unfold.ErrRows) {
		t.Warnf("a proved answer would take hours. Estimating with the transform engine instead; use Settings.Engine bernstein to insist")
		return Transform{}, estimate, nil
	}
	// A memory limit that the user set is a reason to refuse, not to weaken the result.
	if limit := new(job.LimitError); errors.As(err, &limit) && t.MaxMemory == 0 && t.HasImpulses() {
		t.Warnf("no proved answer: %v. Estimating with the transform engine instead", err)
		return Transform{}, estimate, nil
	} else if err != nil {
		return nil, nil, err
	}
	seconds, fits := bernstein.seconds, bernstein.bytes <= t.Memory()
	if !t.HasImpulses() {
		contour := planContour(t)
		t.Logf("auto: bernstein would take %s and contour %s", job.Duration(seconds), job.Duration(contour.seconds))
		// Only bernstein resolves very small errors, which is worth some waiting.
		quick := max(contour.seconds, 0.02)
		if contour.rounding > t.epsilon/4 {
			quick = max(4*quick, 10)
		}
		if !fits || seconds > quick {
			return Contour{}, contour.solve, nil
		}
		return Bernstein{}, bernstein.solve, nil
	}
	t.Logf("auto: bernstein, the proving engine for impulses, would take %s", job.Duration(seconds))
	if seconds > tooSlow && transformSeconds(t) < seconds/10 || !fits && t.MaxMemory == 0 {
		t.Warnf("a proved answer would take about %s and %s of memory. Estimating with the transform engine instead; use Settings.Engine bernstein to insist",
			job.Duration(seconds), job.Bytes(bernstein.bytes))
		return Transform{}, estimate, nil
	}
	return Bernstein{}, bernstein.solve, nil
}

// affordableRows is the number of pairs of a state and an impulse total from
// which even planning a proof is slow, and the proof itself far too slow.
func affordableRows(t *task) int {
	rates, steps, width := t.DistinctRewards(), 0.0, 0.0
	if !t.HasImpulses() || len(rates) < 2 {
		return unfold.Unlimited
	}
	for _, at := range t.points {
		// The coefficients needed are those from the nearer end of the rates to the budget.
		mean, share := t.MaxExit()*at.Time, (at.Reward/at.Time-rates[0])/(rates[len(rates)-1]-rates[0])
		steps, width = max(steps, mean), max(width, mean*min(share, max(1-share, 0.1)))
	}
	perRow := 1e-9 * steps * (1 + float64(len(t.To))/float64(t.Len())) / float64(t.Workers())
	rows := max(5/perRow, 2*tooSlow/(0.25*width*perRow))
	if !(rows < unfold.Unlimited) || transformSeconds(t) > tooSlow {
		return unfold.Unlimited
	}
	return int(rows)
}

// transformSeconds predicts the time of Transform, for a typical number of terms.
func transformSeconds(t *task) float64 {
	const terms = 16 * kernel.Lanes
	least, seconds := t.DistinctRewards()[0], 0.0
	part := newTransformer(t.Job, t.Question, least, 1)
	for _, at := range t.points {
		if x := at.Reward - least*at.Time; x > 0 {
			seconds += part.secondsFor(terms, x, at.Time)
		}
	}
	return seconds
}
