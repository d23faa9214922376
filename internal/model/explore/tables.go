package explore

import "github.com/csrlcheck/csrlcheck/internal/base/huge"

// Odd multipliers that spread a word over the high bits: 2⁶⁴ over the golden
// ratio, and one of SplitMix64's (Steele, Lea and Flood, 2014).
const (
	golden   = 0x9e3779b97f4a7c15
	splitMix = 0xbf58476d1ce4e5b9
)

// hash mixes a state into the high bits of a word.
func hash(state []uint64) (h uint64) {
	for _, word := range state {
		h = (h ^ word ^ word>>32) * golden
		h = (h ^ h>>29) * splitMix
	}
	return h
}

// equal is slices.Equal for states of one length.
func equal(a, b []uint64) bool {
	for w, word := range a {
		if b[w] != word {
			return false
		}
	}
	return true
}

// Both tables use open addressing with linear probes, and start with 2^firstBits slots.
const firstBits = 8

// crowded reports whether a table is over 5/8 full, where probes grow long.
func crowded(count int, bits uint) bool { return 8*count > 5<<bits }

// A set holds packed states in its slots, so that a lookup touches one cache
// line. A slot of zeros is free.
type set struct {
	words int
	slots []uint64
	bits  uint
	count int
	// zero is the state of all zeros, which has no slot.
	zero    []uint64
	hasZero bool
}

func newSet(words int) *set {
	return &set{words: words, slots: make([]uint64, words<<firstBits), bits: firstBits, zero: make([]uint64, words)}
}

func (s *set) home(state []uint64) int { return int(hash(state) >> ((64 - s.bits) & 63)) }

// find looks for a state from its home, and returns its slot or the free one that it would take.
func (s *set) find(state []uint64, home int) (slot int, found bool) {
	last := 1<<(s.bits&63) - 1
	if s.words == 1 {
		for word := state[0]; ; home = (home + 1) & last {
			switch s.slots[home] {
			case 0:
				return home, word == 0 && s.hasZero
			case word:
				return home, true
			}
		}
	}
	for ; ; home = (home + 1) & last {
		var used, different uint64
		for w, word := range row(s.slots, s.words, home) {
			used |= word
			different |= word ^ state[w]
		}
		if used == 0 {
			return home, different == 0 && s.hasZero
		}
		if different == 0 {
			return home, true
		}
	}
}

// A prefetch holds the homes of some states whose slots have been read together,
// so that their cache misses overlap instead of following one another.
type prefetch struct {
	homes [64]int
	sink  uint64 // keeps the reads from being optimised away
}

// fetch takes as many states as p holds, and returns their homes.
func (s *set) fetch(p *prefetch, states []uint64) []int {
	homes := p.homes[:min(len(p.homes), len(states)/s.words)]
	for i := range homes {
		homes[i] = s.home(row(states, s.words, i))
	}
	sink := p.sink
	for _, home := range homes {
		sink += s.slots[home*s.words]
	}
	p.sink = sink
	return homes
}

func (s *set) size() int { return s.count }

func (s *set) missing(dst, states []uint64) []uint64 {
	var p prefetch
	for len(states) > 0 {
		for _, home := range s.fetch(&p, states) {
			if _, found := s.find(states[:s.words], home); !found {
				dst = appendState(dst, states[:s.words])
			}
			states = states[s.words:]
		}
	}
	return dst
}

func (s *set) add(dst, states []uint64) []uint64 {
	var p prefetch
	for len(states) > 0 {
		if crowded(s.count+len(p.homes), s.bits) {
			s.grow()
		}
		for _, home := range s.fetch(&p, states) {
			state := states[:s.words]
			if slot, found := s.find(state, home); !found {
				s.put(slot, state)
				s.count++
				s.hasZero = s.hasZero || equal(state, s.zero)
				dst = appendState(dst, state)
			}
			states = states[s.words:]
		}
	}
	return dst
}

func (s *set) put(slot int, state []uint64) {
	for w, word := range state {
		s.slots[slot*s.words+w] = word
	}
}

// grow doubles the table. Homes keep their order, so it is written nearly in sequence.
func (s *set) grow() {
	old := s.slots
	s.slots = huge.Make[uint64](2 * len(old))
	s.bits++
	for ; len(old) > 0; old = old[s.words:] {
		if state := old[:s.words]; !equal(state, s.zero) {
			slot, _ := s.find(state, s.home(state))
			s.put(slot, state)
		}
	}
}

func (s *set) members() []uint64 {
	states := huge.Room[uint64]((s.count + 1) * s.words)
	if s.hasZero {
		states = append(states, s.zero...)
	}
	for slots := s.slots; len(slots) > 0; slots = slots[s.words:] {
		if state := slots[:s.words]; !equal(state, s.zero) {
			states = appendState(states, state)
		}
	}
	return states
}

// appendState is append, without the cost of a call to copy a word or two.
func appendState(states, state []uint64) []uint64 {
	if len(state) == 1 {
		return append(states, state[0])
	}
	return append(states, state...)
}

// An Index numbers packed states from 0, in the order in which they are added.
type Index struct {
	words  int
	states []uint64
	slots  []int32 // a number plus one, or 0 if free
	bits   uint
}

// NewIndex returns an empty index for states of so many words.
func NewIndex(words int) *Index {
	return &Index{words: words, slots: make([]int32, 1<<firstBits), bits: firstBits}
}

// Len is the number of states.
func (x *Index) Len() int { return len(x.states) / x.words }

// State returns the state with a number.
func (x *Index) State(number int32) []uint64 { return row(x.states, x.words, int(number)) }

// States returns all states, one after another. The caller must not change them.
func (x *Index) States() []uint64 { return x.states }

func (x *Index) slot(state []uint64) *int32 {
	for i := int(hash(state) >> (64 - x.bits)); ; i = (i + 1) & (len(x.slots) - 1) {
		if x.slots[i] == 0 || equal(state, x.State(x.slots[i]-1)) {
			return &x.slots[i]
		}
	}
}

// Find returns the number of a state.
func (x *Index) Find(state []uint64) (number int32, found bool) {
	number = *x.slot(state) - 1
	return number, number >= 0
}

// Add returns the number of a state, which it adds if it is new.
func (x *Index) Add(state []uint64) (number int32, isNew bool) {
	slot := x.slot(state)
	if *slot != 0 {
		return *slot - 1, false
	}
	number = int32(x.Len())
	x.states = appendState(x.states, state)
	*slot = number + 1
	if crowded(int(number)+1, x.bits) {
		x.bits++
		x.slots = huge.Make[int32](1 << x.bits)
		for old := range number + 1 {
			*x.slot(x.State(old)) = old + 1
		}
	}
	return number, true
}
