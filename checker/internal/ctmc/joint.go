package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A shape says which bounds of a point are finite, and so which method takes it.
type shape struct{ timed, rewarded bool }

var shapes = []shape{{true, true}, {true, false}, {false, true}, {false, false}}

func shapeOf(at numeric.Point) shape {
	return shape{timed: !math.IsInf(at.Time, 1), rewarded: !math.IsInf(at.Reward, 1)}
}

// joint returns Pr{X(t) has value 1, Y(t) ≤ r} at each point. Either bound may be
// infinite; an infinite time needs a goal that is absorbing. Above, for a finite
// reward only, asks for Y(t) > r.
func (t *task) joint(q chain.Question, points []numeric.Point, above bool) ([]query.Row, error) {
	if chain.Largest(q.Value) == 0 {
		return query.Rows(zeros(len(points), len(q.Focus)), byGraph), nil
	}
	horizon := chain.Largest(timesOf(points))
	q, cut := t.nearby(q, horizon)
	if slices.ContainsFunc(points, func(at numeric.Point) bool { return shapeOf(at).rewarded }) {
		q = t.lump(q, cost.PassesOfEngine*steps(q.Chain, horizon))
	}
	q, places := q.Distinct()
	rows := make([]query.Row, len(points))
	for _, s := range shapes {
		members := chain.SetOf(len(points), func(k int32) bool { return shapeOf(points[k]) == s }).Members()
		if len(members) == 0 {
			continue
		}
		found, err := t.jointOfShape(s, q, chain.Pick(points, members), above)
		if err != nil {
			return nil, err
		}
		for k, i := range members {
			rows[i] = query.Row{Values: chain.Pick(found[k].Values, places), Method: found[k].Method}
			if cut {
				rows[i].Values = t.withUnreached(rows[i].Values)
			}
		}
	}
	return rows, nil
}

func (t *task) jointOfShape(s shape, q chain.Question, points []numeric.Point, above bool) ([]query.Row, error) {
	switch {
	case s.timed && s.rewarded:
		return t.askBriefly(q, points, above)
	case s.timed:
		values, err := t.transient(q, timesOf(points), false)
		return query.Rows(values, byUniformization), err
	case s.rewarded && above && t.wantsTiny() && t.Abilities.Delegates:
		return t.beyondBudgets(q, points)
	case s.rewarded:
		values, err := t.withinBudgets(q, points, above)
		return query.Rows(values, byDuality), err
	}
	ever, err := t.ever(q)
	return query.Rows(slices.Repeat([][]interval.Interval{ever}, len(points)), byLinearSystem), err
}

func timesOf(points []numeric.Point) []float64 {
	times := make([]float64, len(points))
	for k, at := range points {
		times[k] = at.Time
	}
	return times
}

// zeros returns a table of exact zeros.
func zeros(rows, columns int) [][]interval.Interval {
	table := make([][]interval.Interval, rows)
	for k := range table {
		table[k] = make([]interval.Interval, columns)
	}
	return table
}
