// Package transform inverts the Laplace transform of Rácz and Telek (1999), Theorem 1. Its errors are estimated.
package transform

import (
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/invert"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transient"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// atomRows limits the work on atoms. Beyond it they stay in the transform,
// where the error estimate sees the ones that matter.
const atomRows = 2_000_000

// atomShare is the part of the error allowed that goes to the atoms, and to the chance of the goal.
const atomShare = 1e-3

// Seconds predicts the time of Solve, for a typical number of terms.
func Seconds(t *joint.Task) float64 {
	const terms = 16 * kernel.Lanes
	least, seconds := t.DistinctRewards()[0], 0.0
	part := newTransformer(t.Job, t.Question, least, 1)
	for _, at := range t.Points {
		if x := at.Reward - least*at.Time; x > 0 {
			seconds += part.seconds(typicalPoints(terms, x), at.Time)
		}
	}
	return seconds / float64(t.Workers())
}

// Solve estimates the answers to a task.
func Solve(t *joint.Task) (joint.Table, error) {
	t = fromNearerEnd(t)
	times, timeOf := t.Times()
	atoms, steady, continuous, err := findAtoms(t, times)
	if err != nil {
		return nil, err
	}
	least := t.DistinctRewards()[0]
	parts := []*transformer{newTransformer(t.Job, t.Question, least, 1)}
	if len(atoms.Watched.Row) > 0 {
		parts = append(parts, newTransformer(t.Job, steady, least, -1))
	}
	var inGoal [][]interval.Interval
	if t.Above {
		if inGoal, err = transient.Solve(t.Job, t.Question, times, false, atomShare*t.Epsilon); err != nil {
			return nil, err
		}
	}
	var table joint.Table
	for k, at := range t.Points {
		axis := invert.Axis{X: exact.Float(exact.Sub(exact.Rat(at.Reward), exact.Product(least, at.Time)))}
		if axis.Least, err = latticeTerms(t, parts, axis.X, at.Time); err != nil {
			return nil, err
		}
		if continuous && !t.HasRandom() {
			axis.Between(nearestKinks(t.Chain, at))
			axis.Grain = t.RewardGrain(min(1/t.MaxExit(), at.Time), least)
		}
		values, err := invertParts(t, parts, at.Time, axis)
		if err != nil {
			return nil, err
		}
		for i, mass := range atomsWithin(atoms, timeOf[k], at) {
			values[i] = interval.Add(values[i], interval.Around(mass, 2*atomShare*t.Epsilon))
			if t.Above {
				values[i] = interval.Sub(inGoal[timeOf[k]][i], values[i])
			}
		}
		table = append(table, values)
	}
	return table, nil
}

// fromNearerEnd returns the task itself or, if all its points lie near the most
// that can be earned, the same task in terms of what is not earned. The terms of
// an inversion grow with the bound, so downtime is much cheaper than uptime.
func fromNearerEnd(t *joint.Task) *joint.Task {
	const worthwhile = 16 // times fewer terms, since each of them then turns faster
	if t.HasImpulses() || t.Reward == nil {
		return t
	}
	rates := t.DistinctRewards()
	least, most := rates[0], rates[len(rates)-1]
	mirror := *t
	mirror.Above, mirror.Points = !t.Above, nil
	for _, at := range t.Points {
		missed := exact.Float(exact.Sub(exact.Product(most, at.Time), exact.Rat(at.Reward)))
		if missed < 0 || worthwhile*missed >= at.Reward-least*at.Time || exact.Long(missed) {
			return t
		}
		mirror.Points = append(mirror.Points, joint.Point{Time: at.Time, Reward: missed, Strict: !at.Strict})
	}
	shortfall := map[float64]float64{}
	for _, rate := range rates {
		shortfall[rate] = exact.Float(exact.Sub(exact.Rat(most), exact.Rat(rate)))
		if exact.Long(shortfall[rate]) { // rounding could move an atom across a bound
			return t
		}
	}
	mirror.Chain = t.With(chain.Rewards{Reward: make([]float64, t.Len())})
	for s, rate := range t.Reward {
		mirror.Reward[s] = shortfall[rate]
	}
	return &mirror
}

// findAtoms weighs the paths whose reward has no density, since an inversion
// converges to the middle of a jump. Steady is the part of the question that they
// make up. If they are too many it finds none, and what remains is not continuous.
func findAtoms(t *joint.Task, times []float64) (atoms *unfold.Masses, steady chain.Question, continuous bool, err error) {
	limit := t.LargestBudget()
	steady = unfold.Steady(t.Question)
	atoms, err = unfold.Weigh(t.Job, steady, times, limit, atomShare*t.Epsilon, steady.Len()+atomRows)
	if !errors.As(err, new(*job.LimitError)) {
		return atoms, steady, true, err
	}
	steady.Value = make([]float64, steady.Len())
	atoms, err = unfold.Weigh(t.Job, steady, times, limit, 1, unfold.Unlimited)
	return atoms, steady, false, err
}

// atomsWithin returns the mass of the atoms that fit the bound, for each focus state.
func atomsWithin(atoms *unfold.Masses, time int, at joint.Point) []float64 {
	k, sums := joint.NewKnots(atoms.Base.Chain), make([]float64, len(atoms.Base.Focus))
	b := k.Budget(at)
	for l, total := range atoms.Total {
		b.Total = exact.Widen(atoms.Totals.Rat(total))
		fitting := b.Fitting()
		for w := atoms.Watched.First[l]; w < atoms.Watched.First[l+1]; w++ {
			if int(k.Class[atoms.State[atoms.Watched.Row[w]]]) < fitting {
				sums[atoms.Watched.Focus[w]] += atoms.Mass[time][w]
			}
		}
	}
	return sums
}

// nearestKinks returns the distances from a point to the next kink on each side,
// or zeros if kinks may be anywhere. They lie at a rate times the time, plus a sum of impulses.
func nearestKinks(c *chain.Chain, at joint.Point) (left, right float64) {
	span := exact.LatticeSpan(c.Impulse, finestSpan*at.Reward)
	if span == 0 && c.HasImpulses() {
		return 0, 0
	}
	left, right = math.Inf(1), math.Inf(1)
	tie := at.Reward * 1e-12 // a kink within rounding of the point is on neither side
	for _, rate := range c.DistinctRewards() {
		past := at.Reward - rate*at.Time
		if past > 0 && span > 0 {
			past = math.Mod(past+tie, span) - tie
		}
		if past < -tie {
			right = min(right, -past)
			continue
		}
		if span > 0 {
			right = min(right, span-past)
		}
		if past > tie {
			left = min(left, past)
		} else if span > 0 {
			left = min(left, span)
		}
	}
	return left, right
}

// invertParts returns the chance that the continuous part of the reward, less
// what the least rate earns, is at most the axis's point.
func invertParts(t *joint.Task, parts []*transformer, time float64, axis invert.Axis) ([]interval.Interval, error) {
	if axis.X <= 0 {
		return make([]interval.Interval, len(t.Focus)), nil
	}
	values, err := invert.Solve(t.Job, invert.Problem{
		Task:     "the transform engine",
		Outer:    axis,
		Outputs:  len(t.Focus),
		Epsilon:  0.9 * t.Epsilon, // the rest is for the atoms
		Rounding: parts[0].rounding(time),
		Seconds:  func(points, _ []complex128) float64 { return parts[0].seconds(points, time) },
		Evaluate: func(points, _ []complex128) ([]complex128, error) {
			return sumParts(parts, points, time)
		},
	})
	if errors.Is(err, invert.ErrTooMuchWork) {
		return nil, job.Refuse("the reward is a sum of too many nearly equal impulses for the transform engine; " +
			"use Settings.Simulate")
	}
	return values, err
}

// sumParts returns the transform at each point, for each focus state.
func sumParts(parts []*transformer, points []complex128, time float64) ([]complex128, error) {
	values := make([]complex128, len(points)*len(parts[0].Focus))
	for _, part := range parts {
		if _, err := part.choice(values, points, time).Solve(); err != nil {
			return nil, err
		}
	}
	return values, nil
}
