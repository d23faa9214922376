package job

import (
	"runtime"
	"sync/atomic"
	"time"
)

// A Team shares out steps that last only microseconds, too short for channels.
// Its helpers spin between steps. Each normally takes the same part every time,
// which keeps that part in its cache, but the caller takes over any part that
// is not yet claimed, so a busy machine slows nothing down.
type Team struct {
	task   func(part int)
	round  atomic.Int64
	left   atomic.Int64
	closed atomic.Bool
	claims []claim
}

// A claim holds the last round in which a part was taken, alone in its cache line.
type claim struct {
	round atomic.Int64
	_     [56]byte
}

// Team starts as many helpers as steps of the given length, in seconds, can
// keep busy. The caller must Close it.
func (j *Job) Team(seconds float64) *Team {
	const shortestPart = 4e-6 // below which handing a part over takes as long as doing it
	t := &Team{claims: make([]claim, max(1, int(min(float64(j.Workers()), seconds/shortestPart))))}
	for part := 1; part < len(t.claims); part++ {
		go t.help(part)
	}
	return t
}

// Parts is the number of parts in each step.
func (t *Team) Parts() int { return len(t.claims) }

// Share returns the range of 0..n-1 that falls to a part.
func (t *Team) Share(part, n int) (from, to int) {
	return n * part / len(t.claims), n * (part + 1) / len(t.claims)
}

// Do runs task once for each part, and returns when all have finished.
func (t *Team) Do(task func(part int)) {
	if len(t.claims) == 1 {
		task(0)
		return
	}
	t.task = task
	t.left.Store(int64(len(t.claims)))
	round := t.round.Add(1)
	for part := range t.claims {
		t.try(part, round)
	}
	for spins := 0; t.left.Load() > 0; spins++ {
		pause(spins)
	}
}

// Close stops the helpers.
func (t *Team) Close() { t.closed.Store(true) }

func (t *Team) try(part int, round int64) {
	if t.claims[part].round.CompareAndSwap(round-1, round) {
		t.task(part)
		t.left.Add(-1)
	}
}

func (t *Team) help(part int) {
	for seen, spins := int64(0), 0; !t.closed.Load(); spins++ {
		if round := t.round.Load(); round != seen {
			t.try(part, round)
			seen, spins = round, 0
		}
		pause(spins)
	}
}

func pause(spins int) {
	switch {
	case spins > 1<<21:
		time.Sleep(50 * time.Microsecond)
	case spins&(1<<14-1) == 1<<14-1:
		runtime.Gosched()
	}
}
