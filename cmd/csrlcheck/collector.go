package main

import (
	"os"
	"runtime/debug"
	"time"
)

// The ballast is never touched, so it takes no memory. It counts towards the
// heap, which keeps the collector away from small jobs.
const ballastBytes = 128 << 20

// tuneCollector makes collections frequent. Large heaps here are a few arrays
// without pointers, so a collection is cheap, and a late one doubles the peak.
// The caller keeps the ballast alive.
func tuneCollector() (ballast []byte) {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	// Starting the collector takes milliseconds, which a quick job would notice.
	debug.SetGCPercent(-1)
	time.AfterFunc(60*time.Millisecond, func() { debug.SetGCPercent(12) })
	return make([]byte, ballastBytes)
}
