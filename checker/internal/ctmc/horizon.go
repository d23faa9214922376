package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// shorten cuts the times of the points to one by which nearly every path has
// ended, in an absorbing state where nothing that matters changes. It returns
// the chance of not having ended by then for each focus state, or nil if it cut nothing.
func (t *task) shorten(q chain.Question, points []numeric.Point, negligible float64) ([]numeric.Point, []interval.Interval, error) {
	const worthwhile, affordable = 1000, 2e9 // steps, and transitions followed
	horizon := 0.0
	for _, at := range points {
		horizon = max(horizon, at.Time)
	}
	going := chain.SetOf(q.Len(), func(s int32) bool { return q.Exit(s) > 0 || q.Value[s] > 0 && q.RewardOf(s) > 0 })
	earliest := worthwhile / 4 / q.MaxExit()
	if horizon < 4*earliest || !q.Reverse(false).CanReach(going.Not(), nil).All() {
		return points, nil, nil
	}
	// Each try is a short pass, so an early end is found without running to the horizon.
	for time := earliest; time < min(horizon/1.5, affordable/q.MaxExit()/float64(len(q.To)+100)); time *= 1.5 {
		chances, err := solve.Transient(t.job, chain.Question{Chain: q.Chain, Value: going.Indicator(), Focus: q.Focus}, []float64{time}, false, negligible)
		if err != nil {
			return nil, nil, err
		}
		if slices.ContainsFunc(chances[0], func(chance interval.Interval) bool { return chance.Upper > negligible }) {
			continue
		}
		t.job.Logf("horizon cut at %.4g, by when nearly all paths have ended", time)
		points = slices.Clone(points)
		for k := range points {
			points[k].Time = min(points[k].Time, time)
		}
		return points, chances[0], nil
	}
	return points, nil, nil
}

// unreached bounds the chance of a path that goes further than nearby allows.
const unreached = 1e-40

// nearby drops the states that are too many transitions away to be reached in
// time, and reports whether there were enough of them to do so.
func nearby(q chain.Question, horizon float64) (chain.Question, bool) {
	if len(q.To) <= smallChain || math.IsInf(horizon, 1) {
		return q, false
	}
	_, jumps := poisson.Range(solve.Rate(q.Chain, horizon)*horizon, unreached)
	if near := q.Near(q.Focus, jumps+1); len(near.Members()) < q.Len()/2 {
		return q.Cut(near), true
	}
	return q, false
}

// askBriefly is askEngine on a shortened horizon, if the choice of engine is ours.
func (t *task) askBriefly(q chain.Question, points []numeric.Point, above bool, parts float64) ([][]interval.Interval, query.Method, error) {
	short, unended, epsilon := points, []interval.Interval(nil), t.Epsilon/parts
	if _, auto := t.Engine.(numeric.Auto); auto {
		var err error
		if short, unended, err = t.shorten(q, points, t.epsilon/parts/16); err != nil {
			return nil, query.Method{}, err
		}
	}
	if unended != nil {
		epsilon *= 0.9
	}
	values, method, err := t.askEngine(q, short, above, epsilon)
	for k, row := range values {
		for i := 0; i < len(row) && short[k] != points[k]; i++ {
			row[i] = interval.Clamp(interval.Widen(row[i], unended[i].Upper, unended[i].Upper), 0, 1)
		}
	}
	return values, method, err
}
