package ctmc

import (
	"math"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// An until is a task whose operands are known as sets.
type until struct {
	*task
	stay, goal chain.Set
	// hopeful marks the states with a path to the goal through stay.
	hopeful chain.Set
	// passage ends paths when they first meet the goal, and waiting lets them go on.
	passage, waiting func() *reduced
}

// A reduced question has lost the states that do not matter.
type reduced struct {
	chain.Question
	chain.Ceiling
}

// The values in the waiting question are sums of these.
const (
	isGoal = 1
	isStay = 2
)

func (t *task) until() ([]query.Row, error) {
	stay, err := t.where(t.Stay)
	if err != nil {
		return nil, err
	}
	goal, err := t.where(t.Goal)
	if err != nil {
		return nil, err
	}
	return t.between(stay, goal).solve(t.Windows, t.Complement)
}

func (t *task) between(stay, goal chain.Set) *until {
	u := &until{task: t, stay: stay, goal: goal, hopeful: t.canReach(goal, stay)}
	reduce := func(values []float64, live chain.Set) *reduced {
		q := chain.Question{Chain: t.chain, Value: values, Focus: t.Focus}.Cut(live)
		return &reduced{q, q.Ceiling()}
	}
	u.passage = sync.OnceValue(func() *reduced { return reduce(goal.Indicator(), u.hopeful.Minus(goal)) })
	u.waiting = sync.OnceValue(func() *reduced {
		values, live := goal.Indicator(), u.hopeful.And(stay)
		for _, s := range live.Members() {
			values[s] += isStay
		}
		return reduce(values, live)
	})
	return u
}

// canReach saves turning the chain round where the answer is plain.
func (t *task) canReach(targets, through chain.Set) chain.Set {
	if targets.All() || !targets.Any() {
		return targets
	}
	return t.reverse().CanReach(targets, through)
}

// A route is the reduction that a window takes.
type route int

const (
	impossible route = iota
	timeOnly
	firstPassage
	snapshot
	general
)

// solve sends each window along its route, sharing work within a route.
func (u *until) solve(windows []query.Window, complement bool) ([]query.Row, error) {
	rows, groups := make([]query.Row, len(windows)), [general + 1][]int32{}
	windows = slices.Clone(windows)
	for i := range windows {
		r := u.route(&windows[i])
		groups[r] = append(groups[r], int32(i))
	}
	for r, members := range groups {
		if len(members) == 0 {
			continue
		}
		var found []query.Row
		var err error
		switch group := chain.Pick(windows, members); route(r) {
		case impossible:
			for range group {
				found = append(found, query.Row{Values: make([]interval.Interval, len(u.Focus)), Method: byGraph})
			}
		case timeOnly:
			found, err = u.timed(group, complement)
		case firstPassage:
			found, err = u.firstPassage(group)
		case snapshot:
			found, err = u.snapshot(group)
		case general:
			found, err = u.general(group)
		}
		if err != nil {
			return nil, err
		}
		for k, i := range members {
			if rows[i] = found[k]; route(r) > timeOnly {
				u.reason(&rows[i], windows[i])
			}
			if complement && route(r) != timeOnly {
				rows[i] = rows[i].Complemented()
			}
		}
	}
	return rows, nil
}

// route drops the bounds of w that cannot bind, and says what is left to do.
func (u *until) route(w *query.Window) route {
	time, reward := &w.Time, &w.Reward
	switch {
	case time.Empty() || reward.Empty() || time.High == 0 && !reward.Holds(0):
		return impossible
	case reward.Unlimited() || time.High == 0:
		*reward = span.All
		return timeOnly
	}
	if !reward.FromZero() {
		if u.waiting().Within(time.High, reward.Low, !reward.LowOpen) {
			return impossible
		}
		if exact.Fits(exact.Rat(reward.Low), exact.Product(u.leastRate(), time.Low), reward.LowOpen) {
			reward.Low, reward.LowOpen = 0, false
		}
	}
	plain, limits := time.FromZero() && reward.FromZero(), u.waiting
	if plain {
		limits = u.passage
	}
	if limits().Within(time.High, reward.High, reward.HighOpen) {
		reward.High, reward.HighOpen = math.Inf(1), false
	}
	_, discretize := u.Engine.(numeric.Discretization)
	switch {
	case reward.Unlimited():
		return timeOnly
	case discretize && (!plain || time.Endless()):
		return general
	case time.Low == time.High:
		return snapshot
	case plain || u.goalIsFinal():
		return firstPassage
	}
	return general
}

// leastRate is the least reward rate of a state in which a successful path can wait.
func (u *until) leastRate() float64 {
	q, least := u.waiting(), math.MaxFloat64
	for s, value := range q.Value {
		if value >= isStay {
			least = min(least, q.RewardOf(int32(s)))
		}
	}
	return least
}

// goalIsFinal reports whether a path that may wait in the goal stays there for
// ever and earns nothing. Its first entry then decides the formula.
func (u *until) goalIsFinal() bool {
	q := u.waiting()
	for s := range int32(q.Len()) {
		leaves := func(to int32) bool { return q.Value[to] != isStay+isGoal }
		if !leaves(s) && (q.Earns(s) || slices.ContainsFunc(q.To[q.Start[s]:q.Start[s+1]], leaves)) {
			return false
		}
	}
	return true
}

// reason adds what the graph says about a window with a binding reward bound.
func (u *until) reason(row *query.Row, w query.Window) {
	for i, v := range row.Values {
		row.Values[i] = interval.Clamp(v, 0, 1)
	}
	if !u.exacting() {
		return
	}
	// The chance is at most that without the reward bound.
	positive, belowOne := u.extremes(w.Time)
	if w.Time.FromZero() && w.Reward.FromZero() {
		if live := u.hopeful.Minus(u.goal); w.Time.Endless() {
			// A state with a positive rate may be occupied until the budget is gone.
			belowOne = belowOne.Or(u.canReach(chain.SetOf(len(live), func(s int32) bool { return live[s] && u.chain.RewardOf(s) > 0 }), live))
		}
		if u.Extreme {
			u.settle(row, u.chain.Affordable(u.stay.Minus(u.goal), u.goal, w.Reward.High, w.Reward.HighOpen), nil)
		}
		for i, s := range u.Focus {
			if u.goal[s] {
				row.Values[i] = interval.Point(1)
			}
		}
	}
	row.BelowOne = chain.Pick(belowOne, u.Focus)
	for i, s := range u.Focus {
		if !positive[s] {
			row.Values[i] = interval.Point(0)
		}
	}
}
