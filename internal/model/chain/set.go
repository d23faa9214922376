package chain

import "slices"

// A Set says for each state whether it belongs. Operations return new sets.
type Set []bool

// SetOf returns the states among 0..n-1 that pass the test.
func SetOf(n int, test func(s int32) bool) Set {
	set := make(Set, n)
	for s := range set {
		set[s] = test(int32(s))
	}
	return set
}

// Full returns all of n states.
func Full(n int) Set { return make(Set, n).Not() }

// Not returns the complement.
func (a Set) Not() Set { return SetOf(len(a), func(s int32) bool { return !a[s] }) }

// And returns the intersection.
func (a Set) And(b Set) Set { return SetOf(len(a), func(s int32) bool { return a[s] && b[s] }) }

// Or returns the union.
func (a Set) Or(b Set) Set { return SetOf(len(a), func(s int32) bool { return a[s] || b[s] }) }

// Minus returns the members of a that are not in b.
func (a Set) Minus(b Set) Set { return SetOf(len(a), func(s int32) bool { return a[s] && !b[s] }) }

// Any reports whether the set has a member.
func (a Set) Any() bool { return slices.Contains(a, true) }

// All reports whether the set lacks nothing.
func (a Set) All() bool { return !slices.Contains(a, false) }

// Count is the number of members.
func (a Set) Count() (count int) {
	for _, in := range a {
		if in {
			count++
		}
	}
	return count
}

// Members lists the set in rising order.
func (a Set) Members() []int32 {
	members := make([]int32, 0, a.Count())
	for s, in := range a {
		if in {
			members = append(members, int32(s))
		}
	}
	return members
}

// Indicator returns 1 for members and 0 for the rest.
func (a Set) Indicator() []float64 {
	x := make([]float64, len(a))
	for s, in := range a {
		if in {
			x[s] = 1
		}
	}
	return x
}

// Pick returns values[i] for each i in indices.
func Pick[S ~[]T, T any](values S, indices []int32) S {
	picked := make(S, len(indices))
	for k, i := range indices {
		picked[k] = values[i]
	}
	return picked
}

// Identity lists the states 0..n-1.
func Identity(n int) []int32 { return Full(n).Members() }

// Places numbers some of n states, with -1 for the others.
func Places(n int, states []int32) []int32 {
	places := slices.Repeat([]int32{-1}, n)
	for i, s := range states {
		places[s] = int32(i)
	}
	return places
}
