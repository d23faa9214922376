package explore

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Structure is a reward structure. The items that apply in a state add up.
type Structure struct {
	Name  string
	Rates []Item
	// Impulses has the items of each action, or is empty.
	Impulses [][]Item
	// Err is a mistake in the structure that matters only if it is used.
	Err error
}

// An Item has a Value or, for an impulse, a distribution to Draw from.
type Item struct {
	Guard func(*expr.Env) bool
	Value func(*expr.Env) float64
	Draw  func(*expr.Env) law.Law
	// Range bounds the Value, or the mean of what is drawn. It is nil if nothing does.
	Range expr.Ranger
	// Literal says that the value is a number as the user wrote it.
	Literal bool
	Pos     logic.Pos
}

func (s *Structure) items(action uint16) []Item {
	if int(action) >= len(s.Impulses) {
		return nil
	}
	return s.Impulses[action]
}

// pays reports whether the structure has impulses.
func (s *Structure) pays() bool {
	return slices.ContainsFunc(s.Impulses, func(items []Item) bool { return len(items) > 0 })
}

// draws reports whether it has random ones.
func (s *Structure) draws() bool {
	return slices.ContainsFunc(slices.Concat(s.Impulses...), func(item Item) bool { return item.Draw != nil })
}

// An adder sums items. It remembers recent results of exact.Tidy, which is slow.
type adder [256]struct{ raw, tidy float64 }

func (a *adder) tidy(x float64) float64 {
	entry := &a[uint8(math.Float64bits(x)*golden>>56)]
	if entry.raw != x {
		entry.raw, entry.tidy = x, exact.Tidy(x)
	}
	return entry.tidy
}

// total adds up the items that apply in a state. A computed sum is rounded to
// the decimal that it stands for, so that 0.1 + 0.2 fits a bound of 0.3.
func (a *adder) total(items []Item, env *expr.Env) (fixed float64, random law.Sum) {
	var last *Item
	computed := false
	for i := range items {
		item := &items[i]
		if !item.Guard(env) {
			continue
		}
		computed = last != nil || !item.Literal
		last = item
		if item.Value != nil {
			fixed += item.Value(env)
			continue
		}
		drawn := item.Draw(env)
		if drawn.Name == law.Dirac {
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
