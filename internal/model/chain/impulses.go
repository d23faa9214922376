package chain

import (
	"container/heap"
	"math"
	"math/big"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// A pathCost is the least reward on a path: its impulses, and whether it must earn
// something more, however little.
type pathCost struct {
	state int32
	total exact.Total
	more  bool
}

type costHeap struct {
	totals *exact.Totals
	costs  []pathCost
}

func (h *costHeap) Len() int      { return len(h.costs) }
func (h *costHeap) Swap(i, j int) { h.costs[i], h.costs[j] = h.costs[j], h.costs[i] }
func (h *costHeap) Push(x any)    { h.costs = append(h.costs, x.(pathCost)) }

func (h *costHeap) Less(i, j int) bool {
	order := h.totals.Compare(h.costs[i].total, h.costs[j].total)
	return order < 0 || order == 0 && !h.costs[i].more && h.costs[j].more
}

func (h *costHeap) Pop() any {
	last := h.costs[len(h.costs)-1]
	h.costs = h.costs[:len(h.costs)-1]
	return last
}

// Affordable returns the states from which, with positive probability, a path
// through live states reaches the goal with a reward of at most bound, or less
// than bound if strict. Sojourns can be arbitrarily short, so the impulses must
// fit, and strictly if the path also earns at a positive rate.
func (c *Chain) Affordable(live, goal Set, bound float64, strict bool) Set {
	h := &costHeap{totals: exact.NewTotals()}
	found, reverse := make(Set, c.Len()), c.Reverse(true)
	push := func(next pathCost) {
		if h.totals.Fits(next.total, bound, strict || next.more) {
			heap.Push(h, next)
		}
	}
	for _, s := range goal.Members() {
		push(pathCost{state: s})
	}
	for h.Len() > 0 {
		at := heap.Pop(h).(pathCost)
		if found[at.state] {
			continue
		}
		found[at.state] = true
		for i := reverse.Start[at.state]; i < reverse.Start[at.state+1]; i++ {
			from, e := reverse.From[i], reverse.Edge[i]
			if !live[from] || found[from] {
				continue
			}
			next := pathCost{from, h.totals.Add(at.total, c.ImpulseOf(e)), at.more || c.RewardOf(from) > 0 || c.RandomOf(e) != 0}
			for _, l := range c.Distribution(ImpulseKind{Random: c.RandomOf(e)}) {
				if l.Name == distribution.Uniform {
					next.total = h.totals.Add(next.total, l.A)
				}
			}
			push(next)
		}
	}
	return found
}

// A Ceiling limits what the paths from a question's focus can earn.
type Ceiling struct {
	rate float64
	// impulses gives the largest total of the impulses, or nil if there is none.
	impulses func() *big.Rat
}

// Ceiling finds the limits of q.
func (q Question) Ceiling() Ceiling {
	return Ceiling{Largest(q.Reward), sync.OnceValue(q.mostImpulses)}
}

// Within reports whether no path can have earned more than bound by the given
// time, or as much as bound if strict. Time may be infinite.
func (c Ceiling) Within(time, bound float64, strict bool) bool {
	if math.IsInf(bound, 1) {
		return true
	}
	if c.rate == 0 {
		time = 0
	}
	if !(c.rate*time/safe.FineMargin <= bound) || c.impulses() == nil {
		return false
	}
	return exact.Fits(exact.Add(c.impulses(), exact.Product(c.rate, time)), exact.Rat(bound), strict)
}

func (q Question) mostImpulses() *big.Rat {
	if q.HasRandom() {
		return nil
	} else if !q.HasImpulses() {
		return new(big.Rat)
	}
	totals, cs := exact.NewTotals(), q.Components()
	longest := make([]exact.Total, len(cs.Bottom))
	for _, s := range cs.States {
		own := cs.Of[s]
		for e := q.Start[s]; e < q.Start[s+1]; e++ {
			next := cs.Of[q.To[e]]
			if next == own && q.Pays(e) {
				return nil
			}
			if sum := totals.Add(longest[next], q.ImpulseOf(e)); totals.Compare(sum, longest[own]) > 0 {
				longest[own] = sum
			}
		}
	}
	return totals.Rat(slices.MaxFunc(Pick(longest, Pick(cs.Of, q.Focus)), totals.Compare))
}

// NearLatticeImpulses returns, in rising order, the means of the impulses that vary little.
// Sums of these cluster, so the reward is nearly on a lattice.
func (c *Chain) NearLatticeImpulses() (means []float64) {
	seen := map[ImpulseKind]bool{{}: true}
	for e := range int32(len(c.To)) {
		if kind := c.KindOf(e); !seen[kind] {
			seen[kind] = true
			if mean := c.MeanImpulse(e); mean > 0 && c.Distribution(kind).Moments(2, mean)[2] < 1.25 {
				means = append(means, exact.Tidy(mean))
			}
		}
	}
	slices.Sort(means)
	return slices.Compact(means)
}

// Harmonics is the finest division of such an impulse that is tried as a lattice span.
const Harmonics = 16

// Laps bounds the terms that an inversion needs to show the laps of a cycle of
// states by a time. After n laps of K stages their periodic part is about
// exp(-2π²n/K), so it lasts only while n < K/2, and nK is at most the number of jumps.
func (c *Chain) Laps(time float64) int {
	return int(min(2*float64(c.Len()), 3*math.Sqrt(c.MaxExit()*min(time, 1e100))))
}
