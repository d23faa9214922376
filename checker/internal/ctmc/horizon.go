package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transient"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// This file cuts off the times, and the states, that hardly any path gets to.

// unendedShare is the share of the error allowed that goes to the paths that have not ended.
const unendedShare = 1.0 / 16

// An ending is a time by which nearly every path has ended, in an absorbing state
// where nothing that matters changes.
type ending struct {
	time float64
	// unended holds, for each focus state, the chance of not having ended by then.
	unended []interval.Interval
}

// findEnding looks for an ending well before the horizon. It returns nil if there is none.
func (t *task) findEnding(q chain.Question, horizon, negligible float64) (*ending, error) {
	const (
		fewSteps      = 250  // up to four times as many, an engine is quicker than the search
		growth        = 1.5  // an engine's work may grow with the square of the time, so overshooting is dear
		timesPerRound = 8    // which overshoot by less than an engine's passes cost
		coarse        = 1e-9 // an error that every method reaches quickly, and that rules out most times
	)
	going := chain.SetOf(q.Len(), func(s int32) bool { return q.Exit(s) > 0 || q.Value[s] > 0 && q.RewardOf(s) > 0 })
	earliest := fewSteps / q.MaxExit()
	if horizon < 4*earliest || !q.Reverse(false).CanReach(going.Not(), nil).All() {
		return nil, nil
	}
	latest := min(horizon/growth, cost.Shortcut/q.MaxExit()/(cost.PassEntry*float64(len(q.To))+2*cost.Step))
	stillGoing := chain.Question{Chain: q.Chain, Value: going.Indicator(), Focus: q.Focus}
	surelyMore := func(chance interval.Interval) bool { return chance.Lower > negligible }
	possiblyMore := func(chance interval.Interval) bool { return chance.Upper > negligible }
	// The times are tried in rounds, so an early end is found without running to the horizon.
	for time := earliest; time < latest; {
		var times []float64
		for ; time < latest && len(times) < timesPerRound; time *= growth {
			times = append(times, time)
		}
		chances, err := transient.Solve(t.job, stillGoing, times, false, max(negligible, coarse))
		if err == nil && negligible < coarse && !slices.ContainsFunc(chances[len(times)-1], surelyMore) {
			chances, err = transient.Solve(t.job, stillGoing, times, false, negligible)
		}
		if err != nil {
			return nil, err
		}
		for k, unended := range chances {
			if !slices.ContainsFunc(unended, possiblyMore) {
				t.job.Logf("horizon cut at %.4g, by when nearly all paths have ended", times[k])
				return &ending{times[k], unended}, nil
			}
		}
	}
	return nil, nil
}

// askBriefly is askEngine on a shortened horizon, if the choice of method is ours.
func (t *task) askBriefly(q chain.Question, points []numeric.Point, above bool) ([]query.Row, error) {
	if !t.Abilities.Delegates {
		return t.askEngine(q, points, above)
	}
	end, err := t.findEnding(q, chain.Largest(timesOf(points)), unendedShare*t.epsilon)
	if err != nil {
		return nil, err
	}
	if end == nil {
		return t.askEngine(q, points, above)
	}
	return t.askBy(end, q, points, above)
}

// askBy is askEngine with no time later than an ending.
func (t *task) askBy(end *ending, q chain.Question, points []numeric.Point, above bool) ([]query.Row, error) {
	short := slices.Clone(points)
	for k := range short {
		short[k].Time = min(short[k].Time, end.time)
	}
	rows, err := t.allowing(1-unendedShare).askEngine(q, short, above)
	for k := range rows {
		if short[k] != points[k] {
			rows[k].Values = end.widen(rows[k].Values)
		}
	}
	return rows, err
}

// widen adds to each side of some chances that of the paths that had not ended.
func (e *ending) widen(values []interval.Interval) []interval.Interval {
	wide := make([]interval.Interval, len(values))
	for i, v := range values {
		wide[i] = interval.Widen(v, e.unended[i].Upper, e.unended[i].Upper)
	}
	return clamped(wide)
}

// unreached bounds the chance of a path that makes more than mostJumps transitions.
// Going far beyond the error allowed costs few states, and saves a retry for a small result.
func (t *task) unreached() float64 { return min(1e-40, t.epsilon/1000) }

// mostJumps returns a number of transitions that hardly any path exceeds by a time.
func (t *task) mostJumps(c *chain.Chain, horizon float64) float64 {
	mean := uniformize.Rate(c, horizon) * horizon
	if !(mean < math.Inf(1)) {
		return math.Inf(1)
	}
	_, jumps := poisson.Range(mean, t.unreached())
	return jumps
}

// withUnreached widens chances that were found without the states beyond mostJumps.
func (t *task) withUnreached(values []interval.Interval) []interval.Interval {
	wide := make([]interval.Interval, len(values))
	for i, v := range values {
		wide[i] = interval.Widen(v, t.unreached(), t.unreached())
	}
	return clamped(wide)
}

// nearby drops the states that are too many transitions away to be reached in
// time, and reports whether there were enough of them to do so.
func (t *task) nearby(q chain.Question, horizon float64) (chain.Question, bool) {
	if len(q.To) <= smallChain || math.IsInf(horizon, 1) {
		return q, false
	}
	near := q.Near(q.Focus, t.mostJumps(q.Chain, horizon)+1)
	if len(near.Members()) >= q.Len()/2 {
		return q, false
	}
	return q.Cut(near), true
}
