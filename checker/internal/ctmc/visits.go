package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// This file has the routes of a window with lower bounds in which a path may wait
// in the goal. They depend on what can happen between its visits there.

// visits describes how paths enter and leave the goal.
type visits struct {
	// single says that no path leaves the goal and comes back.
	single bool
	// quietBetween says that a path earns nothing between leaving the goal and the
	// transition that brings it back. quietBefore says the same before the first visit.
	quietBetween, quietBefore bool
	// jump is the largest impulse on the way from one moment in the goal to the next.
	jump float64
}

func describeVisits(q *reduced) *visits {
	v := &visits{single: true, quietBetween: true, quietBefore: true}
	visited := q.Reachable(q.having(inside).Members(), nil)
	for _, s := range q.having(outside, inside).Members() {
		earnsOutside := q.Value[s] == outside && q.RewardOf(s) > 0
		for e := q.Start[s]; e < q.Start[s+1]; e++ {
			earnsOutside = earnsOutside || q.Value[q.To[e]] == outside && q.Pays(e)
			if visited[s] && q.RandomOf(e) != 0 {
				v.jump = math.Inf(1)
			} else if visited[s] {
				v.jump = max(v.jump, q.ImpulseOf(e))
			}
		}
		v.single = v.single && !(visited[s] && q.Value[s] == outside)
		v.quietBetween = v.quietBetween && !(visited[s] && earnsOutside)
		v.quietBefore = v.quietBefore && !earnsOutside
	}
	return v
}

// cannotJump reports whether a path that has less than the span at one moment
// in the goal, and more at a later one, must have met it in the goal.
func (v *visits) cannotJump(reward span.Span) bool {
	if reward.FromZero() || reward.Endless() || math.IsInf(v.jump, 1) {
		return false
	}
	width := exact.Sub(exact.Rat(reward.High), exact.Rat(reward.Low))
	return exact.Fits(exact.Rat(v.jump), width, reward.LowOpen && reward.HighOpen)
}

// lateTerms expands windows with an upper reward bound alone, for a goal that is
// visited once. A path either is in the goal when the window opens, or enters it later.
func (u *until) lateTerms() expansion {
	there, met := splitByRate(u.waitingInGoal()), &event{Question: u.passage().Question}
	return func(w query.Window) (terms, opposite []term) {
		terms = met.within(w.Time.High, w.Reward)
		if w.Time.FromZero() {
			return terms, nil
		}
		terms = append(terms, minus(met.within(w.Time.Low, w.Reward)...)...)
		return append(terms, there.atEdge(w.Time.Low, w.Time.LowOpen, w.Reward)...), nil
	}
}

// A split is an event, and its parts in which reward is being earned and is not.
type split struct{ all, earning, idle *event }

func splitByRate(e *event) split {
	earning := chain.SetOf(e.Len(), func(s int32) bool { return e.RewardOf(s) > 0 })
	return split{
		all:     e,
		earning: newEvent(e.Chain, e.Goal().And(earning), e.Focus),
		idle:    newEvent(e.Chain, e.Goal().Minus(earning), e.Focus),
	}
}

// atEdge is within, for a one-sided span at an end of the time window. If that
// time is left out, a path that earns is in the span just inside the window only
// if it is not exactly at the span's end.
func (s split) atEdge(time float64, leftOut bool, reward span.Span) []term {
	open := reward
	open.LowOpen, open.HighOpen = !reward.FromZero(), !reward.Endless()
	if !leftOut || open == reward {
		return s.all.within(time, reward)
	}
	return append(s.earning.within(time, open), s.idle.within(time, reward)...)
}

