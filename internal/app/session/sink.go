package session

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// A Sink takes the answers to a question as they come, in the order of the sweep.
type Sink interface {
	// Write takes records that belong together, such as the points of one curve. An error ends the question.
	Write(records []report.Record) error
	// Fail takes the error of one property, after which the others go on.
	Fail(err error)
}

// Stopped reports whether err only says that the context has ended.
func Stopped(ctx context.Context, err error) bool {
	return ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx)))
}

// points yields the shard's points of the sweep, and counts them in the journal.
func (s *Session) points(ctx context.Context) iter.Seq[sweep.Point] {
	return func(yield func(sweep.Point) bool) {
		from, to := s.Shard.Span(s.Constants.Len())
		for i := from; i < to; i++ {
			job.JournalOf(ctx).Count(i-from, to-from, "points of the sweep")
			if !yield(s.Constants.Point(i)) {
				return
			}
		}
	}
}

// eachPoint writes the records computed at each point of the sweep, until there is an error.
// Those that come beside the error are still written, since stopped work leaves the best intervals known.
func (s *Session) eachPoint(ctx context.Context, sink Sink, compute func(sweep.Point) ([]report.Record, error)) error {
	for point := range s.points(ctx) {
		records, err := compute(point)
		if err == nil || len(records) > 0 {
			err = cmp.Or(sink.Write(records), err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// heading returns the record of a property at a point of the loaded model, without results.
func (s *Session) heading(p property.Property, point sweep.Point) report.Record {
	return report.Record{
		Name: p.Name, Formula: p.Text, Noun: report.Noun(p.Value), Constants: point,
		Origin: s.Loaded().Origin, Decisive: s.decisive(),
	}
}

// decisive picks the initial states out of a report on all states.
func (s *Session) decisive() func(state int) bool {
	if !s.AllStates {
		return nil
	}
	space, _ := s.Loaded().SpaceWithin(nil, 0) // only if it is built already
	if space == nil {
		return nil
	}
	initial := space.Initial
	return func(state int) bool { _, found := slices.BinarySearch(initial, int32(state)); return found }
}

// shareTime divides the time since the work began among the records that it gave.
func shareTime(records []report.Record, began time.Time) []report.Record {
	each := time.Since(began).Seconds() / float64(len(records))
	for i := range records {
		records[i].Seconds = each
	}
	return records
}
