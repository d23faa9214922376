package linear

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// A level is a chain of blocks, with an estimate of the jumps that paths make from the states of each.
// Its rates are chances for one such jump. The first level is the System itself, whose rates are divided by its exit rates.
type level struct {
	*System
	visits []float64
	// For each row, its block on the next level, and its share of that block's visits.
	block []int32
	share []float64
	// All levels but the first have these vectors. X and right have one more entry, for the state outside.
	x, right []float64
	inverse  []float64 // one over each exit rate
	time     []float64 // the mean time of a jump, in a bottom component
}

// unit turns the rates of a row into chances for one jump.
func (l *level) unit(i int) float64 {
	if l.x != nil {
		return 1
	}
	return 1 / l.exit(i)
}

// coarsen merges blocks until their chain has an order of elimination within so many seconds. It returns
// all levels, or nil. A closed chain is singular, so the last level is cut open at the block that is visited most.
func coarsen(s *System, visits []float64, seconds float64) []*level {
	l := &level{System: s, visits: visits}
	for levels := []*level{l}; s.job.Context.Err() == nil; {
		count := l.merge()
		// Each level costs a pass, so levels that hardly shrink would take quadratic time.
		const leastMerged = 0.02
		stuck := float64(count) > (1-leastMerged)*float64(l.size())
		l = l.quotient(count)
		levels = append(levels, l)
		open := l.System
		if s.closed {
			open = l.cycles(mostVisited(l.visits))
		}
		if open.order(seconds) {
			l.System = open
			return levels
		} else if stuck {
			break
		}
	}
	return nil
}

// merge joins blocks to their likeliest successors, whose values they share best.
// It sets block, and returns the number of new blocks.
func (l *level) merge() (count int) {
	n := l.size()
	partner, chance := slices.Repeat([]int32{-1}, n), make([]float64, n)
	for i := range n {
		unit := l.unit(i)
		for j, rate := range l.moves(i) {
			if j >= 0 && unit*rate > chance[i] {
				partner[i], chance[i] = j, unit*rate
			}
		}
	}
	// Links that are much slower than most wait for a later level, where they may be all that is left.
	const slower = 4
	least := positiveMedian(chance) / slower
	merged := slices.Repeat([]int32{-1}, n)
	joined := make([]bool, n) // a block that has joined another takes in none, so that no long strings form
	for i, j := range partner {
		if j < 0 || chance[i] < least || merged[i] >= 0 || joined[j] {
			continue
		}
		if merged[j] < 0 {
			merged[j] = int32(count)
			count++
		}
		merged[i], joined[i] = merged[j], true
	}
	for i := range merged {
		if merged[i] < 0 {
			merged[i] = int32(count)
			count++
		}
	}
	l.block = merged
	return count
}

// positiveMedian is about the median of the positive entries, from a sample. It is 0 if it sees none.
func positiveMedian(x []float64) float64 {
	const samples = 1000
	var sample []float64
	for i := 0; i < len(x); i += len(x)/samples | 1 {
		if x[i] > 0 {
			sample = append(sample, x[i])
		}
	}
	if sample == nil {
		return 0
	}
	slices.Sort(sample)
	return sample[len(sample)/2]
}

// quotient sets share, and returns the level of the merged blocks. Its chain has one more state, which stands for all outside.
func (l *level) quotient(count int) *level {
	merged := l.block
	// The members of a block are a linked list.
	first, next, visits := slices.Repeat([]int32{-1}, count), make([]int32, len(merged)), make([]float64, count)
	for i, block := range merged {
		first[block], next[i] = int32(i), first[block]
		visits[block] += l.visits[i]
	}
	l.share = make([]float64, len(merged))
	for i, block := range merged {
		l.share[i] = l.visits[i] / visits[block]
	}
	b := chain.NewBuilder(new(chain.Chain), count+1, int(l.transitions)/2)
	chances := make([]float64, count+1)
	var targets []int32
	for block := range int32(count) {
		b.State(0)
		for i := first[block]; i >= 0; i = next[i] {
			weight := l.share[i] * l.unit(int(i))
			for j, rate := range l.moves(int(i)) {
				to := int32(count)
				if j >= 0 {
					to = merged[j]
				}
				if to == block {
					continue
				} else if chances[to] == 0 {
					targets = append(targets, to)
				}
				chances[to] += weight * rate
			}
		}
		for _, to := range targets {
			b.Transition(to, chances[to], chain.ImpulseKind{})
			chances[to] = 0
		}
		targets = targets[:0]
	}
	b.State(0)
	states := chain.Identity(count)
	coarse := &level{
		System: NewSystem(l.job, b.Chain(), 0, states, chain.Places(count+1, states)), visits: visits,
		x: make([]float64, count+1), right: make([]float64, count+1), inverse: make([]float64, count),
	}
	for i := range coarse.inverse {
		coarse.inverse[i] = 1 / coarse.exit(i)
	}
	return coarse
}
