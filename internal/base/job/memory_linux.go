package job

import (
	"fmt"
	"math"
	"os"
	"reflect"
	"syscall"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// systemLimit is the least of the limits of the control groups above this
// process, in either version, and of ulimit -v and ulimit -d.
func systemLimit() float64 {
	limit := math.Inf(1)
	if bytes, err := memlimit.FromCgroup(); err == nil {
		limit = float64(bytes)
	}
	var mapped, data, other float64 // in pages
	sizes, _ := os.ReadFile("/proc/self/statm")
	fmt.Sscan(string(sizes), &mapped, &other, &other, &other, &other, &data)
	page := float64(os.Getpagesize())
	unmapped := max(leftUnder(syscall.RLIMIT_AS, mapped*page+threadAddresses), 0)
	addresses := arenaBytes*math.Floor(unmapped/arenaBytes) + leftInArena()
	writable := max(leftUnder(syscall.RLIMIT_DATA, data*page), chunkBytes)
	return min(limit, liveShare*addresses, liveShare*writable)
}

// Go's heap reserves addresses a whole arena at a time, which ulimit -v counts.
// It makes them writable a chunk at a time, which ulimit -d counts.
const arenaBytes, chunkBytes = 64 << 20, 4 << 20

// threadAddresses is what the C library will reserve for the threads that are still to start, at 72 MiB each.
const threadAddresses = 4 * 72 << 20

// liveShare is the part of its addresses that a heap can fill. Go never gives an address
// back, and the holes that a growing array leaves behind are too small for its next copy.
const liveShare = 0.4

// leftUnder returns the bytes that a resource limit leaves, once some are taken.
func leftUnder(resource int, taken float64) float64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(resource, &limit) != nil {
		return math.Inf(1)
	}
	return float64(limit.Cur) - taken
}

// leftInArena returns the addresses between the top of a young heap and the end of its arena.
// They must be measured, since the heap starts at a random place in its first arena.
func leftInArena() float64 {
	top := make([]byte, 128<<10) // too large for the stack, and for a hole among small objects
	return float64(arenaBytes - reflect.ValueOf(top).Pointer()%arenaBytes)
}
