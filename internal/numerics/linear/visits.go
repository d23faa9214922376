package linear

import "github.com/csrlcheck/csrlcheck/internal/model/chain"

// VisitSweeps follow a chain for at least so many jumps, which ranks its states well enough.
const VisitSweeps = 48

// Visits estimates how often paths visit each state, one path from each start, and returns the time that
// they cover together. It pushes the chance of being in each state on along the jump chain, and leaves
// chances below the threshold where they are. Paths end at the given rate, which also empties the absorbing states.
func Visits(c *chain.Chain, starts []int32, ending, threshold float64) (visits []float64, covered float64) {
	n := int32(c.Len())
	pending, visits := make([]float64, n), make([]float64, n)
	for _, s := range starts {
		pending[s] = 1
	}
	push := func(s int32) {
		chance := pending[s]
		pending[s] = 0
		visits[s] += chance
		stay := chance / (c.Exit(s) + ending)
		covered += stay
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if !c.Idle(s, e) {
				pending[c.To[e]] += stay * c.Rate[e]
			}
		}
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
			if pending[s] > threshold {
				push(s)
				pushes--
			}
		}
	}
	for s := range visits {
		visits[s] += pending[s]
	}
	return visits, covered
}
