package main

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// Work whose size is known beforehand is refused beforehand, by job.Reserve.
// This file holds all other work to the memory limit while it runs.

const (
	// programBytes is what the code and the runtime take before any work.
	programBytes = 16e6
	// peakShare is the multiple of the limit that the whole process is to stay within.
	peakShare = 1.5
	// leastLimit is the least --max-memory at which work that fills it still leaves room for the program.
	leastLimit = programBytes / (peakShare - 1)
	// overdraft is the multiple of the limit that live data may fill. It is above 1 because estimates are rough.
	overdraft = 1.15
	// overshootBytes is about what work allocates between outgrowing its room and being stopped.
	overshootBytes = 8e6
	// The heap grows by a few megabytes between two looks.
	lookEvery = 5 * time.Millisecond
)

// watchMemory stops work whose live data outgrows the limit. It returns when the context ends.
func (a *app) watchMemory(ctx context.Context, stop func(cause error)) {
	limit := a.limits.Memory()
	room := overdraft * limit
	if a.limits.MaxMemory > 0 {
		room = min(room, peakShare*limit-programBytes-overshootBytes)
	}
	if a.limits.MaxMemory > 0 || limit < roomForBallast {
		debug.SetMemoryLimit(int64(room) + int64(a.ballast))
	}
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	exceeded := func() bool {
		metrics.Read(sample)
		return float64(sample[0].Value.Uint64())-float64(a.ballast) > room
	}
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if !exceeded() {
			continue
		}
		// The figure is that of the last collection, and counts all that was allocated while it ran.
		if runtime.GC(); exceeded() {
			stop(job.Refuse("this needs more memory than the limit of %s; raise --max-memory", job.Bytes(limit)))
			return
		}
	}
}
