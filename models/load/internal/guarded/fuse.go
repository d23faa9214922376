package guarded

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
)

// mostFused is the most combinations of branches for which a rule is multiplied
// out beforehand. The sieve then does the synchronising, at a bit for each combination.
const mostFused = 32

// mostFusedGroups limits the groups likewise, since fusing copies all those before each one.
const mostFusedGroups = 64

// fusible reports whether a rule has few enough groups and combinations, and no events.
func fusible(groups [][]command) bool {
	if len(groups) > mostFusedGroups {
		return false
	}
	combinations := 1
	for _, group := range groups {
		branches := 0
		for _, c := range group {
			if c.timed() {
				return false
			}
			branches += len(c.branches)
		}
		combinations *= branches
		if combinations > mostFused {
			return false
		}
	}
	return true
}

// fuse returns one command for each choice of one from each group.
func fuse(groups [][]command) []command {
	fused := groups[0]
	for _, group := range groups[1:] {
		var longer []command
		for _, a := range fused {
			for _, b := range group {
				longer = append(longer, a.with(b))
			}
		}
		fused = longer
	}
	return fused
}

func (a command) with(b command) command {
	both := command{tests: slices.Concat(a.tests, b.tests), rest: a.rest, cover: a.cover.And(b.cover), source: a.source}
	if a.rest == nil {
		both.rest = b.rest
	} else if b.rest != nil {
		both.rest = func(env *expr.Env) bool { return a.rest(env) && b.rest(env) }
	}
	for _, x := range a.branches {
		for _, y := range b.branches {
			both.branches = append(both.branches, x.with(y))
		}
	}
	return both
}

func (a branch) with(b branch) branch {
	both := branch{
		fixed: times(a.fixed, b.fixed), factors: slices.Concat(a.factors, b.factors),
		edits: slices.Clone(a.edits), checks: slices.Concat(a.checks, b.checks),
		computed: slices.Concat(a.computed, b.computed), sources: slices.Concat(a.sources, b.sources),
	}
	// Factors that overflow or vanish only together are left for weigh to report.
	if math.IsNaN(both.fixed) {
		both.fixed = a.fixed
		both.factors = append(both.factors, factor{value: expr.DoubleConstant(b.fixed).Real, pos: b.sources[0].Pos})
	}
	for w, e := range b.edits {
		both.edits[w].reset |= e.reset
		both.edits[w].add += e.add
	}
	return both
}
