package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
)

// A route is the reduction that a window takes. docs/bounds.md derives each.
type route int

const (
	impossible   route = iota
	timeOnly           // the reward bound cannot bind
	snapshot           // the window is one point in time
	firstPassage       // the first entry into the goal decides
	dual               // reward can take the place of time
	lateWindow         // an upper reward bound, and a goal that is visited once
	lastVisit          // a lower reward bound, and nothing earned between visits
	bothEnds           // both, and no impulse can jump over the window
	counted            // impulses alone, which become part of the state
	discretized        // no reduction applies
	routes
)

// route drops the bounds of w that cannot bind, and says what is left to do.
func (u *until) route(w *query.Window) route {
	time, reward := &w.Time, &w.Reward
	switch {
	case time.Empty() || reward.Empty() || time.High == 0 && !reward.Holds(0):
		return impossible
	case reward.Unlimited() || time.High == 0:
		*reward = span.All
		return timeOnly
	case !reward.FromZero() && u.waiting().Within(time.High, reward.Low, !reward.LowOpen):
		return impossible
	}
	u.loosenReward(w)
	plain := time.FromZero() && reward.FromZero()
	switch {
	case reward.Unlimited():
		return timeOnly
	case u.Abilities.Grid && (!plain || time.Endless()):
		return discretized
	case time.Low == time.High:
		return snapshot
	case plain || u.goalIsFinal():
		return firstPassage
	}
	return u.routeLowerBounds(w)
}

// loosenReward drops the lower reward bound if every path has met it when the
// window opens, and the upper one if no path can pass it.
func (u *until) loosenReward(w *query.Window) {
	time, reward := w.Time, &w.Reward
	if !reward.FromZero() {
		least, _ := u.rates()
		if exact.Fits(exact.Rat(reward.Low), exact.Product(least, time.Low), reward.LowOpen) {
			reward.Low, reward.LowOpen = 0, false
		}
	}
	paths := u.waiting
	if time.FromZero() && reward.FromZero() {
		paths = u.passage
	}
	if paths().Within(time.High, reward.High, reward.HighOpen) {
		reward.High, reward.HighOpen = math.Inf(1), false
	}
}

// loosenTime does the same for the bounds on time, which those on reward may imply.
func (u *until) loosenTime(w *query.Window) {
	time, reward := &w.Time, w.Reward
	if u.waiting().Within(time.Low, reward.Low, !reward.LowOpen) {
		time.Low, time.LowOpen = 0, false
	}
	least, _ := u.rates()
	bounded := !time.Endless() && !reward.Endless()
	if bounded && u.hasDual() && exact.Fits(exact.Rat(reward.High), exact.Product(least, time.High), true) {
		time.High, time.HighOpen = math.Inf(1), false
	}
}

// routeLowerBounds routes a window that opens late, or needs some reward, when a
// path may wait in the goal for that.
func (u *until) routeLowerBounds(w *query.Window) route {
	if u.inTimeAlone(w) {
		return u.route(w)
	}
	u.loosenTime(w)
	v, time, reward := u.visits(), w.Time, w.Reward
	hasEngine := !time.Endless() || u.Abilities.Delegates // the others need the duality of time and reward
	upperReduces := hasEngine && (time.FromZero() || v.single)
	lowerReduces := hasEngine && (time.Low == 0 && v.quietBetween || v.single)
	switch {
	case time.Unlimited() && u.hasDual():
		return dual
	case reward.FromZero() && upperReduces:
		return lateWindow
	case reward.Endless() && lowerReduces:
		return lastVisit
	case upperReduces && lowerReduces && v.cannotJump(reward):
		return bothEnds
	case u.isCountable():
		return counted
	}
	return discretized
}

// inTimeAlone turns the reward bounds of w into bounds on time, if reward is
// time at a fixed rate and the quotients have floats that stand for them.
func (u *until) inTimeAlone(w *query.Window) bool {
	least, most := u.rates()
	if least != most || least == 0 || u.waiting().HasImpulses() {
		return false
	}
	times := w.Reward
	for _, end := range []*float64{&times.Low, &times.High} {
		if math.IsInf(*end, 1) {
			continue
		}
		quotient := exact.Quo(exact.Rat(*end), exact.Rat(least))
		*end = exact.Ceil(quotient)
		if exact.Rat(*end).Cmp(quotient) != 0 {
			return false
		}
	}
	*w = query.Window{Time: w.Time.Meet(times), Reward: span.All}
	return true
}

// rates returns the least and the greatest reward rate of the states in which a successful path can wait.
func (u *until) rates() (least, most float64) {
	q := u.waiting()
	least = math.MaxFloat64
	for s, role := range q.Value {
		if role >= outside {
			least, most = min(least, q.RewardOf(int32(s))), max(most, q.RewardOf(int32(s)))
		}
	}
	return least, most
}

// goalIsFinal reports whether a path that may wait in the goal stays there for
// ever and earns nothing. Its first entry then decides the formula.
func (u *until) goalIsFinal() bool {
	q := u.waiting()
	leaves := func(to int32) bool { return q.Value[to] != inside }
	for _, s := range q.having(inside).Members() {
		if q.Earns(s) || slices.ContainsFunc(q.To[q.Start[s]:q.Start[s+1]], leaves) {
			return false
		}
	}
	return true
}
