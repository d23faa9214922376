// Package implicit computes exp(At)·x by solving linear systems, in a number of
// steps that grows with the logarithm of the fastest rate times the horizon.
// The error is proved from residuals, as "Implicit steps" in docs/stiff.md
// shows, so nothing rests on the quality of the solves.
package implicit

import (
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/factor"
)

// A Graph lists the moves of state s as Start[s] to Start[s+1]-1. A system has a
// copy of the states on each of its levels, and move e goes Drop[e] levels down.
// A nil Drop stands for zeros.
type Graph struct{ Start, To, Drop []int32 }

func (g Graph) drop(e int32) int32 {
	if g.Drop == nil {
		return 0
	}
	return g.Drop[e]
}

// A Layout is an order of elimination for a graph, with the places of the
// entries of its triangular factors. It serves any rates on that graph.
// Row i stands for the state that is eliminated i-th.
type Layout struct {
	structure *factor.Structure
	// These four are the structure's.
	state, row   []int32
	lower, upper factor.Pattern

	// The moves of row i are moves.Start[i] up to moves.Start[i+1], and those
	// from falling[i] on leave the level. A column is that of the target, less
	// the size of a level for each level dropped.
	moves   factor.Pattern
	falling []int32
	origin  []int32 // the number of each move in the graph
}

// Len is the number of states on one level.
func (l *Layout) Len() int { return len(l.state) }

// Entries is the number of entries of the factors and of the generator.
func (l *Layout) Entries() float64 {
	return float64(len(l.lower.Columns) + len(l.upper.Columns) + len(l.moves.Columns))
}

// An Ordering looks for a Layout.
type Ordering struct {
	graph  Graph
	search *factor.Ordering
}

// NewOrdering starts the search. Only the moves within a level take part.
func NewOrdering(g Graph) *Ordering {
	successors := func(list []int32, s int32) []int32 {
		for e := g.Start[s]; e < g.Start[s+1]; e++ {
			if g.drop(e) == 0 {
				list = append(list, g.To[e])
			}
		}
		return list
	}
	return &Ordering{g, factor.NewOrdering(len(g.Start)-1, successors)}
}

// Layout goes on with the search. It returns nil if one factorization would take
// more than so many seconds or too much memory, or if the job is stopped. It may
// then be asked again, for more seconds.
func (o *Ordering) Layout(j *job.Job, seconds float64) *Layout {
	s := o.search.Structure(j, seconds)
	if s == nil {
		return nil
	}
	l := &Layout{structure: s, state: s.State, row: s.Row, lower: s.Lower, upper: s.Upper}
	l.placeMoves(o.graph)
	return l
}

func (l *Layout) placeMoves(g Graph) {
	add := func(e int32) {
		l.moves.Columns = append(l.moves.Columns, l.row[g.To[e]]-g.drop(e)*int32(l.Len()))
		l.origin = append(l.origin, e)
	}
	l.moves.EndRow()
	for _, s := range l.state {
		for e := g.Start[s]; e < g.Start[s+1]; e++ {
			if g.drop(e) == 0 && g.To[e] != s {
				add(e)
			}
		}
		l.falling = append(l.falling, int32(len(l.origin)))
		for e := g.Start[s]; e < g.Start[s+1]; e++ {
			if g.drop(e) > 0 {
				add(e)
			}
		}
		l.moves.EndRow()
	}
}

// target returns the row that a move's column stands for, and the number of levels that it drops.
func (l *Layout) target(column int32) (row int32, drop int) {
	n := int32(l.Len())
	levels := (n - 1 - column) / n
	return column + levels*n, int(levels)
}
