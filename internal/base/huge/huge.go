// Package huge allocates large arrays on huge pages where the system offers
// them. That saves most page faults, and most of the cost of scattered reads.
package huge

import "unsafe"

// page is the size of a huge page.
const page = 2 << 20

// Make is make([]T, n), for a T without pointers.
func Make[T any](n int) []T {
	s := make([]T, n)
	if size := n * int(unsafe.Sizeof(s[0])); size >= 2*page {
		advise(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
	return s
}

// Room is make([]T, 0, n), for a T without pointers.
func Room[T any](n int) []T { return Make[T](n)[:0] }
