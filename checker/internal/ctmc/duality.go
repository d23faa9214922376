package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// This file has the methods for a reward bound without a time bound.

// dualChain divides the rates of each moving state by its reward rate, so that
// reward passes as time did: the duality of time and reward (Baier et al. 2000). It returns nil unless those
// rates are positive and there are no impulses.
func dualChain(q *chain.Chain, moving chain.Set) *chain.Chain {
	if q.HasImpulses() || slices.ContainsFunc(moving.Members(), func(s int32) bool { return q.RewardOf(s) == 0 }) {
		return nil
	}
	c := q.With(chain.Rewards{})
	const dividing = 2 * interval.Unit // ρ's own error, and the division by it
	c.Rate, c.Slack = slices.Clone(c.Rate), c.Slack+dividing
	for _, s := range moving.Members() {
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			c.Rate[e] /= q.RewardOf(s)
			if !(safe.LeastRate < c.Rate[e] && c.Rate[e] < safe.MostRate) {
				return nil
			}
		}
	}
	return c
}

func (u *until) dualized() *chain.Chain {
	return dualChain(u.waiting().Chain, u.waiting().having(outside, inside))
}

// hasDual reports whether any reward interval alone can become a time interval.
func (u *until) hasDual() bool { return u.Abilities.Delegates && u.dualized() != nil }

func (u *until) byDual(windows []query.Window, complement bool) ([]query.Row, error) {
	var timed []query.Window
	for _, w := range windows {
		timed = append(timed, query.Window{Time: w.Reward, Reward: span.All})
	}
	q := u.waiting()
	stay, goal := q.having(outside, inside), q.having(final, inside)
	rows, err := u.on(u.dualized(), q.Focus).between(stay, goal).solve(timed, complement)
	for k := range rows {
		rows[k].Method = byDuality
	}
	return rows, err
}

// ever returns the chance that a first passage ends in a state with value 1. Almost every path ends.
func (t *task) ever(q chain.Question) ([]interval.Interval, error) {
	goal := q.Goal().Minus(moving(q.Chain))
	return linear.Reach(t.job, q.Chain, q.Reverse(false), chain.Full(q.Len()), goal, false, q.Focus, t.epsilon)
}

// withinBudgets returns, for each point, the chance of ever reaching the goal
// of a first passage with at most its reward or, if above is set, with more.
func (t *task) withinBudgets(q chain.Question, points []numeric.Point, above bool) ([][]interval.Interval, error) {
	if !t.Abilities.Delegates {
		return nil, t.cannot("a reward bound without a time bound")
	}
	t = t.sharing(2) // between the chance within the budget and that without one
	excess, err := t.chancesOfExcess(q, points)
	if err != nil {
		return nil, err
	}
	binding := chain.SetOf(len(points), func(k int32) bool { return excess[k] > t.epsilon })
	within, err := t.onDual(q, chain.Pick(points, binding.Members()))
	if err != nil || binding.All() && !above {
		return within, err
	}
	ever, err := t.ever(q)
	if err != nil {
		return nil, err
	}
	values := make([][]interval.Interval, len(points))
	for k := range values {
		values[k] = make([]interval.Interval, len(ever))
		for i := range ever {
			switch {
			case binding[k] && above:
				values[k][i] = interval.Sub(ever[i], within[0][i])
			case binding[k]:
				values[k][i] = within[0][i]
			case above:
				values[k][i] = interval.Between(0, excess[k])
			default:
				values[k][i] = interval.Widen(ever[i], excess[k], 0)
			}
		}
		if binding[k] {
			within = within[1:]
		}
	}
	return values, nil
}

