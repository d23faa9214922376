package trace

import (
	"container/heap"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// A cost is minus the logarithm of a chance, in whole units. Equally likely paths
// then tie exactly, and the search can follow one of them to its end.
type cost int64

const (
	unitsPerNat      = 1 << 32
	never       cost = math.MaxInt64
)

// costOf is at least 1, so that no cycle is free.
func costOf(chance float64) cost {
	return 1 + cost(-unitsPerNat*math.Log(min(max(chance, math.SmallestNonzeroFloat64), 1)))
}

// A queue is a heap with the least rank first, and among equals the longest path.
type queue []*node

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(x any)   { *q = append(*q, x.(*node)) }

func (q queue) Less(i, j int) bool {
	return q[i].rank < q[j].rank || q[i].rank == q[j].rank && q[i].depth > q[j].depth
}

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// leastCosts returns the cost of the likeliest way from each state to an end,
// through the given states, by Dijkstra's method.
func (f *Finder) leastCosts(reverse *chain.Reverse, ends, through chain.Set) ([]cost, error) {
	const statesPerLook = 4096
	costs, exits := slices.Repeat([]cost{never}, f.Len()), make([]float64, f.Len())
	for s := range exits {
		exits[s] = f.exit(int32(s))
	}
	var waiting queue
	for _, s := range ends.Members() {
		costs[s] = 0
	}
	// improve offers each predecessor of a state the way through it.
	improve := func(to int32) {
		for _, from := range reverse.From[reverse.Start[to]:reverse.Start[to+1]] {
			if !through[from] || costs[from] <= costs[to] {
				continue
			}
			rate := 0.0
			for e := f.Start[from]; e < f.Start[from+1]; e++ {
				if f.To[e] == to {
					rate += f.Rate[e]
				}
			}
			offer := costs[to] + costOf(rate/exits[from])
			if offer < costs[from] {
				costs[from] = offer
				heap.Push(&waiting, &node{jump: &Jump{To: from}, rank: offer})
			}
		}
	}
	for _, s := range ends.Members() {
		improve(s)
	}
	for done := 0; len(waiting) > 0; done++ {
		if done%statesPerLook == 0 {
			if err := f.job.Step("ranking the states", min(float64(done)/float64(f.Len()), 1)); err != nil {
				return nil, err
			}
		}
		n := heap.Pop(&waiting).(*node)
		if n.rank == costs[n.jump.To] {
			improve(n.jump.To)
		}
	}
	return costs, nil
}
