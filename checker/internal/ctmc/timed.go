package ctmc

import (
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
)

// timed solves windows that bound only time (Baier et al. 2003). It finds a
// complement directly, so that a small one keeps its digits.
func (u *until) timed(windows []query.Window, complement bool) ([]query.Row, error) {
	// Windows that open at once share one pass. The others share theirs if they are equally long.
	const atOnce = -1
	groups, order := map[float64][]int32{}, []float64(nil)
	for i, w := range windows {
		length := w.Time.High
		if w.Time.FromZero() {
			length = atOnce
		} else if !w.Time.Endless() {
			length = exact.Float(exact.Sub(exact.Rat(w.Time.High), exact.Rat(w.Time.Low)))
		}
		if groups[length] == nil {
			order = append(order, length)
		}
		groups[length] = append(groups[length], int32(i))
	}
	rows := make([]query.Row, len(windows))
	for _, length := range order {
		var starts, ends []float64
		for _, i := range groups[length] {
			starts, ends = append(starts, windows[i].Time.Low), append(ends, windows[i].Time.High)
		}
		var values [][]interval.Interval
		var err error
		if length == atOnce {
			values, err = u.reachBy(ends, u.Focus, complement, u.epsilon)
		} else {
			values, err = u.waitThenReach(starts, length, complement)
		}
		if err != nil {
			return nil, err
		}
		for k, i := range groups[length] {
			if rows[i] = (query.Row{Values: values[k], Method: byUniformization}); windows[i].Time.Unlimited() {
				rows[i].Method = byLinearSystem
			}
			if !u.exacting() && len(windows) > 1 {
				continue
			}
			positive, belowOne := u.extremes(windows[i].Time)
			if complement {
				positive, belowOne = belowOne, positive
			}
			u.settle(&rows[i], positive, belowOne)
		}
	}
	return rows, nil
}

// extremes returns the states whose chance is above 0, and those whose chance
// is below 1, with a bound on time alone.
func (u *until) extremes(time span.Span) (positive, belowOne chain.Set) {
	positive, belowOne = u.hopeful, u.goal.Not()
	if time.Endless() {
		belowOne = u.canReach(u.hopeful.Not(), u.stay.Minus(u.goal))
	} else if time.Low == time.High {
		positive = u.goal
	}
	if time.FromZero() {
		return positive, belowOne
	}
	positive, belowOne = positive.And(u.stay), belowOne.Or(u.stay.Not())
	if time.Low == 0 {
		return positive, belowOne
	}
	return u.canReach(positive, u.stay), u.canReach(belowOne, u.stay)
}

// reachBy returns the chance of meeting the goal by each time, which may be infinite.
func (u *until) reachBy(times []float64, focus []int32, complement bool, epsilon float64) ([][]interval.Interval, error) {
	wanted := u.goal
	if complement {
		wanted = wanted.Not()
	}
	var finite []float64
	for _, t := range times {
		if !math.IsInf(t, 1) {
			finite = append(finite, t)
		}
	}
	var bounded [][]interval.Interval
	var ever []interval.Interval
	var err error
	if len(finite) > 0 {
		q := chain.Question{Chain: u.plain(), Value: wanted.Indicator(), Focus: focus}.Cut(u.hopeful.Minus(u.goal))
		if bounded, err = u.transient(q, finite, false, epsilon); err != nil {
			return nil, err
		}
	}
	if len(finite) < len(times) {
		if ever, err = solve.Reach(u.job, u.chain, u.reverse(), u.stay, u.goal, complement, focus, epsilon); err != nil {
			return nil, err
		}
	}
	values := make([][]interval.Interval, len(times))
	for k, t := range times {
		if values[k] = ever; !math.IsInf(t, 1) {
			values[k], bounded = bounded[0], bounded[1:]
		}
		values[k] = clamped(values[k])
	}
	return values, nil
}

// waitThenReach returns the chance of staying until each start, and meeting the
// goal within length after it.
func (u *until) waitThenReach(starts []float64, length float64, complement bool) ([][]interval.Interval, error) {
	live := u.hopeful.And(u.stay)
	inner := u.chain.Reachable(u.Focus, live).And(live).Members()
	later := make([]interval.Interval, len(live))
	if complement {
		later = interval.Fill(len(live), interval.Point(1))
	}
	if length == 0 {
		for _, s := range u.goal.And(live).Members() {
			later[s] = interval.Point(1 - later[s].Value)
		}
	} else if len(inner) > 0 {
		found, err := u.reachBy([]float64{length}, inner, complement, u.epsilon/2)
		if err != nil {
			return nil, err
		}
		for i, s := range inner {
			later[s] = found[0][i]
		}
	}
	vector, widen := carry(later)
	values, err := u.transient(chain.Question{Chain: u.plain(), Value: vector, Focus: u.Focus}.Cut(live), starts, false, u.epsilon/2)
	for k := range values {
		for i, v := range values[k] {
			values[k][i] = interval.Clamp(widen(v), 0, 1)
		}
	}
	return values, err
}

// transient lumps q and finds its expected values at some times, or their integrals.
func (t *task) transient(q chain.Question, times []float64, cumulative bool, epsilon float64) ([][]interval.Interval, error) {
	q.Chain = q.With(chain.Rewards{})
	if chain.Largest(q.Value) == 0 {
		return solve.NewMoments(1, len(times), len(q.Focus))[0], nil
	}
	return solve.Transient(t.job, t.lump(q, steps(q.Chain, chain.Largest(times))), times, cumulative, epsilon)
}

// clamped returns a copy of some probabilities, cut to the range 0 to 1.
func clamped(values []interval.Interval) []interval.Interval {
	cut := make([]interval.Interval, len(values))
	for i, v := range values {
		cut[i] = interval.Clamp(v, 0, 1)
	}
	return cut
}
