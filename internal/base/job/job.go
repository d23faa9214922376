// Package job carries what all long work needs: cancellation, limits on
// threads and memory, and a way to tell the user how it is going.
package job

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"
)

// A Job is the setting of one piece of work. Only Context is required.
type Job struct {
	Context   context.Context
	Threads   int
	MaxMemory int64
	// Progress may be called often, and from several goroutines at once.
	Progress func(task string, fraction float64)
	// Log explains a choice of method. Warn says what every user should know.
	Log, Warn func(message string)
}

// Workers is the number of threads to use.
func (j *Job) Workers() int {
	if j.Threads > 0 {
		return min(j.Threads, runtime.NumCPU())
	}
	return runtime.GOMAXPROCS(0)
}

// Step reports progress, and returns the reason to stop if there is one.
// A negative fraction means that the amount of work left is unknown.
func (j *Job) Step(task string, fraction float64) error {
	if j.Progress != nil {
		j.Progress(task, fraction)
	}
	JournalOf(j.Context).write(func(s *Standing) { s.Stage.Update(task, fraction) })
	return j.Context.Err()
}

// Logf explains a choice of method to users who asked.
func (j *Job) Logf(format string, args ...any) {
	if j.Log != nil {
		j.Log(fmt.Sprintf(format, args...))
	}
}

// Warnf tells the user something that the result does not.
func (j *Job) Warnf(format string, args ...any) {
	if j.Warn != nil {
		j.Warn(fmt.Sprintf(format, args...))
	}
}

// A LimitError says that a job was refused for its size.
type LimitError struct{ Message string }

func (e *LimitError) Error() string { return e.Message }

// Refuse returns a LimitError.
func Refuse(format string, args ...any) error {
	return &LimitError{fmt.Sprintf(format, args...)}
}

// Reserve refuses a task that needs more memory than allowed. The remedy says
// what else would make it fit.
func (j *Job) Reserve(bytes float64, task, remedy string) error {
	if bytes <= j.Memory() {
		return nil
	}
	if math.IsInf(bytes, 1) {
		return Refuse("%s needs more memory than it can address; %s", task, remedy)
	}
	return Refuse("%s needs about %s of memory, more than the limit of %s; raise Settings.MaxMemory, or %s",
		task, Bytes(bytes), Bytes(j.Memory()), remedy)
}

// Month is the longest that a task may be predicted to take, in seconds.
const Month = 30 * 24 * 3600

// Long is the time, in seconds, from which a user is told of a task before it is done.
const Long = 10

// Forecast warns of a task that will take Long, and refuses one that would take more
// than a month, or more than a Patience or a ceiling allows.
func (j *Job) Forecast(seconds float64, task, remedy string) error {
	switch {
	case seconds > j.ceiling():
		return &Overrun{Prediction{seconds, task, remedy}}
	case !j.admits(seconds):
		return Refuse("%s would take about %s, which is too long for optional work", task, Duration(seconds))
	case !(seconds <= Month):
		return Refuse("%s would take more than a month; %s", task, remedy)
	case seconds > Long:
		j.Warnf("%s will take about %s; for a quicker answer, %s", task, Duration(seconds), remedy)
	}
	JournalOf(j.Context).write(func(s *Standing) { s.Prediction = Prediction{seconds, task, remedy} })
	return nil
}

// Each calls do for i = 0..n-1 on up to Workers goroutines, which it numbers,
// and returns the first error. Goroutine w gets w, w+Workers, and so on.
func (j *Job) Each(n int, do func(worker, i int) error) error {
	workers := min(j.Workers(), n)
	group, ctx := errgroup.WithContext(j.Context)
	for w := range workers {
		group.Go(func() error {
			for i := w; i < n; i += workers {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := do(w, i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

// Bytes spells an amount of memory.
func Bytes(n float64) string {
	for _, unit := range []string{"B", "kB", "MB", "GB"} {
		if n < 999.5 {
			return fmt.Sprintf("%.3g %s", n, unit)
		}
		n /= 1000
	}
	return fmt.Sprintf("%.3g TB", n)
}

// Duration spells a rough length of time.
func Duration(seconds float64) string {
	for _, unit := range []struct {
		name   string
		length time.Duration
	}{{"days", 24 * time.Hour}, {"hours", time.Hour}, {"minutes", time.Minute}} {
		if n := seconds / unit.length.Seconds(); n >= 2 {
			return fmt.Sprintf("%.0f %s", n, unit.name)
		}
	}
	return fmt.Sprintf("%.2g s", min(seconds, 99))
}
