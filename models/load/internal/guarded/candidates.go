package guarded

import (
	"math/bits"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
)

// The commands that may be enabled in a state come from the sieve, whose time
// grows with the number of all commands, or from an index, which never looks at most of them.

const (
	// leastIndexed is the number of commands below which no index is worth building.
	leastIndexed = 64
	// lookupsPerTest is how many words the sieve reads in the time that it takes to test one guard.
	lookupsPerTest = 4
	// indexOverhead allows for sorting the candidates of an index, and for its scattered nodes.
	indexOverhead = 2
)

// indexIfQuicker returns an index of the commands, or nil if the sieve with these chunks is quicker.
func (m *Machine) indexIfQuicker(chunkOf []int) *expr.Index {
	if len(m.commands) < leastIndexed {
		return nil
	}
	sifting := float64(m.sieve.width*(1+len(m.sieve.chunks))) / lookupsPerTest
	covers := make([]expr.Cover, len(m.commands))
	for i, c := range m.commands {
		covers[i] = c.cover
		// The chance that the sieve leaves this command to be tested.
		chance := 1.0
		for _, t := range c.tests {
			if chunkOf[t.Slot] >= 0 {
				chance *= m.chance(t)
			}
		}
		sifting += chance
	}
	if index := expr.NewIndex(covers); indexOverhead*index.Cost() < sifting {
		return index
	}
	return nil
}

// A commandSet has a bit for each command.
type commandSet struct {
	bits []uint64
	// words lists the positions in bits that may be other than 0, in rising order.
	words []int
}

// newCommandSet returns an empty set, in which the sieve may write any word.
func newCommandSet(width int) commandSet {
	s := commandSet{bits: make([]uint64, width), words: make([]int, width)}
	for i := range s.words {
		s.words[i] = i
	}
	return s
}

// assign replaces the members with some in rising order.
func (s *commandSet) assign(members []int32) {
	for _, word := range s.words {
		s.bits[word] = 0
	}
	s.words = s.words[:0]
	for _, member := range members {
		word := int(member / 64)
		if s.bits[word] == 0 {
			s.words = append(s.words, word)
		}
		s.bits[word] |= 1 << (member % 64)
	}
}

// next returns the first member from a position on, or else a position that is at least end.
func (s *commandSet) next(from, end int) int {
	for from < end {
		if rest := s.bits[from>>6] >> (from & 63); rest != 0 {
			return from + bits.TrailingZeros64(rest)
		}
		if (from|63)+1 >= end {
			break
		}
		later, _ := slices.BinarySearch(s.words, from>>6+1)
		if later == len(s.words) {
			break
		}
		from = 64 * s.words[later]
	}
	return end
}

// findCandidates sets st.passed to commands among which are all that are enabled.
func (st *stepper) findCandidates() {
	if st.index == nil {
		st.sieve.sift(&st.passed, st.state)
		return
	}
	st.candidates = st.index.Candidates(st.candidates, st.env.Vars)
	st.passed.assign(st.candidates)
}
