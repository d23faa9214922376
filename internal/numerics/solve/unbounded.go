package solve

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// Absorb returns, for each focus state, the expected earnings while the chain
// stays in the set inside, plus the value of the state in which it leaves.
// It must leave almost surely. Earnings and final may be nil for zeros.
func Absorb(j *job.Job, c *chain.Chain, inside chain.Set, earnings []float64, final func(s int32) interval.Interval, focus []int32, epsilon float64) ([]interval.Interval, error) {
	if final == nil {
		final = func(int32) interval.Interval { return interval.Interval{} }
	}
	states := c.Reachable(focus, inside).And(inside).Members()
	places := Places(c.Len(), states)
	b := make([]float64, len(states))
	absolute, relative := 0.0, 0.0 // the uncertainty of the final values
	for i, s := range states {
		if earnings != nil {
			b[i] = earnings[s]
		}
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if places[c.To[e]] < 0 {
				end := final(c.To[e])
				b[i] += c.Rate[e] * end.Value
				if err := interval.Error(end); err > 0 {
					absolute, relative = max(absolute, err), max(relative, err/end.Value)
				}
			}
		}
	}
	x, err := NewSystem(j, c, c.Delta(), states, places).Solve(b, epsilon/2)
	if err != nil {
		return nil, err
	}
	if len(states) > 0 {
		j.Logf("linear system: %d unknowns", len(states))
	}
	results := make([]interval.Interval, len(focus))
	for i, s := range focus {
		if places[s] < 0 {
			results[i] = final(s)
			continue
		}
		own, slack := x[places[s]], absolute
		if relative*own.Upper < slack {
			slack = relative * own.Upper
		}
		results[i] = interval.Clamp(interval.Widen(own, 1.001*slack, 1.001*slack), 0, math.Inf(1))
	}
	return results, nil
}

// Certainty divides the states by their chance of reaching the goal through live states.
func Certainty(reverse *chain.Reverse, live, goal chain.Set) (never, surely chain.Set) {
	never = reverse.CanReach(goal, live).Not()
	return never, reverse.CanReach(never, live.Minus(goal)).Not()
}

// Reach returns the chance of reaching the goal through live states or, if
// complement is set, of not doing so.
func Reach(j *job.Job, c *chain.Chain, reverse *chain.Reverse, live, goal chain.Set, complement bool, focus []int32, epsilon float64) ([]interval.Interval, error) {
	zero, one := Certainty(reverse, live, goal)
	if complement {
		zero, one = one, zero
	}
	final := func(s int32) interval.Interval {
		if one[s] {
			return interval.Point(1)
		}
		return interval.Point(0)
	}
	results, err := Absorb(j, c, zero.Or(one).Not(), nil, final, focus, epsilon)
	for i := range results {
		results[i] = interval.Clamp(results[i], 0, 1)
	}
	return results, err
}

// EarnedUntil returns the expected earnings before the goal is reached, which
// are infinite where it may be missed.
func EarnedUntil(j *job.Job, c *chain.Chain, reverse *chain.Reverse, earnings []float64, goal chain.Set, focus []int32, epsilon float64) ([]interval.Interval, error) {
	_, surely := Certainty(reverse, chain.Full(c.Len()), goal)
	paid := chain.SetOf(c.Len(), func(s int32) bool { return earnings[s] > 0 && !goal[s] })
	final := func(s int32) interval.Interval {
		if surely[s] {
			return interval.Point(0)
		}
		return interval.Point(math.Inf(1))
	}
	return Absorb(j, c, reverse.CanReach(paid, goal.Not()).And(surely), earnings, final, focus, epsilon)
}

// EarnedEver returns the expected earnings over all time.
func EarnedEver(j *job.Job, c *chain.Chain, reverse *chain.Reverse, earnings []float64, focus []int32, epsilon float64) ([]interval.Interval, error) {
	paid := chain.SetOf(c.Len(), func(s int32) bool { return earnings[s] > 0 })
	return EarnedUntil(j, c, reverse, earnings, reverse.CanReach(paid, nil).Not(), focus, epsilon)
}

// LongRun returns the long-run average of the values, from each focus state.
func LongRun(j *job.Job, q chain.Question, epsilon float64) ([]interval.Interval, error) {
	cs, reached, delta := q.Components(), q.Reachable(q.Focus, nil), q.Delta()
	gains, places := map[int32]interval.Interval{}, make([]int32, q.Len())
	var hull interval.Interval
	for k, bottom := range cs.Bottom {
		states := cs.Members(k)
		if !bottom || !reached[states[0]] {
			continue
		}
		for i, s := range states {
			places[s] = int32(i)
		}
		gain, err := NewSystem(j, q.Chain, delta, states, places).Gain(chain.Pick(q.Value, states), epsilon/2)
		if err != nil {
			return nil, err
		}
		if gains[int32(k)] = gain; len(gains) == 1 {
			hull = gain
		}
		hull = interval.Hull(hull, gain)
	}
	j.Logf("long run: %d states, %d bottom components reached", q.Len(), len(gains))
	if len(gains) == 1 {
		return interval.Fill(len(q.Focus), hull), nil
	}
	passing := chain.SetOf(q.Len(), func(s int32) bool { return !cs.Bottom[cs.Of[s]] })
	results, err := Absorb(j, q.Chain, passing, nil, func(s int32) interval.Interval { return gains[cs.Of[s]] }, q.Focus, epsilon)
	for i := range results {
		results[i] = interval.Clamp(results[i], hull.Lower, hull.Upper)
	}
	return results, err
}
