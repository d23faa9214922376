package job

import (
	"context"
	"sync"
)

// A Patience keeps optional work in proportion to the work that was required.
// It goes by the forecasts of the methods, never by the clock.
type Patience struct {
	mutex    sync.Mutex
	required float64 // the seconds forecast so far
	optional bool
	refused  bool
}

const (
	// shortWait is the forecast, in seconds, that is worth waiting for in any case.
	shortWait = 5
	// proportion is how many times longer than all required work an optional task may be.
	proportion = 8
)

type patienceKey struct{}

// WithPatience returns a context that carries a Patience. Forecast consults it,
// also in an engine behind the public interface.
func WithPatience(ctx context.Context) (context.Context, *Patience) {
	p := new(Patience)
	return context.WithValue(ctx, patienceKey{}, p), p
}

// Optionally does work that the result can do without, and reports whether some of it was refused.
func (p *Patience) Optionally(work func()) (refused bool) {
	p.mutex.Lock()
	before := p.optional
	p.optional, p.refused = true, false
	p.mutex.Unlock()
	work()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.optional = before
	return p.refused
}

// admits reports whether the job's Patience, if it has one, waits for a task.
func (j *Job) admits(seconds float64) bool {
	p, ok := j.Context.Value(patienceKey{}).(*Patience)
	if !ok {
		return true
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if !p.optional {
		p.required += seconds
		return true
	}
	admitted := seconds <= max(shortWait, proportion*p.required)
	p.refused = p.refused || !admitted
	return admitted
}
