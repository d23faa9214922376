package expr

import "slices"

// A Cover is a union of boxes that holds every state in which a guard is true.
// A box is a conjunction of tests, so an empty one holds all states.
type Cover [][]Test

// mostBoxes limits a Cover, which keeps compiling linear. Beyond it, covers get coarser.
const mostBoxes = 32

// Cover returns that of a bool.
func (v Value) Cover() Cover {
	if v.cover != nil {
		return v.cover
	}
	return Cover{v.Tests}
}

// And returns a Cover of the conjunction of two guards.
func (a Cover) And(b Cover) Cover {
	if len(a)*len(b) > mostBoxes {
		return a
	}
	var both Cover
	for _, x := range a {
		for _, y := range b {
			both = append(both, slices.Concat(x, y))
		}
	}
	return both
}

// or returns a Cover of the disjunction.
func (a Cover) or(b Cover) Cover {
	boundless := func(box []Test) bool { return len(box) == 0 }
	if len(a)+len(b) > mostBoxes || slices.ContainsFunc(a, boundless) || slices.ContainsFunc(b, boundless) {
		return Cover{nil}
	}
	return slices.Concat(a, b)
}
