package checker

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/logic"
)

// This file warns of formulas that are valid, but are likely to ask something other than what was meant.

// warnOfTraps looks at each P operator of a formula that is asked in a focus.
func (r *run) warnOfTraps(root *node, f focus) {
	// A quantile compiles a sample of its formula, but the user should see the variable.
	written := map[*node]logic.Expr{}
	root.each(func(n *node) {
		if q, isQuantile := n.source.(*logic.Quantile); isQuantile {
			written[n.quantile.sample] = q.X
		}
		p, isProbability := cmp.Or(written[n], n.source).(*logic.Probability)
		if !isProbability || n.operator == nil || n.operator.kind != query.Until {
			return
		}
		o := n.operator
		switch watches := p.Path.Op == "G" || p.Path.Op == "W"; {
		case p.Path.Op == "G" && o.limitsReward() && o.goal.isConstant(false):
			r.warnOfWindow(o, p.Path, "G true holds on every path, whatever it earns")
		case watches && o.limitsReward():
			r.job.Warnf("a reward bound under G or W only limits the window in which the condition must hold, " +
				"so a path that overspends can still satisfy the formula. " +
				`To ask that ok holds until time t and the cost stays within r, write P=? [ ok U[t,t],{"cost"}<=r ok ]`)
		case !watches && !onlyFromBelow(p.Path) && r.decidedOnOpening(o, n == root, f):
			r.warnOfWindow(o, p.Path, fmt.Sprintf("%s is satisfied by one moment inside its bounds, "+
				"so this formula is decided at time %v, whatever happens later", p.Path.Op, o.window.Time.Low))
		}
	})
}

// isConstant reports whether n has the given truth in every state, by its form alone.
func (n *node) isConstant(truth bool) bool {
	return n.plain != nil && n.plain.Constant && n.plain.Holds(nil) == truth
}

// onlyFromBelow reports whether a path has a lower bound without an upper one.
// That is a fair question even where a sweep gives the bound the value 0.
func onlyFromBelow(p logic.Path) bool {
	intervals := []logic.Interval{p.Time, p.Reward}
	for b := p.Also; b != nil; b = b.Also {
		intervals = append(intervals, b.Reward)
	}
	return slices.ContainsFunc(intervals, func(i logic.Interval) bool { return i.Low != nil && i.High == nil })
}

// decidedOnOpening reports whether an until has upper bounds that cannot matter, because
// its goal holds when its window opens. Outermost says that it is asked only in the focus.
func (r *run) decidedOnOpening(o *operator, outermost bool, f focus) bool {
	time := o.window.Time
	mustEarn := !o.window.Reward.Holds(0) ||
		slices.ContainsFunc(o.budgets, func(b query.Budget) bool { return !b.Span.Holds(0) })
	switch {
	case mustEarn || time.Low == time.High:
		return false
	case time.Endless() && !(time.FromZero() && o.limitsReward()): // no bound was expected to matter
		return false
	case o.goal.isConstant(true):
		return true
	case !time.FromZero() || !outermost || o.goal.plain == nil || !r.settings.reportsInitialStates():
		return false
	}
	// A deadline for a goal that happens to hold at the start is a fair question, as in a sweep over the goal.
	// With a budget, or as in "up U<=t up", the bounds were meant to apply to the whole stretch of time.
	if !o.limitsReward() && o.stay.source.String() != o.goal.source.String() {
		return false
	}
	atStart, err := r.lookUp(*o.goal.plain, f)
	return err == nil && !slices.Contains(atStart.truths, no)
}

// warnOfWindow states a fault, and shows the path formula that speaks of the end of the time window.
// It warns once for all the bounds of a sweep.
func (r *run) warnOfWindow(o *operator, p logic.Path, fault string) {
	if r.warned[o.key] {
		return
	}
	r.warned[o.key] = true
	end := "t"
	if !o.window.Time.Endless() {
		end = p.Time.High.String()
	}
	meant := "F=" + end
	if p.Op == "U" && !o.stay.isConstant(true) {
		meant = fmt.Sprintf("%s U=%s", p.Left, end)
	}
	budget := &logic.Budget{Reward: p.Reward, Also: p.Also}
	for i := 0; budget != nil; i, budget = i+1, budget.Also {
		reward := o.reward
		if i > 0 {
			reward = o.budgets[i-1].Reward
		}
		if high := budget.Reward.High; high != nil && reward >= 0 {
			relation := map[bool]string{false: "<=", true: "<"}[budget.Reward.HighOpen]
			meant += fmt.Sprintf(`,{"%s"}%s%s`, r.model.RewardNames()[reward], relation, high)
		}
	}
	r.job.Warnf("%s. To ask about the whole time up to %s, write %s %s", fault, end, meant, p.Right)
}
