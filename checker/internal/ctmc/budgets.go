package ctmc

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// A budget is a bound on the rewards of a chain.
type budget struct {
	*chain.Chain
	span span.Span
}

// budgets returns the question's further budgets.
func (t *task) budgets() ([]budget, error) {
	var list []budget
	for _, b := range t.Budgets {
		c, err := t.Model.Rewarded(t.job, b.Reward)
		if err != nil {
			return nil, err
		}
		list = append(list, budget{c, b.Span})
	}
	return list, nil
}

// budgeted solves an until with several reward bounds. All but one are counted in
// the state, so at most one may have reward rates or random impulses.
func (t *task) budgeted(stay, goal chain.Set) ([]query.Row, error) {
	further, err := t.budgets()
	if err != nil {
		return nil, err
	}
	horizon := chain.Largest(t.Times())
	var counted, uncountable []budget
	for _, b := range further {
		u := t.on(b.Chain, t.Focus).between(stay, goal)
		switch {
		case !u.mayBind(b.span, horizon):
		case u.isCountable():
			counted = append(counted, b)
		default:
			uncountable = append(uncountable, b)
		}
	}
	first := t.between(stay, goal)
	if len(uncountable) == 0 {
		return first.solveCounting(counted, t.Windows)
	}

	// The windows' own budget joins the counted ones, and so each window needs its own chain.
	other := t.on(uncountable[0].Chain, t.Focus).between(stay, goal)
	var rows []query.Row
	for _, w := range t.Windows {
		all, binds := counted, first.mayBind(w.Reward, w.Time.High)
		if binds {
			all = append(slices.Clip(counted), budget{t.chain, w.Reward})
		}
		if len(uncountable) > 1 || binds && !first.isCountable() {
			return nil, query.DeclineWindows("several budgets have a numerical method only if " +
				"at most one of their structures has reward rates or random impulses")
		}
		found, err := other.solveCounting(all, []query.Window{{Time: w.Time, Reward: uncountable[0].span}})
		if err != nil {
			return nil, err
		}
		rows = append(rows, found...)
	}
	return rows, nil
}

// mayBind reports whether a reward can lie outside a span by some time. Another
// budget may keep a path waiting in the goal, so its first entry is not enough.
func (u *until) mayBind(reward span.Span, time float64) bool {
	return !reward.FromZero() || !u.waiting().Within(time, reward.High, reward.HighOpen)
}

// isCountable reports whether a successful path earns only fixed impulses.
func (u *until) isCountable() bool {
	_, most := u.rates()
	return most == 0 && !u.waiting().HasRandom()
}

// solveCounting solves windows on the chain that also counts the impulses of some budgets.
func (u *until) solveCounting(budgets []budget, windows []query.Window) ([]query.Row, error) {
	horizon := 0.0
	for _, w := range windows {
		horizon = max(horizon, w.Time.High)
	}
	p := &pairing{until: u, origin: chain.Identity(len(u.chain.To))}
	for _, b := range budgets {
		impulse := make([]float64, len(p.origin))
		for e, origin := range p.origin {
			impulse[e] = b.ImpulseOf(origin)
		}
		next, err := p.count(counter{impulse, b.span}, horizon)
		if err != nil {
			return nil, err
		}
		next.origin, next.cuts = chain.Pick(p.origin, next.origin), next.cuts+p.cuts
		p = next
	}
	return p.solve(windows, u.Complement)
}