// beyondBudgets is withinBudgets above the points, without a subtraction. It asks
// the engine about a time by which nearly all paths have ended, if it finds one.
func (t *task) beyondBudgets(q chain.Question, points []numeric.Point) ([]query.Row, error) {
	excess, err := t.chancesOfExcess(q, points)
	if err != nil {
		return nil, err
	}
	var end *ending
	if slices.Max(excess) > t.epsilon {
		if end, err = t.findEnding(q, math.Inf(1), unendedShare*t.epsilon); err != nil {
			return nil, err
		}
	}
	if end != nil {
		return t.askBy(end, q, points, true)
	}
	values, err := t.withinBudgets(q, points, true)
	return query.Rows(values, byDuality), err
}

// onDual is withinBudgets for budgets that bind.
func (t *task) onDual(q chain.Question, points []numeric.Point) ([][]interval.Interval, error) {
	if len(points) == 0 {
		return nil, nil
	}
	if q.HasRandom() {
		return nil, query.DeclineWindows("a reward bound without a time bound has no numerical method when " +
			"impulses are random")
	}
	var budgets []unfold.Budget
	var amounts []float64
	for _, at := range points {
		budgets = append(budgets, unfold.Budget{Reward: at.Reward, Strict: at.Strict})
		amounts = append(amounts, at.Reward)
	}
	dualized := dualChain(q.Chain, moving(q.Chain))
	if dualized != nil {
		return t.transient(chain.Question{Chain: dualized, Value: q.Value, Focus: q.Focus}, amounts, false)
	}
	return unfold.ReachWithin(t.job, q, budgets, t.epsilon)
}

// moving returns the states that are not absorbing.
func moving(c *chain.Chain) chain.Set {
	return chain.SetOf(c.Len(), func(s int32) bool { return c.Exit(s) > 0 })
}

// chancesOfExcess bounds, for each point, the chance that a path earns its reward or
// more before it is absorbed. The bound is 1 where the duality is quick anyway.
//
// Let M be the most that any state expects to earn, and ι the largest impulse.
// By Markov's inequality a path earns more than eM with a chance of at most 1/e,
// and it then starts afresh, at most ι beyond. So it earns more than k(eM + ι)
// with a chance of at most exp(-k).
func (t *task) chancesOfExcess(q chain.Question, points []numeric.Point) ([]float64, error) {
	const quick = 1000 // ticks or impulses, which take about as long as the linear system here
	// The margin covers all rounding, and makes "more" of "as much".
	chances := slices.Repeat([]float64{1}, len(points))
	pace := eventsPerReward(q.Chain)
	if !slices.ContainsFunc(points, func(at numeric.Point) bool { return at.Reward*pace > quick }) {
		return chances, nil
	}
	earnings := mrm.EarningsOf(q.Chain)
	if checkEarnings(earnings) != nil {
		return chances, nil // the duality needs no earnings
	}
	const roughly = 1e-3
	expected, err := linear.EarnedUntil(t.job, q.Chain, q.Reverse(false), earnings.Values,
		moving(q.Chain).Not(), chain.Identity(q.Len()), roughly)
	if err != nil {
		return nil, err
	}
	most := 0.0
	for _, x := range expected {
		most = max(most, safe.WideMargin*x.Upper)
	}
	for k, at := range points {
		chances[k] = most / at.Reward
		if !q.HasRandom() {
			stretches := math.Floor(at.Reward / (math.E*most + safe.WideMargin*chain.Largest(q.Impulse)))
			chances[k] = min(chances[k], safe.WideMargin*math.Exp(-stretches))
		}
		if !(chances[k] < 1) {
			chances[k] = 1
		}
		chances[k] = max(chances[k], safe.Underflow)
	}
	return chances, nil
}

// eventsPerReward bounds the ticks, and the impulses, that one unit of reward can hold.
func eventsPerReward(c *chain.Chain) (pace float64) {
	for _, s := range moving(c).Members() {
		if c.RewardOf(s) > 0 {
			pace = max(pace, c.Exit(s)/c.RewardOf(s))
		}
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if c.Pays(e) {
				pace = max(pace, 1/c.MeanImpulse(e))
			}
		}
	}
	return pace
}
