package job

import (
	"context"
	"sync/atomic"
)

// A Meter adds up work as cost models predict it, in seconds of one core.
// Unlike the clock, it reads the same on every run and every machine.
type Meter struct{ microseconds atomic.Int64 }

type meterKey struct{}

// Metered returns a copy of j whose work is counted. The meter travels in the
// context, so it also counts the work of an engine behind the public interface.
func (j *Job) Metered() (*Job, *Meter) {
	metered, meter := *j, new(Meter)
	metered.Context = context.WithValue(j.Context, meterKey{}, meter)
	return &metered, meter
}

// Spend counts work on the job's meter, if it has one.
func (j *Job) Spend(seconds float64) {
	meter, ok := j.Context.Value(meterKey{}).(*Meter)
	if ok {
		meter.microseconds.Add(int64(1e6 * seconds))
	}
}

// Seconds returns the work counted so far.
func (m *Meter) Seconds() float64 { return float64(m.microseconds.Load()) / 1e6 }
