package chain

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// Lump merges states that agree in value, in reward rate, and in their rate
// into each block for each impulse. It is the partition refinement of Valmari
// and Franceschinis (2010), in O(m log n).
//
// It returns q itself if it would have to follow more than budget transitions,
// or would keep most of the states.
func (q Question) Lump(j *job.Job, budget float64) Question {
	if budget < 2*float64(len(q.To)) {
		return q
	}
	p := newPartition(q)
	// A quarter of the states must go, unless the chain is so small that any gain is free.
	const small, roundsPerReport = 64, 256
	limit := max(q.Len()*3/4, min(q.Len()-1, small))
	if len(p.blocks) > limit {
		return q
	}
	reverse := q.Reverse(true)
	weights, own := q.fingerprints(reverse)
	for rounds := 0; len(p.pending) > 0; rounds++ {
		if budget < 0 || len(p.blocks) > limit || rounds%roundsPerReport == 0 && j.Step("lumping", -1) != nil {
			j.Logf("lumping: gave up at %d blocks for %d states", len(p.blocks), q.Len())
			return q
		}
		for _, s := range p.nextSplitter() {
			p.add(s, own[s])
			for i := reverse.Start[s]; i < reverse.Start[s+1]; i++ {
				p.add(reverse.From[i], weights[reverse.Edge[i]])
			}
			budget -= float64(reverse.Start[s+1] - reverse.Start[s] + 1)
		}
		p.split()
	}
	lumped, ok := q.quotient(p)
	if !ok {
		return q
	}
	j.Logf("lumping: %d states to %d", q.Len(), lumped.Len())
	return lumped
}

// Sums of rates are compared exactly, as residues modulo this prime. A float is
// an integer times a power of two, and such a power only rotates the residue.
const prime = 1<<61 - 1

func addMod(a, b uint64) uint64 {
	a += b
	if a >= prime {
		a -= prime
	}
	return a
}

func mulMod(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return addMod(high<<3|low>>61, low&prime)
}

func residue(x float64) uint64 {
	pattern := math.Float64bits(x)
	return mulMod(pattern&(1<<52-1)|1<<52, 1<<(pattern>>52%61))
}

// fingerprints gives each reversed transition a weight: its rate, times a
// number that stands for its impulse. Few weights differ, so it turns each
// entry of reverse.Edge into an index of one. Each state also gets the
// generator's diagonal, which cancels moves that stay in a block and earn nothing.
func (c *Chain) fingerprints(reverse *Reverse) (weights, own []uint64) {
	const golden = 0x9e3779b97f4a7c15
	var recent [1 << 12]int32
	weights, own = []uint64{0}, make([]uint64, c.Len())
	for i, e := range reverse.Edge {
		weight := residue(c.Rate[e])
		if kind := c.KindOf(e); kind != (ImpulseKind{}) {
			mixed := (math.Float64bits(kind.Fixed) + uint64(kind.Random)) * golden
			weight = mulMod(weight, (mixed^mixed>>29)*0xbf58476d1ce4e5b9>>4|2)
		} else {
			own[reverse.From[i]] = addMod(own[reverse.From[i]], prime-weight)
		}
		at := &recent[weight*golden>>52]
		if weights[*at] != weight {
			*at, weights = int32(len(weights)), append(weights, weight)
		}
		reverse.Edge[i] = *at
	}
	return weights, own
}

type flow struct {
	to      int32
	impulse ImpulseKind
	rate    float64
}

// flows lists the total rate from s into each block, for each impulse.
func (c *Chain) flows(list []flow, s int32, block []int32) []flow {
	list = list[:0]
	for e := c.Start[s]; e < c.Start[s+1]; e++ {
		if to := block[c.To[e]]; to != block[s] || c.Pays(e) {
			list = append(list, flow{to, c.KindOf(e), c.Rate[e]})
		}
	}
	slices.SortFunc(list, func(a, b flow) int {
		if a.to != b.to {
			return int(a.to - b.to)
		}
		return cmp.Or(cmp.Compare(a.impulse.Fixed, b.impulse.Fixed), int(a.impulse.Random-b.impulse.Random))
	})
	merged := list[:0]
	for _, f := range list {
		if last := len(merged) - 1; last >= 0 && merged[last].to == f.to && merged[last].impulse == f.impulse {
			merged[last].rate += f.rate
		} else {
			merged = append(merged, f)
		}
	}
	return merged
}

// quotient builds the chain of the blocks, in the order of their first states.
// It checks every state against its block, so that the result does not rest on
// the residues being free of collisions.
func (q Question) quotient(p *partition) (Question, bool) {
	number := make([]int32, len(p.blocks))
	block := make([]int32, q.Len())
	var first []int32
	for s := range block {
		if own := &number[p.states[s].block]; *own == 0 {
			first = append(first, int32(s))
			*own = int32(len(first))
		}
		block[s] = number[p.states[s].block] - 1
	}
	transitions := 0
	for _, s := range first {
		transitions += int(q.Start[s+1] - q.Start[s])
	}
	b := NewBuilder(q.Chain, len(first), transitions)
	var list []flow
	for _, s := range first {
		b.State(q.RewardOf(s))
		list = q.flows(list, s, block)
		for _, f := range list {
			b.Transition(f.to, f.rate, f.impulse)
		}
	}
	lumped := b.Chain()
	tolerance := 2 * (q.Delta() - q.Slack)
	worst := 0.0
	for s, own := range block {
		list = q.flows(list, int32(s), block)
		from, to := lumped.Row(own)
		if len(list) != int(to-from) {
			return q, false
		}
		for i, f := range list {
			e := from + int32(i)
			worst = max(worst, math.Abs(f.rate/lumped.Rate[e]-1))
			if f.to != lumped.To[e] || f.impulse != lumped.KindOf(e) || !(worst <= tolerance) {
				return q, false
			}
		}
	}
	const countedAgain = 2 * interval.Unit // the lumped chain's own Delta adds more than this
	lumped.Slack = q.Delta() - countedAgain + worst
	return Question{lumped, Pick(q.Value, first), Pick(block, q.Focus)}, true
}
