package job

import (
	"context"
	"sync"
	"time"
)

// A Pace follows the progress of one task after another.
type Pace struct {
	Task string
	// Fraction is negative if unknown.
	Fraction float64
	// first is the fraction that was done at the time began, from which the pace is measured.
	began time.Time
	first float64
}

// Update takes a report of progress.
func (p *Pace) Update(task string, fraction float64) {
	const setback = 0.05 // more than threads differ by, so the task has begun again
	if task != p.Task || fraction < p.Fraction-setback {
		p.Task, p.began, p.first = task, time.Now(), fraction
	}
	p.Fraction = fraction
}

// Left returns the seconds that the task still needs at its pace so far, or 0 if it is too early to say.
func (p Pace) Left() float64 {
	const telling = 0.3 // seconds of work, before which the pace is mostly start-up
	spent := time.Since(p.began).Seconds()
	if p.first < 0 || p.Fraction <= p.first || p.Fraction >= 1 || spent < telling {
		return 0
	}
	return max(1, spent*(1-p.Fraction)/(p.Fraction-p.first))
}

// A Prediction is what Forecast was told.
type Prediction struct {
	Seconds      float64
	Task, Remedy string
}

// A Standing says how far a run has got.
type Standing struct {
	// Done of the Total Units, such as the points of a sweep, are finished.
	Done, Total int
	Units       string
	// Stage and Prediction are the latest of the unit under way. Either may be zero.
	Stage      Pace
	Prediction Prediction
}

// A Journal keeps the standing of a run, for the account that it gives if it is stopped.
// Step and Forecast write to it. The methods of a nil Journal that write do nothing.
type Journal struct {
	mutex    sync.Mutex
	standing Standing
}

type journalKey struct{}

// WithJournal returns a context that carries a Journal, so that it also hears of work behind a public interface.
func WithJournal(ctx context.Context) (context.Context, *Journal) {
	journal := new(Journal)
	return context.WithValue(ctx, journalKey{}, journal), journal
}

// JournalOf returns the journal of a context, or nil.
func JournalOf(ctx context.Context) *Journal {
	journal, _ := ctx.Value(journalKey{}).(*Journal)
	return journal
}

func (j *Journal) write(change func(*Standing)) {
	if j != nil {
		j.mutex.Lock()
		defer j.mutex.Unlock()
		change(&j.standing)
	}
}

// Begin names a stage that reports no progress of its own. It outdates the last prediction.
func (j *Journal) Begin(task string) {
	j.write(func(s *Standing) { s.Stage, s.Prediction = Pace{Task: task, Fraction: -1}, Prediction{} })
}

// Count says how many units of the whole run are finished.
func (j *Journal) Count(done, total int, units string) {
	j.write(func(s *Standing) { s.Done, s.Total, s.Units = done, total, units })
}

// Standing returns what is known now.
func (j *Journal) Standing() Standing {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return j.standing
}
