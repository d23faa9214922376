package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transient"
)

// timed solves windows that bound only time (Baier et al. 2003).
func (u *until) timed(windows []query.Window, complement bool) ([]query.Row, error) {
	// Windows that open at once share one pass. The others share theirs if they are equally long.
	var lengths []float64
	groups := map[float64][]int32{}
	for i, w := range windows {
		length := lengthOf(w.Time)
		if groups[length] == nil {
			lengths = append(lengths, length)
		}
		groups[length] = append(groups[length], int32(i))
	}
	rows := make([]query.Row, len(windows))
	for _, length := range lengths {
		var starts, ends []float64
		for _, i := range groups[length] {
			starts, ends = append(starts, windows[i].Time.Low), append(ends, windows[i].Time.High)
		}
		var values [][]interval.Interval
		var err error
		if length == atOnce {
			values, err = u.reachBy(ends, u.Focus, complement)
		} else {
			values, err = u.waitThenReach(starts, length, complement)
		}
		if err != nil {
			return nil, err
		}
		for k, i := range groups[length] {
			rows[i] = query.Row{Values: values[k], Method: byUniformization}
			if windows[i].Time.Unlimited() {
				rows[i].Method = byLinearSystem
			}
		}
	}
	return rows, nil
}

// atOnce stands for the length of every window that opens at time 0.
const atOnce = -1

func lengthOf(time span.Span) float64 {
	switch {
	case time.FromZero():
		return atOnce
	case time.Endless():
		return time.High
	}
	return exact.Float(exact.Sub(exact.Rat(time.High), exact.Rat(time.Low)))
}

// reachBy returns the chance of meeting the goal by each time, which may be infinite.
func (u *until) reachBy(times []float64, focus []int32, complement bool) ([][]interval.Interval, error) {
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
		q := chain.Question{Chain: u.plain(), Value: wanted.Indicator(), Focus: focus}.Cut(u.possible.Minus(u.goal))
		if bounded, err = u.transient(q, finite, false); err != nil {
			return nil, err
		}
	}
	if len(finite) < len(times) {
		ever, err = linear.Reach(u.job, u.chain, u.reacher, u.stay, u.goal, complement, focus, u.epsilon)
		if err != nil {
			return nil, err
		}
	}
	values := make([][]interval.Interval, len(times))
	for k, t := range times {
		if math.IsInf(t, 1) {
			values[k] = clamped(ever)
		} else {
			values[k], bounded = clamped(bounded[0]), bounded[1:]
		}
	}
	return values, nil
}

// waitThenReach returns the chance of staying until each start, and meeting the
// goal within length after it.
func (u *until) waitThenReach(starts []float64, length float64, complement bool) ([][]interval.Interval, error) {
	u = u.split(2)
	live := u.possible.And(u.stay)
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
		found, err := u.reachBy([]float64{length}, inner, complement)
		if err != nil {
			return nil, err
		}
		for i, s := range inner {
			later[s] = found[0][i]
		}
	}
	vector, widen := carry(later)
	values, err := u.transient(chain.Question{Chain: u.plain(), Value: vector, Focus: u.Focus}.Cut(live), starts, false)
	for k := range values {
		for i, v := range values[k] {
			values[k][i] = interval.Clamp(widen(v), 0, 1)
		}
	}
	return values, err
}

// transient lumps q and finds its expected values at some times, or their integrals.
func (t *task) transient(q chain.Question, times []float64, cumulative bool) ([][]interval.Interval, error) {
	q.Chain = q.With(chain.Rewards{})
	most := chain.Largest(q.Value)
	if most == 0 {
		return zeros(len(times), len(q.Focus)), nil
	}
	if cumulative && most < 1 {
		return t.magnified(q, times, most)
	}
	q = t.lump(q, steps(q.Chain, chain.Largest(times)))
	values, err := transient.Solve(t.job, q, times, cumulative, t.epsilon)
	return values, t.unlessStopped(err, len(values) == len(times) && !slices.ContainsFunc(values, isMissing))
}

// magnified is transient for the integrals of values below 1. The solvers keep clear
// of underflow on the scale of 1, so it brings the largest value up to that, exactly.
func (t *task) magnified(q chain.Question, times []float64, most float64) ([][]interval.Interval, error) {
	_, exponent := math.Frexp(most)
	unit := math.Ldexp(1, exponent-1)
	q.Value = slices.Clone(q.Value)
	for s := range q.Value {
		q.Value[s] /= unit
	}
	values, err := t.transient(q, times, true)
	for _, row := range values {
		for i, v := range row {
			row[i] = interval.Clamp(interval.Mul(v, interval.Point(unit)), 0, math.Inf(1))
		}
	}
	return values, err
}

func isMissing(values []interval.Interval) bool { return values == nil }

// clamped returns a copy of some probabilities, cut to the range 0 to 1.
func clamped(values []interval.Interval) []interval.Interval {
	cut := make([]interval.Interval, len(values))
	for i, v := range values {
		cut[i] = interval.Clamp(v, 0, 1)
	}
	return cut
}
