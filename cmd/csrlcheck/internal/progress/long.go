package progress

import (
	"context"
	"fmt"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// The pace is first looked at in time to warn within a second of the start, and then now and again.
const firstLook, laterLooks = 800 * time.Millisecond, 500 * time.Millisecond

// WarnIfLong warns once if the pace of the work shows that it will take long, unless its forecast has said so.
// It returns when it has warned, or when the context ends.
func WarnIfLong(ctx context.Context, journal *job.Journal, warn func(message string)) {
	began := time.Now()
	for wait := firstLook; warn != nil; wait = laterLooks {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		s := journal.Standing()
		if s.Prediction.Seconds > job.Long {
			return
		} else if message := longWork(s, time.Since(began).Seconds()); message != "" {
			warn(message)
			return
		}
	}
}

// longWork is the warning for a run that has taken so many seconds, or "" if it looks short.
func longWork(s job.Standing, seconds float64) string {
	const form = "at this pace, %s will take about %s more; for a quicker answer, %s"
	if left := seconds * float64(s.Total-s.Done) / float64(s.Done); s.Done > 0 && left > job.Long {
		return fmt.Sprintf(form, "the other "+s.Units, job.Duration(left), "ask for fewer")
	}
	if left := s.Stage.Left(); left > job.Long {
		return fmt.Sprintf(form, s.Stage.Task, job.Duration(left), remedy(s))
	}
	return ""
}
