package main

import (
	"os"
	"runtime/debug"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// The ballast is never touched, so it takes no memory. It counts towards the
// heap, which keeps the collector away from small jobs.
const ballastBytes = 128 << 20

// With less memory than roomForBallast, the garbage that the ballast allows would matter, and so would its addresses.
const roomForBallast = 8 * ballastBytes

// gcPercent is how much the heap grows between collections.
const gcPercent = 12

// tuneCollector makes collections frequent. Large heaps here are a few arrays
// without pointers, so a collection is cheap, and a late one doubles the peak.
// The caller keeps the ballast alive.
func tuneCollector() (ballast []byte) {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	if new(job.Job).Memory() < roomForBallast {
		debug.SetGCPercent(gcPercent)
		return nil
	}
	// Starting the collector takes milliseconds, which a quick job would notice.
	debug.SetGCPercent(-1)
	time.AfterFunc(60*time.Millisecond, func() { debug.SetGCPercent(gcPercent) })
	return make([]byte, ballastBytes)
}