// lastVisitTerms expands windows with a lower reward bound alone. A path has most
// at its last moment in the goal, and nothing is earned between visits. So all
// that matters is whether it has visited the goal, and its reward when the window closes.
func (u *until) lastVisitTerms() expansion {
	seen, over := u.history()
	parts := splitByRate(seen)
	var ever, stuck *event
	return func(w query.Window) (terms, opposite []term) {
		switch {
		case w.Time.Endless():
			if ever == nil {
				ever, stuck = u.outcomes(seen)
			}
			terms = append(ever.within(w.Time.High, span.All), minus(stuck.short(w.Time.High, w.Reward))...)
		case w.Time.Low == 0 && !w.Time.HighOpen:
			return seen.within(w.Time.High, w.Reward), seen.otherwise(w.Time.High, w.Reward)
		default:
			terms = parts.atEdge(w.Time.High, w.Time.HighOpen, w.Reward)
		}
		if w.Time.Low > 0 && over.Goal().Any() { // the visit may have ended before the window opens
			terms = append(terms, minus(over.within(w.Time.Low, w.Reward)...)...)
		}
		return terms, nil
	}
}

// history returns two events on one chain: that the path has been in the goal, and
// that it has been there and ended. Paths that have ended earn nothing.
func (u *until) history() (seen, over *event) {
	q := u.waiting()
	ended := q.having(lost, final)
	rewards := q.Rewards
	rewards.Reward = slices.Clone(q.Reward)
	for s := 0; s < len(rewards.Reward); s++ {
		if ended[s] {
			rewards.Reward[s] = 0
		}
	}
	c := q.With(rewards)
	if u.visits().quietBefore { // a path with any reward has been in the goal
		return newEvent(c, chain.Full(q.Len()), q.Focus), newEvent(c, ended, q.Focus)
	}

	const notYet, visited = 0, 1
	inGoal := q.having(final, inside)
	enter := func(s, mode int32) chain.Pair {
		if inGoal[s] {
			mode = visited
		}
		return chain.Pair{State: s, Mode: mode}
	}
	var starts []chain.Pair
	for _, s := range q.Focus {
		starts = append(starts, enter(s, notYet))
	}
	// Nothing limits this product or scales its rates, so it cannot fail.
	flagged, _ := c.Product(chain.Automaton{Moves: func(list []chain.Move, from chain.Pair) []chain.Move {
		for e := c.Start[from.State]; e < c.Start[from.State+1]; e++ {
			list = append(list, c.Follow(e, enter(c.To[e], from.Mode).Mode))
		}
		return list
	}}, starts)
	hasVisited := flagged.Where(func(p chain.Pair) bool { return p.Mode == visited })
	hasEnded := flagged.Where(func(p chain.Pair) bool { return ended[p.State] })
	return newEvent(flagged.Chain, hasVisited, flagged.Starts), newEvent(flagged.Chain, hasVisited.And(hasEnded), flagged.Starts)
}

// outcomes returns two first passages: into an event that lasts, and into its
// states that can earn no more. Almost every other path earns without limit.
func (u *until) outcomes(lasting *event) (ever, stuck *event) {
	t := u.on(lasting.Chain, lasting.Focus)
	all, goal := chain.Full(lasting.Len()), lasting.Goal()
	ever = &event{Question: t.between(all, goal).passage().Question}
	stuck = &event{Question: t.between(all, goal.Minus(t.able())).passage().Question}
	return ever, stuck
}

// byBothEnds solves windows with two reward bounds. A path that is in the goal in
// time meets at least one of them there, and it succeeds if it meets both.
func (u *until) byBothEnds(windows []query.Window) ([]query.Row, error) {
	const parts = 3
	var simpler []query.Window
	for _, w := range windows {
		simpler = append(simpler,
			query.Window{Time: w.Time, Reward: span.Above(w.Reward.Low, w.Reward.LowOpen)},
			query.Window{Time: w.Time, Reward: span.Span{High: w.Reward.High, HighOpen: w.Reward.HighOpen}},
			query.Window{Time: w.Time, Reward: span.All})
	}
	found, err := u.split(parts).solve(simpler, false)
	if err != nil {
		return nil, err
	}
	rows := u.alike(len(windows), interval.Point(0))
	for k := range rows {
		lower, upper, either := found[parts*k], found[parts*k+1], found[parts*k+2]
		accumulate(&rows[k], lower, false)
		accumulate(&rows[k], upper, false)
		accumulate(&rows[k], either, true)
	}
	return rows, nil
}
