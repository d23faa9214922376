package main

import (
	"os"
	"runtime/debug"
)

// ballast is never touched, so it takes no memory. It counts towards the heap,
// which keeps the collector away from small jobs.
var ballast []byte

const ballastBytes = 128 << 20

// tuneCollector makes collections frequent. Large heaps here are a few arrays
// without pointers, so a collection is cheap, and a late one doubles the peak.
func tuneCollector() {
	if os.Getenv("GOGC") == "" {
		ballast = make([]byte, ballastBytes)
		debug.SetGCPercent(12)
	}
}
