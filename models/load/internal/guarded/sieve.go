package guarded

import (
	"math"
	"math/bits"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
)

// A sieve tests the guards of all commands at once, as a bitmap index does. It cuts a state into chunks
// of a few variables. For each value of a chunk, a table has a bit for each
// command whose tests on those variables pass.
type sieve struct {
	// width is the number of words in a set of commands.
	width  int
	chunks []chunk
	all    []uint64
	// gates has the commands of each rule's most selective group. A rule needs an enabled
	// command in every group, so it is skipped unless one of these passes.
	gates []uint64
}

// A chunk is mask & (word >> shift) of a state.
type chunk struct {
	word  int
	shift uint
	mask  uint64
	table []uint64
}

const (
	// chunkBits keeps the tables of a hundred commands within the L2 cache.
	chunkBits = 10
	// tableWords limits all tables together. Variables beyond that are tested one by one.
	tableWords = 1 << 19
)

func (m *Machine) buildSieve() {
	s := &m.sieve
	s.width = len(m.commands)/64 + 1
	s.all, s.gates = make([]uint64, s.width), make([]uint64, s.width)
	for i := range m.commands {
		s.all[i/64] |= 1 << (i % 64)
	}
	for _, r := range m.rules {
		leader := m.mostSelective(r.groups)
		for i := leader.from; i < leader.to; i++ {
			s.gates[i/64] |= 1 << (i % 64)
		}
	}
	chunkOf := m.cutChunks()
	if m.index = m.indexIfQuicker(chunkOf); m.index != nil {
		s.chunks = nil
		return
	}
	for i := range m.commands {
		c := &m.commands[i]
		tests := c.tests
		c.tests = nil
		for _, t := range tests {
			if chunkOf[t.Slot] < 0 {
				c.tests = append(c.tests, t)
				continue
			}
			v, k := m.layout.Variables[t.Slot], s.chunks[chunkOf[t.Slot]]
			for key := range k.mask + 1 {
				value := int(key>>(v.Shift-k.shift)&v.Mask) + v.Low
				if value < t.Low || value > t.High {
					k.table[int(key)*s.width+i/64] &^= 1 << (i % 64)
				}
			}
		}
	}
}

// cutChunks makes chunks that pass everything, and returns the chunk of each variable, or -1.
func (m *Machine) cutChunks() []int {
	s, variables := &m.sieve, m.layout.Variables
	chunkOf := slices.Repeat([]int{-1}, len(variables))
	room := tableWords
	for first := 0; first < len(variables); {
		end, size := first, 0
		for ; end < len(variables) && variables[end].Word == variables[first].Word; end++ {
			width := bits.Len64(variables[end].Mask)
			if width == 0 || size+width > chunkBits {
				break
			}
			size += width
		}
		if end == first {
			first++
			continue
		}
		room -= s.width << size
		if room < 0 {
			break
		}
		for ; first < end; first++ {
			chunkOf[first] = len(s.chunks)
		}
		last := variables[end-1]
		s.chunks = append(s.chunks, chunk{last.Word, last.Shift, 1<<size - 1, slices.Repeat(s.all, 1<<size)})
	}
	return chunkOf
}

// mostSelective returns the group with the fewest commands whose tests pass, on average over all valuations.
func (m *Machine) mostSelective(groups []span) (best span) {
	least := math.Inf(1)
	for _, group := range groups {
		passing := 0.0
		for _, c := range m.commands[group.from:group.to] {
			chance := 1.0
			for _, t := range c.tests {
				chance *= m.chance(t)
			}
			passing += chance
		}
		if passing < least {
			best, least = group, passing
		}
	}
	return best
}

// chance returns the share of its variable's values that pass a test.
func (m *Machine) chance(t expr.Test) float64 {
	v := m.layout.Variables[t.Slot]
	values := float64(min(v.High, t.High)) - float64(max(v.Low, t.Low)) + 1
	return max(values, 0) / float64(v.High-v.Low+1)
}

// sift writes the set of commands that pass in a state.
func (s *sieve) sift(passed *commandSet, state []uint64) {
	for i, set := range s.all {
		for k := range s.chunks {
			c := &s.chunks[k]
			set &= c.table[int(state[c.word]>>(c.shift&63)&c.mask)*s.width+i]
		}
		passed.bits[i] = set
	}
}
