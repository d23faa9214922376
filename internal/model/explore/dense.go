package explore

import (
	"math/bits"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A stateSet is a *set or a *denseSet.
type stateSet interface {
	// missing appends those of the states that are not in the set. It only reads the set.
	missing(dst, states []uint64) []uint64
	// add puts states in the set, and appends those that were new.
	add(dst, states []uint64) []uint64
	// members lists the states, in any order, with room for one more.
	members() []uint64
	size() int
}

// A denseSet has a bit for every state of one word that a layout allows.
type denseSet struct {
	bits []uint64
	// unused is the number of low bits that the layout leaves empty.
	unused uint
	count  int
}

// compact returns a dense copy of a hashed set if that is smaller, and so stays in cache longer.
func compact(seen stateSet, layout *mrm.Layout) stateSet {
	hashed, ok := seen.(*set)
	if !ok || layout.Words > 1 {
		return seen
	}
	used := uint(0)
	for _, v := range layout.Variables {
		used += uint(bits.Len64(v.Mask))
	}
	const wordBits = 6 // a word of the dense set holds 2⁶ states
	if used < wordBits || used-wordBits > hashed.bits {
		return seen
	}
	dense := &denseSet{bits: huge.Make[uint64](1 << (used - wordBits)), unused: 64 - used}
	dense.add(nil, hashed.members())
	return dense
}

func (d *denseSet) size() int { return d.count }

func (d *denseSet) missing(dst, states []uint64) []uint64 {
	for _, state := range states {
		i := state >> (d.unused & 63)
		if d.bits[i/64]>>(i%64)&1 == 0 {
			dst = append(dst, state)
		}
	}
	return dst
}

func (d *denseSet) add(dst, states []uint64) []uint64 {
	for _, state := range states {
		i := state >> (d.unused & 63)
		if d.bits[i/64]>>(i%64)&1 == 0 {
			d.bits[i/64] |= 1 << (i % 64)
			d.count++
			dst = append(dst, state)
		}
	}
	return dst
}

func (d *denseSet) members() []uint64 {
	states := huge.Room[uint64](d.count + 1)
	for i, word := range d.bits {
		for ; word != 0; word &= word - 1 {
			states = append(states, uint64(64*i+bits.TrailingZeros64(word))<<d.unused)
		}
	}
	return states
}
