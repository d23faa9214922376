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
	// leastLimit is the room that the program gets under any limit. Its code and runtime fill a third of it.
	leastLimit = 50e6
	// overdraft is the share of the limit that live data may fill. Estimates are rough, so it is above 1,
	// but with the garbage and the program's code the process stays near one and a half times the limit.
	overdraft = 1.15
	// The heap grows by a few megabytes between two looks.
	lookEvery = 5 * time.Millisecond
)

// watchMemory stops work whose live data outgrows the limit. It returns when the context ends.
func (a *app) watchMemory(ctx context.Context, stop func(cause error)) {
	limit := a.limits.Memory()
	room := max(limit, leastLimit)
	if a.limits.MaxMemory > 0 || room < roomForBallast {
		debug.SetMemoryLimit(int64(overdraft*room) + int64(a.ballast))
	}
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	exceeded := func() bool {
		metrics.Read(sample)
		return float64(sample[0].Value.Uint64())-float64(a.ballast) > overdraft*room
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
