package job

import (
	"context"
	"math"
	"sync"
)

// A Patience keeps optional work in proportion to the work that was required.
// It goes by the forecasts of the methods, never by the clock.
type Patience struct {
	mutex sync.Mutex
	// required and optional are the seconds forecast so far for each kind of work.
	required, optional float64
	// limit is that of the optional seconds. It is positive only during optional work.
	limit   float64
	refused bool
}

type patienceKey struct{}

// WithPatience returns a context that carries a Patience. Forecast consults it,
// also in an engine behind the public interface.
func WithPatience(ctx context.Context) (context.Context, *Patience) {
	p := new(Patience)
	return context.WithValue(ctx, patienceKey{}, p), p
}

// Optionally does work that the result can do without, and reports whether some of
// it was refused. It may take so many seconds, or so many times the required work if that is more.
func (p *Patience) Optionally(seconds, times float64, work func()) (refused bool) {
	p.mutex.Lock()
	outer := p.limit
	if outer == 0 { // work inside optional work has no claim of its own
		p.limit, p.refused = max(seconds, times*p.required), false
	}
	p.mutex.Unlock()
	work()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.limit = outer
	return p.refused && outer == 0
}

// admits reports whether the job's Patience, if it has one, waits for a task.
func (j *Job) admits(seconds float64) bool {
	p, ok := j.Context.Value(patienceKey{}).(*Patience)
	if !ok {
		return true
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch {
	case p.limit == 0:
		p.required += seconds
	case p.optional+seconds <= p.limit:
		p.optional += seconds
	default:
		p.refused = true
		return false
	}
	return true
}

// Allowance is the time that a task may still take. It is infinite unless the work is optional.
func (j *Job) Allowance() float64 {
	p, ok := j.Context.Value(patienceKey{}).(*Patience)
	if !ok {
		return math.Inf(1)
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.limit == 0 {
		return math.Inf(1)
	}
	return max(p.limit-p.optional, 0)
}
