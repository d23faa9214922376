package linear

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// A flow estimates how often each state is visited, by pushing the chance of being there on along the jump chain.
// Pushes in the order of the states are Gauss–Seidel on the balance equations. Nothing about it is proved.
type flow struct {
	*chain.Chain
	pending, visits []float64
	// ending is a rate at which paths end.
	ending float64
}

func newFlow(c *chain.Chain, ending float64) *flow {
	return &flow{c, make([]float64, c.Len()), make([]float64, c.Len()), ending}
}

// push moves on what is pending in a state, and returns the time that it spends there.
func (f *flow) push(s int32) (stay float64) {
	chance := f.pending[s]
	f.pending[s] = 0
	f.visits[s] += chance
	stay = chance / (f.Exit(s) + f.ending)
	for e := f.Start[s]; e < f.Start[s+1]; e++ {
		if !f.Idle(s, e) {
			f.pending[f.To[e]] += stay * f.Rate[e]
		}
	}
	return stay
}

// VisitSweeps follow a chain for at least so many jumps, which ranks its states well enough.
const VisitSweeps = 48

// Visits estimates how often paths visit each state, one path from each start, and returns the time that they cover
// together. It leaves chances below the threshold where they are.
// Paths end at the given rate, which also empties the absorbing states.
func Visits(c *chain.Chain, starts []int32, ending, threshold float64) (visits []float64, covered float64) {
	n, f := int32(c.Len()), newFlow(c, ending)
	for _, s := range starts {
		f.pending[s] = 1
	}
	// Pushes are limited to a few passes over all states, since by then most are likely. A small chain gets more.
	const passes, freePushes = 6, 1 << 17
	pushes := passes*int(n) + freePushes
	for sweep := 0; sweep < VisitSweeps && pushes > 0; sweep++ {
		for i := range n {
			s := i
			if sweep%2 == 1 {
				s = n - 1 - i
			}
			if f.pending[s] > threshold {
				covered += f.push(s)
				pushes--
			}
		}
	}
	for s := range f.visits {
		f.visits[s] += f.pending[s]
	}
	return f.visits, covered
}

// A circulation is the flow in a System when each path that leaves starts again, in any of its rows.
type circulation struct {
	*flow
	states []int32
}

// circulation returns the System's flow, which goes on from where it was left.
func (s *System) circulation() *circulation {
	if s.flow == nil {
		s.flow = &circulation{newFlow(s.chain, 0), s.states}
		s.flow.restart(1)
	}
	return s.flow
}

// restart spreads a chance over the rows. Each gets a little in any case, so that none is ever without visits.
func (c *circulation) restart(chance float64) {
	for _, s := range c.states {
		c.pending[s] += chance/float64(len(c.states)) + safe.LeastNorm
	}
}

// settle goes on pushing, and returns the visits to each row in its last two sweeps.
func (c *circulation) settle() []float64 {
	const rounds = 8 // of a sweep in each direction, which evens out the visits among neighbours
	for range rounds {
		clear(c.visits)
		for _, s := range c.states {
			c.push(s)
		}
		for _, s := range slices.Backward(c.states) {
			c.push(s)
		}
		left := 0.0
		for s, visits := range c.visits {
			if visits == 0 { // a state outside
				left, c.pending[s] = left+c.pending[s], 0
			}
		}
		c.restart(left)
	}
	return chain.Pick(c.visits, c.states)
}

// reweigh multiplies what is pending in each row by a factor.
func (c *circulation) reweigh(factors []float64) {
	for i, s := range c.states {
		c.pending[s] *= factors[i]
	}
	c.restart(0)
}

func mostVisited(visits []float64) int32 {
	return int32(max(slices.Index(visits, slices.Max(visits)), 0))
}
