package linear

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// Absorb returns, for each focus state, the expected earnings while the chain
// stays in the set inside, plus the value of the state in which it leaves.
// It must leave almost surely. Earnings and final may be nil for zeros.
func Absorb(
	j *job.Job, c *chain.Chain, inside chain.Set, earnings []float64, final func(s int32) interval.Interval,
	focus []int32, epsilon float64,
) ([]interval.Interval, error) {
	if final == nil {
		final = func(int32) interval.Interval { return interval.Interval{} }
	}
	inside = c.Reachable(focus, inside).And(inside)
	a := &absorption{job: j, Chain: c, inside: inside, earnings: earnings, final: final, focus: focus}
	results, err := a.solve(epsilon / 2)
	if err != nil {
		return nil, err
	}
	for i, s := range focus {
		if !inside[s] {
			results[i] = final(s)
			continue
		}
		slack := a.absolute
		if a.relative*results[i].Upper < slack {
			slack = a.relative * results[i].Upper
		}
		results[i] = interval.Clamp(interval.Widen(results[i], safe.Margin*slack, safe.Margin*slack), 0, math.Inf(1))
	}
	return results, nil
}

// An absorption is one call of Absorb.
type absorption struct {
	job *job.Job
	*chain.Chain
	inside   chain.Set
	earnings []float64
	final    func(s int32) interval.Interval
	focus    []int32
	// The uncertainty of the final values that were used.
	absolute, relative float64
}

func (a *absorption) finalValue(s int32) float64 {
	end := a.final(s)
	if err := interval.Error(end); err > 0 {
		a.absolute, a.relative = max(a.absolute, err), max(a.relative, err/end.Value)
	}
	return end.Value
}

// solve returns the values of the focus states that are inside, as if the final values were exact.
func (a *absorption) solve(tolerance float64) ([]interval.Interval, error) {
	results := interval.Fill(len(a.focus), interval.Between(0, math.Inf(1)))
	count := a.inside.Count()
	if count == 0 {
		return results, nil
	}
	a.job.Logf("linear system: %d unknowns", count)
	states := a.inside.Members()
	places, b := chain.Places(a.Len(), states), NewRightSide(count)
	for i, s := range states {
		if a.earnings != nil {
			b.Add(i, a.earnings[s], 1)
		}
		for e := a.Start[s]; e < a.Start[s+1]; e++ {
			if !a.inside[a.To[e]] {
				b.Add(i, a.Rate[e], a.finalValue(a.To[e]))
			}
		}
	}
	system := NewSystem(a.job, a.Chain, a.Delta(), states, places)
	system.focus = make([]int32, 0, len(a.focus))
	for _, s := range a.focus {
		if a.inside[s] {
			system.focus = append(system.focus, places[s])
		}
	}
	x, err := b.Solve(func(b []float64) ([]interval.Interval, error) { return system.Solve(b, tolerance) })
	if err != nil {
		return nil, err
	}
	for i, s := range a.focus {
		if a.inside[s] {
			results[i], x = interval.Narrow(results[i], x[0]), x[1:]
		}
	}
	return results, nil
}

// Prob01 returns the states whose chance of reaching the goal through live states is 0, and those
// where it is 1: the sets Prob0 and Prob1 of Baier and Katoen (2008).
func Prob01(reacher chain.Reacher, live, goal chain.Set) (never, surely chain.Set) {
	never = reacher.CanReach(goal, live).Not()
	return never, reacher.CanReach(never, live.Minus(goal)).Not()
}

// Reach returns the chance of reaching the goal through live states or, if
// complement is set, of not doing so.
func Reach(
	j *job.Job, c *chain.Chain, reacher chain.Reacher, live, goal chain.Set, complement bool,
	focus []int32, epsilon float64,
) ([]interval.Interval, error) {
	zero, one := Prob01(reacher, live, goal)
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
func EarnedUntil(
	j *job.Job, c *chain.Chain, reacher chain.Reacher, earnings []float64, goal chain.Set,
	focus []int32, epsilon float64,
) ([]interval.Interval, error) {
	_, surely := Prob01(reacher, chain.Full(c.Len()), goal)
	paid := chain.SetOf(c.Len(), func(s int32) bool { return earnings[s] > 0 && !goal[s] })
	final := func(s int32) interval.Interval {
		if surely[s] {
			return interval.Point(0)
		}
		return interval.Point(math.Inf(1))
	}
	return Absorb(j, c, reacher.CanReach(paid, goal.Not()).And(surely), earnings, final, focus, epsilon)
}

// EarnedEver returns the expected earnings over all time.
func EarnedEver(
	j *job.Job, c *chain.Chain, reacher chain.Reacher, earnings []float64,
	focus []int32, epsilon float64,
) ([]interval.Interval, error) {
	paid := chain.SetOf(c.Len(), func(s int32) bool { return earnings[s] > 0 })
	return EarnedUntil(j, c, reacher, earnings, reacher.CanReach(paid, nil).Not(), focus, epsilon)
}
