package job

import (
	"context"
	"errors"
	"math"
)

// An Overrun is the error of a task that is predicted to take longer than a ceiling allows.
type Overrun struct{ Prediction }

func (o *Overrun) Error() string { return o.Task + " would take about " + Duration(o.Seconds) }

type ceilingKey struct{}

func (j *Job) ceiling() float64 {
	if seconds, ok := j.Context.Value(ceilingKey{}).(float64); ok {
		return seconds
	}
	return math.Inf(1)
}

// Unless does some work, unless one of its tasks is predicted to take more than so many seconds.
// It then returns that task as the overrun, for the caller to try something else. The ceiling
// travels in the context, so it also holds for an engine behind the public interface.
func (j *Job) Unless(seconds float64, work func(*Job) error) (overrun *Overrun, err error) {
	limited := *j
	limited.Context = context.WithValue(j.Context, ceilingKey{}, min(seconds, j.ceiling()))
	if err = work(&limited); errors.As(err, &overrun) && overrun.Seconds > seconds {
		return overrun, nil
	}
	return nil, err
}
