package numeric

import (
	"context"
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/invert"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// Transform inverts the Laplace transform of Rácz and Telek (1999), Theorem 1.
// It takes random impulses, and its work depends on neither the number of rates
// nor that of impulse totals. It estimates its error.
type Transform struct{}

// Name returns "transform".
func (Transform) Name() string { return "transform" }

// Solve implements Engine.
func (Transform) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, solveTransform)
}

// atomRows limits the work on atoms. Beyond it they stay in the transform,
// where the error estimate sees the ones that matter.
const atomRows = 2_000_000

func solveTransform(t *task) (*Solution, error) {
	t.aim(estimatedEpsilon)
	times, timeOf := t.times()
	least, limit := t.DistinctRewards()[0], 0.0
	for _, at := range t.points {
		limit = max(limit, at.Reward)
	}
	// An inversion converges to the middle of a jump, so the atoms are counted apart.
	steady := unfold.Steady(t.Question)
	atoms, err := unfold.Weigh(t.Job, steady, times, limit, t.epsilon/1e3, steady.Len()+atomRows)
	continuous := true
	if tooMany := new(job.LimitError); errors.As(err, &tooMany) {
		continuous = false
		steady.Value = make([]float64, steady.Len())
		atoms, err = unfold.Weigh(t.Job, steady, times, limit, 1, unfold.Unlimited)
	}
	if err != nil {
		return nil, err
	}
	parts := []*transformer{newTransformer(t.Job, t.Question, least, 1)}
	if len(atoms.Watched.Row) > 0 {
		parts = append(parts, newTransformer(t.Job, steady, least, -1))
	}
	var all [][]Interval
	if t.above {
		if all, err = solve.Transient(t.Job, t.Question, times, false, t.epsilon/1e3); err != nil {
			return nil, err
		}
	}
	point := -1
	return t.eachPoint(Estimated, func(at Point) ([]Interval, error) {
		point++
		axis := invert.Axis{X: exact.Float(exact.Sub(exact.Rat(at.Reward), exact.Product(least, at.Time)))}
		var err error
		if axis.Least, err = rippleTerms(t, parts, axis.X, at.Time); err != nil {
			return nil, err
		}
		if continuous && !t.HasRandom() {
			axis.Side, axis.Reach = smoothSide(t.Chain, at)
		}
		values, err := invertParts(t, parts, at.Time, axis)
		if errors.Is(err, invert.ErrTooMuchWork) {
			return nil, job.Refuse("the reward is a sum of too many nearly equal impulses for the transform engine; use Settings.Simulate")
		} else if err != nil {
			return nil, err
		}
		for i, mass := range atomsWithin(atoms, timeOf[point], at) {
			if values[i] = interval.Add(values[i], interval.Around(mass, t.epsilon/500)); t.above {
				values[i] = interval.Sub(all[timeOf[point]][i], values[i])
			}
		}
		return values, nil
	})
}

// atomsWithin returns the mass of the atoms that fit the bound, for each focus state.
func atomsWithin(atoms *unfold.Masses, time int, at Point) []float64 {
	k, sums := newKnots(atoms.Base.Chain), make([]float64, len(atoms.Base.Focus))
	b := k.budget(at)
	for l, total := range atoms.Total {
		b.total = exact.Widen(atoms.Totals.Rat(total))
		fitting := b.fitting()
		for w := atoms.Watched.First[l]; w < atoms.Watched.First[l+1]; w++ {
			if int(k.class[atoms.State[atoms.Watched.Row[w]]]) < fitting {
				sums[atoms.Watched.Focus[w]] += atoms.Mass[time][w]
			}
		}
	}
	return sums
}

// smoothSide returns the side of a point on which the next kink is farther off,
// and that distance. Kinks lie at a rate times the time, plus a sum of impulses.
func smoothSide(c *chain.Chain, at Point) (side int, reach float64) {
	pitch := exact.Pitch(c.Impulse, at.Reward*1e-6)
	if pitch == 0 && c.HasImpulses() {
		return 0, 0
	}
	left, right, tie := math.Inf(1), math.Inf(1), at.Reward*1e-12
	for _, rate := range c.DistinctRewards() {
		past := at.Reward - rate*at.Time
		if past > 0 && pitch > 0 {
			past = math.Mod(past+tie, pitch) - tie
		}
		if past < -tie {
			right = min(right, -past)
			continue
		}
		if pitch > 0 {
			right = min(right, pitch-past)
		}
		if past > tie {
			left = min(left, past)
		} else if pitch > 0 {
			left = min(left, pitch)
		}
	}
	if left > right {
		return -1, left
	}
	return 1, right
}

// invertParts returns the chance that the continuous part of the reward, less
// what the least rate earns, is at most the axis's point.
func invertParts(t *task, parts []*transformer, time float64, axis invert.Axis) ([]Interval, error) {
	if axis.X <= 0 {
		return make([]Interval, len(t.Focus)), nil
	}
	patience := 0.0
	return invert.Solve(invert.Problem{
		Outer: axis, Outputs: len(t.Focus), Epsilon: 0.9 * t.epsilon,
		Evaluate: func(points, _ []complex128) ([]complex128, error) {
			seconds := parts[0].seconds(points, time)
			if patience == 0 {
				patience = max(30, 64*seconds)
				if err := t.Forecast(4*seconds, "the transform engine", "use Settings.Simulate"); err != nil {
					return nil, err
				}
			}
			if seconds > patience {
				return nil, invert.ErrTooMuchWork
			}
			values := make([]complex128, len(points)*len(t.Focus))
			for _, part := range parts {
				if err := part.add(values, points, time); err != nil {
					return nil, err
				}
			}
			return values, nil
		},
	})
}
