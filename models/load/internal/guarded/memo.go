package guarded

import (
	"math/bits"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A factor is a weight that depends on the state. A long expression usually reads only a few
// variables, so its values are cached, with the bits of those variables as the key.
type factor struct {
	value func(*expr.Env) float64
	pos   logic.Pos
	// number counts the cached factors from 1. It is 0 for the others.
	number uint32
	// fields has the bits read in each word of the state, each rotated so that none overlap in the key.
	fields []field
}

type field struct {
	word     int
	mask     uint64
	rotation int
}

const (
	// leastCached is the size of an expression that takes as long as a look-up.
	leastCached = 8
	// memoBits makes the memo about a tenth of the L2 cache.
	memoBits = 12
)

// A memo keeps the latest value for each hash of a factor and its key.
type memo [1 << memoBits]struct {
	key    uint64
	number uint32
	value  float64
}

func (m *Machine) newFactor(weight expr.Value, pos logic.Pos) factor {
	f := factor{value: weight.Real, pos: pos}
	if weight.Size() < leastCached {
		return f
	}
	masks := make([]uint64, m.layout.Words)
	for slot, v := range m.layout.Variables {
		if weight.MayRead(slot) {
			masks[v.Word] |= v.Mask << v.Shift
		}
	}
	var fields []field
	var used uint64
	for word, mask := range masks {
		rotation := 0
		for rotation < 64 && bits.RotateLeft64(mask, rotation)&used != 0 {
			rotation++
		}
		if rotation == 64 {
			return f // it reads too much for a key
		}
		if mask != 0 {
			fields = append(fields, field{word, mask, rotation})
			used |= bits.RotateLeft64(mask, rotation)
		}
	}
	m.cached++
	f.number, f.fields = m.cached, fields
	return f
}

// recall returns the value of a factor in the current state.
func (st *stepper) recall(f *factor) float64 {
	if f.number == 0 {
		return f.value(st.env)
	}
	var key uint64
	for _, part := range f.fields {
		key |= bits.RotateLeft64(st.state[part.word]&part.mask, part.rotation)
	}
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio, which spreads a word over the high bits
	entry := &st.memo[(key^key>>32+uint64(f.number)*golden)*golden>>(64-memoBits)]
	if entry.key == key && entry.number == f.number {
		return entry.value
	}
	value := f.value(st.env)
	if st.env.Fault == nil {
		entry.key, entry.number, entry.value = key, f.number, value
	}
	return value
}
