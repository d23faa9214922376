// Package factor is Gaussian elimination on the sparse generator of a chain. An Ordering finds the
// Structure of the factors from the graph alone, and Structure.Factor fills it in for any rates.
package factor

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// A Pattern lists the columns of each row.
type Pattern struct{ Start, Columns []int32 }

// Of returns the columns of one row.
func (p *Pattern) Of(row int32) []int32 { return p.Columns[p.Start[row]:p.Start[row+1]] }

// EndRow closes the row to which columns were appended. The first call opens the first row.
func (p *Pattern) EndRow() { p.Start = append(p.Start, int32(len(p.Columns))) }

// A Structure is a symbolic factorization: an order of elimination, and the places
// of the entries of the triangular factors. Row i is the state that is eliminated i-th.
type Structure struct {
	// State has the state of each row, and Row the row of each state.
	State, Row []int32
	// The columns of each row are in rising order.
	Lower, Upper Pattern
	// Operations counts the multiplications in one factorization.
	Operations float64
}

// bytesPerEntry covers an entry's place in the lists and in two sets of complex factors.
const bytesPerEntry = 48

// An Ordering looks for a Structure, by eliminating the cheapest state first (Markowitz 1957).
type Ordering struct {
	graph     *eliminationGraph
	queue     *queue
	structure *Structure
}

// NewOrdering starts the search on n states. Successors appends those of one state to a list.
func NewOrdering(n int, successors func(list []int32, state int32) []int32) *Ordering {
	g := newEliminationGraph(n, successors)
	return &Ordering{graph: g, queue: newQueue(n, g.work), structure: &Structure{Row: make([]int32, n)}}
}

// Structure goes on with the search. It returns nil if one factorization would take
// more than so many seconds or too much memory, or if the job is stopped. It may
// then be asked again, for more seconds.
func (o *Ordering) Structure(j *job.Job, seconds float64) *Structure {
	return o.search(j, func(ahead float64) bool { return (o.structure.Operations+ahead)*cost.FactorOperation > seconds })
}

// Within is Structure for a single factorization, where the seconds must also pay for the search.
func (o *Ordering) Within(j *job.Job, seconds float64) *Structure {
	return o.search(j, func(ahead float64) bool {
		return (o.structure.Operations+ahead)*cost.FactorOperation+o.graph.seconds+ahead*cost.OrderingStep > seconds
	})
}

// search goes on until tooSlow objects to the operations that seem to lie ahead.
func (o *Ordering) search(j *job.Job, tooSlow func(ahead float64) bool) *Structure {
	g, s := o.graph, o.structure
	for left := len(s.Row) - len(s.State); left > 0; {
		next := o.queue.heap[0]
		work := g.work(next.state)
		if work > next.work { // a rise is noticed only here, which saves most updates
			o.queue.set(next.state, work)
			continue
		}
		if tooSlow(workAhead(work, left)) || bytesPerEntry*float64(g.entries) > j.Memory() || j.Context.Err() != nil {
			return nil
		}
		o.queue.pop()
		s.Row[next.state] = int32(len(s.State))
		s.State = append(s.State, next.state)
		s.Operations += float64(work)
		for _, cheaper := range g.eliminate(next.state) {
			o.queue.set(cheaper, g.work(cheaper))
		}
		left--
	}
	s.placeFactors(g)
	return s
}

// workAhead guesses, on the low side, the work of eliminating the states that are
// left, if the cheapest takes so much. It ends hopeless searches early.
func workAhead(cheapest, left int) float64 {
	const shrinking = 3 // a dense graph takes a third of this product
	return float64(cheapest) * float64(left) / shrinking
}

func (s *Structure) placeFactors(g *eliminationGraph) {
	s.Lower.EndRow()
	s.Upper.EndRow()
	for _, state := range s.State {
		for _, earlier := range g.absorbed[state] {
			s.Lower.Columns = append(s.Lower.Columns, s.Row[earlier])
		}
		first := len(s.Upper.Columns)
		for _, later := range g.out[state] {
			s.Upper.Columns = append(s.Upper.Columns, s.Row[later])
		}
		slices.Sort(s.Upper.Columns[first:])
		s.Lower.EndRow()
		s.Upper.EndRow()
	}
}
