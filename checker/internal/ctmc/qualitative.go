package ctmc

import (
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// This file finds on the graph which chances of an until are exactly 0 or 1, and which are not.

// A knowledge holds four sets of states, by what is sure of their chance. Nil stands for none.
type knowledge struct{ zero, positive, belowOne, one chain.Set }

// reason adds to a window's row what the graph says. Alone says that the window
// is the only one, so that one more pass over the graph hardly counts.
func (u *until) reason(row *query.Row, r route, w query.Window, complement, alone bool) {
	row.Values = clamped(row.Values)
	var k knowledge
	switch {
	case r == impossible:
		return
	case r == timeOnly && (alone || u.exacting()):
		k.positive, k.belowOne = u.extremes(w.Time)
		k.zero, k.one = k.positive.Not(), k.belowOne.Not()
	case u.exacting():
		k = u.withReward(w)
	}
	if complement {
		k = knowledge{zero: k.one, positive: k.belowOne, belowOne: k.positive, one: k.zero}
	}
	row.Positive, row.BelowOne = u.mark(row.Positive, k.positive), u.mark(row.BelowOne, k.belowOne)
	for i, s := range u.Focus {
		if k.zero != nil && k.zero[s] {
			row.Values[i] = interval.Point(0)
		} else if k.one != nil && k.one[s] {
			row.Values[i] = interval.Point(1)
		}
	}
}

// mark adds the focus states of a set to some marks. Either may be nil.
func (t *task) mark(marks, set chain.Set) chain.Set {
	switch {
	case set == nil:
		return marks
	case marks == nil:
		return chain.Pick(set, t.Focus)
	}
	return marks.Or(chain.Pick(set, t.Focus))
}

// extremes returns the states whose chance is above 0, and those whose chance
// is below 1, with a bound on time alone.
func (u *until) extremes(time span.Span) (positive, belowOne chain.Set) {
	positive, belowOne = u.possible, u.goal.Not()
	if time.Endless() {
		belowOne = u.canReach(u.possible.Not(), u.stay.Minus(u.goal))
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

// withReward reasons about a window with a binding reward bound.
func (u *until) withReward(w query.Window) knowledge {
	// The chance is at most that without the reward bound.
	possible, belowOne := u.extremes(w.Time)
	k := knowledge{zero: possible.Not(), belowOne: belowOne}
	if !w.Time.FromZero() || !w.Reward.FromZero() {
		return k
	}
	k.one = u.goal
	if u.Extreme {
		k.positive = u.chain.Affordable(u.stay.Minus(u.goal), u.goal, w.Reward.High, w.Reward.HighOpen)
		k.zero = k.positive.Not()
	}
	if u.Extreme && w.Time.Endless() {
		k.belowOne = belowOne.Or(u.mayOverspend(w.Reward))
		if !u.chain.HasRandom() {
			k.one = k.belowOne.Not()
		}
	}
	return k
}

// mayOverspend returns states from which, given time, a path may earn more than
// a span allows before it meets the goal. With fixed impulses it finds them all.
func (u *until) mayOverspend(reward span.Span) chain.Set {
	c, live := u.chain, u.possible.Minus(u.goal)
	b := chain.NewBuilder(c, c.Len(), len(c.To))
	for s := range int32(c.Len()) {
		b.State(0)
		for e := c.Start[s]; e < c.Start[s+1] && live[s]; e++ {
			b.Transition(c.To[e], c.Rate[e], c.KindOf(e))
		}
	}
	paths := b.Chain()

	// Each component comes after those that it can reach, so one pass finds the largest totals.
	cs, totals := paths.Components(), exact.NewTotals()
	largest, limitless := make([]exact.Total, len(cs.Bottom)), make(chain.Set, len(cs.Bottom))
	for _, s := range cs.States {
		own := cs.Of[s]
		limitless[own] = limitless[own] || live[s] && c.RewardOf(s) > 0 // a sojourn can be of any length
		for e := paths.Start[s]; e < paths.Start[s+1]; e++ {
			next := cs.Of[paths.To[e]]
			repeats := next == own && paths.Pays(e)
			limitless[own] = limitless[own] || limitless[next] || repeats || isLimitless(paths, e)
			sum := totals.Add(largest[next], paths.ImpulseOf(e))
			if !repeats && totals.Compare(sum, largest[own]) > 0 {
				largest[own] = sum
			}
		}
	}
	return chain.SetOf(c.Len(), func(s int32) bool {
		return limitless[cs.Of[s]] || !totals.Fits(largest[cs.Of[s]], reward.High, reward.HighOpen)
	})
}

// isLimitless reports whether the impulse of a transition can exceed any amount.
func isLimitless(c *chain.Chain, e int32) bool {
	for _, l := range c.Distribution(chain.ImpulseKind{Random: c.RandomOf(e)}) {
		if math.IsInf(l.Most(), 1) {
			return true
		}
	}
	return false
}
