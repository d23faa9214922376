// Package implicit computes exp(At)·x by solving linear systems, in a number of
// steps that grows with the logarithm of the fastest rate times the horizon.
// The error is proved from residuals, as "Implicit steps" in docs/stiff.md
// shows, so nothing rests on the quality of the solves.
package implicit

import (
	"container/heap"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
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
	state, row []int32
	// The moves of row i are moves.start[i] up to moves.start[i+1], and those
	// from falling[i] on leave the level. A column is that of the target, less
	// the size of a level for each level dropped.
	moves   pattern
	falling []int32
	origin  []int32 // the number of each move in the graph

	lower, upper pattern
	operations   float64 // the multiplications in one factorization
}

// A pattern lists the columns of each row.
type pattern struct{ start, columns []int32 }

func (p *pattern) of(row int32) []int32 { return p.columns[p.start[row]:p.start[row+1]] }

func (p *pattern) endRow() { p.start = append(p.start, int32(len(p.columns))) }

// Len is the number of states on one level.
func (l *Layout) Len() int { return len(l.state) }

// Entries is the number of entries of the factors and of the generator.
func (l *Layout) Entries() float64 {
	return float64(len(l.lower.columns) + len(l.upper.columns) + len(l.moves.columns))
}

// bytesPerEntry covers an entry's place in the lists and in two sets of complex factors.
const bytesPerEntry = 48

// An Ordering looks for a Layout, by removing the cheapest state first (Markowitz 1957).
type Ordering struct {
	graph     Graph
	remainder *remainder
	queue     sparse.Candidates
	layout    *Layout
}

// NewOrdering starts the search.
func NewOrdering(g Graph) *Ordering {
	r := newRemainder(g)
	o := &Ordering{graph: g, remainder: r, layout: &Layout{row: make([]int32, len(r.out))}}
	for s := range int32(len(r.out)) {
		o.queue = append(o.queue, sparse.Candidate{Work: r.work(s), State: s})
	}
	heap.Init(&o.queue)
	return o
}

// Layout goes on with the search. It returns nil if one factorization would take
// more than so many seconds or too much memory, or if the job is stopped. It may
// then be asked again, for more seconds.
func (o *Ordering) Layout(j *job.Job, seconds float64) *Layout {
	r, l := o.remainder, o.layout
	for left := len(r.out) - l.Len(); left > 0; {
		next := heap.Pop(&o.queue).(sparse.Candidate)
		if r.gone[next.State] {
			continue
		}
		work := r.work(next.State)
		if work > next.Work {
			heap.Push(&o.queue, sparse.Candidate{Work: work, State: next.State})
			continue
		}
		tooSlow := (l.operations+workAhead(work, left))*cost.FactorOperation > seconds
		if tooSlow || bytesPerEntry*float64(r.entries) > j.Memory() || j.Context.Err() != nil {
			heap.Push(&o.queue, next)
			return nil
		}
		l.row[next.State] = int32(l.Len())
		l.state = append(l.state, next.State)
		l.operations += float64(work)
		for _, s := range r.remove(next.State) {
			heap.Push(&o.queue, sparse.Candidate{Work: r.work(s), State: s})
		}
		left--
	}
	l.placeFactors(r)
	l.placeMoves(o.graph)
	return l
}

// workAhead guesses, on the low side, the work of removing the states that are
// left, if the cheapest takes so much. It ends hopeless searches early.
func workAhead(cheapest, left int) float64 {
	const shrinking = 3 // a dense remainder takes a third of this product
	return float64(cheapest) * float64(left) / shrinking
}

func (l *Layout) placeFactors(r *remainder) {
	l.lower.endRow()
	l.upper.endRow()
	for _, s := range l.state {
		for _, earlier := range r.absorbed[s] {
			l.lower.columns = append(l.lower.columns, l.row[earlier])
		}
		first := len(l.upper.columns)
		for _, later := range r.out[s] {
			l.upper.columns = append(l.upper.columns, l.row[later])
		}
		slices.Sort(l.upper.columns[first:])
		l.lower.endRow()
		l.upper.endRow()
	}
}

func (l *Layout) placeMoves(g Graph) {
	add := func(e int32) {
		l.moves.columns = append(l.moves.columns, l.row[g.To[e]]-g.drop(e)*int32(l.Len()))
		l.origin = append(l.origin, e)
	}
	l.moves.endRow()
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
		l.moves.endRow()
	}
}
