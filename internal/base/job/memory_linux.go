package job

import (
	"fmt"
	"math"
	"os"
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
	limit = min(limit, addressRoom(syscall.RLIMIT_AS, mapped*page+threadAddresses))
	return min(limit, addressRoom(syscall.RLIMIT_DATA, data*page))
}

// threadAddresses is what the C library will reserve for the threads that are still to start, at 72 MiB each.
const threadAddresses = 4 * 72 << 20

// liveShare is the part of its addresses that a heap can fill. Go never gives an address
// back, and the holes that a growing array leaves behind are too small for its next copy.
const liveShare = 0.4

// addressRoom returns the memory that still fits under a limit on addresses, of which some are taken.
func addressRoom(resource int, taken float64) float64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(resource, &limit) != nil {
		return math.Inf(1)
	}
	const least = 16 << 20 // what is mapped already has at least this much to spare
	return max(liveShare*(float64(limit.Cur)-taken), least)
}
