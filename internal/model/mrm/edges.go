package mrm

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// Edges collects transitions in any order.
type Edges struct {
	From, To []int32
	Rate     []float64
	// Impulse is nil, or has an entry for each transition.
	Impulse []float64
}

// Add appends a transition.
func (e *Edges) Add(from, to int32, rate float64) {
	e.From, e.To, e.Rate = append(e.From, from), append(e.To, to), append(e.Rate, rate)
}

// Chain sorts the transitions by source, keeping their order otherwise, and
// returns the chain of n states. It uses up e.
func (e *Edges) Chain(n int) *chain.Chain {
	c := &chain.Chain{Start: make([]int32, n+1), To: e.To, Rate: e.Rate}
	c.Impulse = e.Impulse
	for _, from := range e.From {
		c.Start[from+1]++
	}
	for s := range n {
		c.Start[s+1] += c.Start[s]
	}
	if !slices.IsSorted(e.From) {
		order, next := make([]int32, len(e.From)), slices.Clone(c.Start)
		for i, from := range e.From {
			order[next[from]] = int32(i)
			next[from]++
		}
		c.To, c.Rate = chain.Pick(e.To, order), chain.Pick(e.Rate, order)
		if e.Impulse != nil {
			c.Impulse = chain.Pick(e.Impulse, order)
		}
	}
	*e = Edges{}
	return c
}
