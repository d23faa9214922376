package ctmc

import (
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// An until is a task whose operands are known as sets.
type until struct {
	*task
	stay, goal chain.Set
	// possible marks the states with a path to the goal through stay: the complement of Prob0.
	possible chain.Set
	// passage ends paths when they first meet the goal, and waiting lets them go on.
	passage, waiting func() *reduced
	// visits describes how the paths of waiting enter and leave the goal.
	visits func() *visits
}

// A reduced question has lost the states that do not matter.
type reduced struct {
	chain.Question
	chain.Ceiling
}

// The values of the waiting question give each state's role.
const (
	lost    = 0 // the path has failed
	final   = 1 // in the goal, but the path may not go on
	outside = 2 // outside the goal, and the path may go on
	inside  = 3 // in the goal, and the path may go on
)

// having returns the states of the waiting question that have one of some roles.
func (q *reduced) having(roles ...float64) chain.Set {
	return chain.SetOf(q.Len(), func(s int32) bool { return slices.Contains(roles, q.Value[s]) })
}

func (t *task) until() ([]query.Row, error) {
	stay, err := t.where(t.Stay)
	if err != nil {
		return nil, err
	}
	goal, err := t.where(t.Goal)
	if err != nil {
		return nil, err
	}
	if t.Budgets != nil {
		return t.budgeted(stay, goal)
	}
	return t.between(stay, goal).solve(t.Windows, t.Complement)
}

func (t *task) between(stay, goal chain.Set) *until {
	u := &until{task: t, stay: stay, goal: goal, possible: t.canReach(goal, stay)}
	reduce := func(values []float64, live chain.Set) *reduced {
		q := chain.Question{Chain: t.chain, Value: values, Focus: t.Focus}.Cut(live)
		return &reduced{q, q.Ceiling()}
	}
	u.passage = sync.OnceValue(func() *reduced { return reduce(goal.Indicator(), u.possible.Minus(goal)) })
	u.waiting = sync.OnceValue(func() *reduced {
		roles, live := goal.Indicator(), u.possible.And(stay)
		for _, s := range live.Members() {
			roles[s] += outside // which makes a state of the goal inside
		}
		return reduce(roles, live)
	})
	u.visits = sync.OnceValue(func() *visits { return describeVisits(u.waiting()) })
	return u
}

// split returns u with the error of one of so many parts of its result.
func (u *until) split(parts int) *until {
	part := *u
	part.task = u.sharing(parts)
	return &part
}

// canReach saves turning the chain round where the answer is plain.
func (t *task) canReach(targets, through chain.Set) chain.Set {
	if targets.All() || !targets.Any() {
		return targets
	}
	return t.reacher.CanReach(targets, through)
}

// solve sends each window along its route, sharing work within a route.
func (u *until) solve(windows []query.Window, complement bool) ([]query.Row, error) {
	var groups [routes][]int32
	windows = slices.Clone(windows)
	for i := range windows {
		r := u.route(&windows[i])
		groups[r] = append(groups[r], int32(i))
	}
	rows := make([]query.Row, len(windows))
	for r, members := range groups {
		if len(members) == 0 {
			continue
		}
		found, err := u.follow(route(r), chain.Pick(windows, members), complement)
		if err != nil {
			return nil, err
		}
		for k, i := range members {
			rows[i] = found[k]
			u.reason(&rows[i], route(r), windows[i], complement, len(windows) == 1)
		}
	}
	return rows, nil
}

// follow solves the windows of one route. Where it can, it finds a complement
// directly, so that a small one keeps its digits.
func (u *until) follow(r route, windows []query.Window, complement bool) (rows []query.Row, err error) {
	switch {
	case r == impossible:
		rows = u.alike(len(windows), interval.Point(0))
	case u.GraphOnly:
		rows = u.alike(len(windows), interval.Between(0, 1))
	case r == timeOnly:
		return u.timed(windows, complement)
	case r == snapshot:
		return u.sum(windows, complement, u.snapshotTerms())
	case r == firstPassage:
		return u.sum(windows, complement, u.passageTerms())
	case r == lateWindow:
		return u.sum(windows, complement, u.lateTerms())
	case r == lastVisit:
		return u.sum(windows, complement, u.lastVisitTerms())
	case r == dual:
		return u.byDual(windows, complement)
	case r == bothEnds:
		rows, err = u.byBothEnds(windows)
	case r == counted:
		return u.byCounting(windows, complement)
	default:
		rows, err = u.discretize(windows)
	}
	return complemented(rows, complement), err
}

// alike returns so many rows with one value throughout.
func (u *until) alike(count int, value interval.Interval) []query.Row {
	rows := make([]query.Row, count)
	for k := range rows {
		rows[k] = query.Row{Values: interval.Fill(len(u.Focus), value), Method: byGraph}
	}
	return rows
}

// complemented turns the rows into those of the opposite event, if that is wanted.
func complemented(rows []query.Row, wanted bool) []query.Row {
	for k := 0; k < len(rows) && wanted; k++ {
		rows[k] = rows[k].Complemented()
	}
	return rows
}
