package prism

import "github.com/csrlcheck/csrlcheck/internal/base/huge"

// A table numbers packed states, by open addressing. A slot is the state's
// words followed by its number plus one, so a lookup touches one cache line.
type table struct {
	words int
	slots []uint64
	bits  uint
	count int
}

func newTable(words int) *table {
	const bits = 8
	return &table{words: words, slots: make([]uint64, (words+1)<<bits), bits: bits}
}

func (t *table) home(state []uint64) int {
	hash := uint64(0)
	for _, word := range state {
		hash = (hash ^ word ^ word>>32) * 0x9e3779b97f4a7c15
		hash = (hash ^ hash>>29) * 0xbf58476d1ce4e5b9
	}
	return int(hash >> (64 - t.bits))
}

// find returns the place that holds the number of a state plus one, which is 0
// if the state is new.
func (t *table) find(state []uint64) (slot []uint64, number *uint64) {
	for i := t.home(state); ; i = (i + 1) & (1<<t.bits - 1) {
		slot = t.slots[i*(t.words+1):][:t.words+1]
		same := true
		for w, word := range state {
			same = same && slot[w] == word
		}
		if number = &slot[t.words]; same || *number == 0 {
			return slot, number
		}
	}
}

// touch reads the slots of some states, so that their cache misses overlap
// instead of following one another.
func (t *table) touch(states []uint64) (sink uint64) {
	for ; len(states) > 0; states = states[t.words:] {
		sink += t.slots[t.home(states[:t.words])*(t.words+1)]
	}
	return sink
}

// add returns the number of a state, and whether it was new.
func (t *table) add(state []uint64) (int32, bool) {
	slot, number := t.find(state)
	if *number != 0 {
		return int32(*number - 1), false
	}
	t.count++
	copy(slot, state)
	if *number = uint64(t.count); 8*t.count > 5<<t.bits {
		t.grow()
	}
	return int32(t.count - 1), true
}

func (t *table) grow() {
	old := t.slots
	t.slots, t.bits = huge.Make[uint64](2*len(old)), t.bits+1
	for ; len(old) > 0; old = old[t.words+1:] {
		if old[t.words] != 0 {
			slot, _ := t.find(old[:t.words])
			copy(slot, old)
		}
	}
}
