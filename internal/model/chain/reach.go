package chain

import (
	"iter"
	"slices"
	"sync"
)

// On a large chain, sweeps over the states in order read memory far faster than
// a search does. They settle most graphs at once, and a search does what is left after so many.
const maxSweeps = 12

// sweep lists the states, upwards in even rounds and downwards in odd ones.
func (c *Chain) sweep(round int) iter.Seq[int32] {
	first, step := int32(0), int32(1)
	if round%2 == 1 {
		first, step = int32(c.Len())-1, -1
	}
	return func(yield func(int32) bool) {
		for s, left := first, c.Len(); left > 0 && yield(s); left-- {
			s += step
		}
	}
}

// Reachable returns the states that paths from starts visit, if they move on
// only from states in through. A nil through allows all states.
func (c *Chain) Reachable(starts []int32, through Set) Set {
	found, done := make(Set, c.Len()), make(Set, c.Len())
	for _, s := range starts {
		found[s] = true
	}
	successors := func(s int32) []int32 {
		done[s] = true
		if through != nil && !through[s] {
			return nil
		}
		return c.To[c.Start[s]:c.Start[s+1]]
	}
	for round, moved := 0, true; round < maxSweeps && moved; round++ {
		moved = false
		for s := range c.sweep(round) {
			if found[s] && !done[s] {
				moved = true
				for _, to := range successors(s) {
					found[to] = true
				}
			}
		}
	}
	for queue := found.Minus(done).Members(); len(queue) > 0; queue = queue[1:] {
		for _, to := range successors(queue[0]) {
			if !found[to] {
				found[to], queue = true, append(queue, to)
			}
		}
	}
	return found
}

// A Reacher finds the states that can reach others, as Reverse.CanReach does.
type Reacher interface {
	CanReach(targets, through Set) Set
}

// Reacher returns one that turns the chain round only if sweeps are not enough, which saves the memory.
func (c *Chain) Reacher() Reacher {
	return &sweeper{c, sync.OnceValue(func() *Reverse { return c.Reverse(false) })}
}

type sweeper struct {
	*Chain
	reverse func() *Reverse
}

func (w *sweeper) CanReach(targets, through Set) Set {
	found := slices.Clone(targets)
	// A sweep costs what is still open. Those of a shrinking remainder may go on for longer.
	budget := maxSweeps * (w.Len() + len(w.To))
	for round := 0; budget > 0; round++ {
		const statesPerEntry = 4 // skipping a state is that much cheaper than reading a transition
		budget -= 1 + w.Len()/statesPerEntry
		grown := false
		for s := range w.sweep(round) {
			if found[s] || through != nil && !through[s] {
				continue
			}
			for _, to := range w.To[w.Start[s]:w.Start[s+1]] {
				budget--
				if found[to] {
					found[s], grown = true, true
					break
				}
			}
		}
		if !grown {
			return found
		}
	}
	return w.reverse().CanReach(found, through)
}
