package explore

import (
	"maps"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// Ceiling implements mrm.Source. It adds up the items as if all their guards held at once.
func (s *source) Ceiling(reward int) mrm.Ceiling {
	if reward == mrm.Clock {
		return mrm.Ceiling{Rate: 1}
	}
	const rounding = 1 + 1e-9 // covers the sums here and in a state, and their tidying
	structure, err := s.rewards[reward]()
	if err != nil { // which whoever uses the structure will meet
		return mrm.Ceiling{Rate: math.Inf(1), Impulses: math.Inf(1)}
	}
	variables := make([]expr.Range, len(s.model.Layout.Variables))
	for slot, v := range s.model.Layout.Variables {
		variables[slot] = expr.Range{Low: float64(v.Low), High: float64(v.High)}
		if v.Unbounded {
			variables[slot] = expr.Anything
		}
	}
	ceiling := mrm.Ceiling{Rate: rounding * most(structure.Rates, variables)}
	bothEnds := slices.Repeat(variables, 2)
	for _, action := range slices.Sorted(maps.Keys(structure.Impulses)) {
		impulse := most(structure.Impulses[action], bothEnds)
		if impulse == 0 {
			continue
		}
		rate := s.MostRate(action, variables)
		if rate > 0 {
			ceiling.Impulses += rounding * rate * impulse
		}
	}
	return ceiling
}

// most bounds the sum of some items, or of their means.
func most(items []Item, variables []expr.Range) (sum float64) {
	for _, item := range items {
		if item.Range == nil {
			return math.Inf(1)
		}
		sum += max(item.Range(variables).High, 0)
	}
	return sum
}
