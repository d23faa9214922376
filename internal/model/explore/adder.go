package explore

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
)

// An adder sums a structure's items, for one goroutine.
type adder struct {
	*indexed
	layout *mrm.Layout
	// byAction is a quicker form of the map of impulses.
	byAction   []*itemList
	candidates []int32
	// ends has the variables at both ends of a transition.
	ends expr.Env
	// tidied remembers recent results of exact.Tidy, which is slow.
	tidied [256]struct{ raw, tidy float64 }
}

func (s *source) newAdder(x *indexed) *adder {
	a := &adder{indexed: x, layout: s.model.Layout, byAction: make([]*itemList, len(s.model.Actions))}
	for action, list := range x.impulses {
		a.byAction[action] = list
	}
	if x.ReadsTarget {
		a.ends.Vars = make([]int, 2*len(a.layout.Variables))
	}
	return a
}

// rate returns the reward rate of a state.
func (a *adder) rate(env *expr.Env) float64 {
	rate, _ := a.total(a.rates, env)
	return rate
}

// paysOn reports whether an action has impulses.
func (a *adder) paysOn(action uint16) bool { return action != stuck && a.byAction[action] != nil }

// impulse returns that of a move from a state to a packed target. The structure must pay on its action.
func (a *adder) impulse(action uint16, env *expr.Env, target []uint64) (fixed float64, random distribution.Sum) {
	if !a.ReadsTarget {
		return a.total(a.byAction[action], env)
	}
	n := copy(a.ends.Vars, env.Vars)
	a.layout.Unpack(a.ends.Vars[n:], target)
	a.ends.Fault = env.Fault
	fixed, random = a.total(a.byAction[action], &a.ends)
	env.Fault = a.ends.Fault
	return fixed, random
}

func (a *adder) tidy(x float64) float64 {
	entry := &a.tidied[uint8(math.Float64bits(x)*golden>>56)]
	if entry.raw != x {
		entry.raw, entry.tidy = x, exact.Tidy(x)
	}
	return entry.tidy
}

// total adds up the items that apply in a state. A computed sum is rounded to
// the decimal that it stands for, so that 0.1 + 0.2 fits a bound of 0.3.
func (a *adder) total(list *itemList, env *expr.Env) (fixed float64, random distribution.Sum) {
	count := len(list.items)
	if list.index != nil {
		a.candidates = list.index.Candidates(a.candidates, env.Vars)
		count = len(a.candidates)
	}
	var last *Item
	computed := false
	for i := range count {
		if list.index != nil {
			i = int(a.candidates[i])
		}
		item := &list.items[i]
		if !item.Guard.Holds(env) {
			continue
		}
		computed = last != nil || !item.Literal
		last = item
		if item.Value != nil {
			fixed += item.Value(env)
			continue
		}
		drawn := item.Draw(env)
		if drawn.Name == distribution.Dirac {
			fixed += drawn.A
		} else {
			random = append(random, drawn)
		}
	}
	if !(fixed >= 0 && fixed <= math.MaxFloat64) && env.Fault == nil {
		env.Fault = tree.Errorf(last.Pos, "the reward is %g; it must be finite, and not negative or NaN", fixed)
	}
	if computed {
		fixed = a.tidy(fixed)
	}
	return fixed, random
}
