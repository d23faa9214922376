package chain

import (
	"cmp"
	"slices"
)

// A partition is a set of blocks that can be split by the states' weights.
type partition struct {
	order   []int32 // the states, block by block
	states  []member
	blocks  []block
	pending []int32 // blocks not yet used as splitters
	touched []int32 // blocks with marked states
	scratch []int32
}

type member struct {
	weight       uint64
	block, place int32
}

// A block is order[from:to]. Its marked states are order[from:marked].
type block struct {
	from, marked, to int32
	pending          bool
}

// newPartition groups the states by value and reward rate.
func newPartition(q Question) *partition {
	p := &partition{order: make([]int32, q.Len()), states: make([]member, q.Len())}
	numbers := map[[2]float64]int32{}
	for s := range p.states {
		key := [2]float64{q.Value[s], q.RewardOf(int32(s))}
		number, ok := numbers[key]
		if !ok {
			number = int32(len(p.blocks))
			numbers[key], p.blocks, p.pending = number, append(p.blocks, block{pending: true}), append(p.pending, number)
		}
		p.states[s] = member{block: number, place: p.blocks[number].to}
		p.blocks[number].to++
	}
	from := int32(0)
	for k := range p.blocks {
		b := &p.blocks[k]
		b.from, b.marked, b.to = from, from, from+b.to
		from = b.to
	}
	for s := range p.states {
		m := &p.states[s]
		m.place += p.blocks[m.block].from
		p.order[m.place] = int32(s)
	}
	return p
}

// nextSplitter returns a copy of the states of a pending block.
func (p *partition) nextSplitter() []int32 {
	last := len(p.pending) - 1
	b := &p.blocks[p.pending[last]]
	b.pending, p.pending = false, p.pending[:last]
	p.scratch = append(p.scratch[:0], p.order[b.from:b.to]...)
	return p.scratch
}

// add adds to the weight of s, and marks it.
func (p *partition) add(s int32, weight uint64) {
	m := &p.states[s]
	b := &p.blocks[m.block]
	if b.to-b.from == 1 {
		return
	}
	m.weight = addMod(m.weight, weight)
	if m.place < b.marked {
		return
	}
	if b.marked == b.from {
		p.touched = append(p.touched, m.block)
	}
	other := p.order[b.marked]
	p.order[m.place], p.states[other].place = other, m.place
	p.order[b.marked], m.place = s, b.marked
	b.marked++
}

// split divides each touched block by weight, and clears the weights.
func (p *partition) split() {
	for _, k := range p.touched {
		p.splitBlock(k)
	}
	p.touched = p.touched[:0]
}

func (p *partition) splitBlock(k int32) {
	old := p.blocks[k]
	marked := p.order[old.from:old.marked]
	// Falling order puts marked states of weight 0 next to the unmarked ones.
	slices.SortFunc(marked, func(a, b int32) int { return cmp.Compare(p.states[b].weight, p.states[a].weight) })
	fresh, from := int32(len(p.blocks)), old.from
	for i, s := range marked {
		m := &p.states[s]
		weight := m.weight
		m.weight, m.place = 0, old.from+int32(i)
		ends := i+1 == len(marked) || p.states[marked[i+1]].weight != weight
		if end := m.place + 1; ends && weight != 0 && end < old.to {
			for _, state := range p.order[from:end] {
				p.states[state].block = int32(len(p.blocks))
			}
			p.blocks, from = append(p.blocks, block{from: from, marked: from, to: end}), end
		}
	}
	p.blocks[k].from, p.blocks[k].marked = from, from

	// If the whole was used as a splitter, its largest part need not be.
	largest := k
	size := func(k int32) int32 { return p.blocks[k].to - p.blocks[k].from }
	for part := fresh; int(part) < len(p.blocks) && !old.pending; part++ {
		if size(part) > size(largest) {
			largest = part
		}
	}
	schedule := func(part int32) {
		if part != largest {
			p.blocks[part].pending, p.pending = true, append(p.pending, part)
		}
	}
	schedule(k)
	for part := fresh; int(part) < len(p.blocks); part++ {
		schedule(part)
	}
}
