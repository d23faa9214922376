package session

import (
	"cmp"
	"context"
	"time"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// Trace writes the likeliest paths of some properties: a record for each point, property and reported state.
func (s *Session) Trace(
	ctx context.Context, properties []property.Property, settings checker.TraceSettings, sink Sink,
) error {
	for point := range s.points(ctx) {
		c, err := s.Checker(ctx, point)
		if err != nil {
			return err
		}
		for _, p := range properties {
			records, err := s.trace(ctx, c, p, point, settings)
			if failure := sink.Write(records); failure != nil || Stopped(ctx, err) {
				return cmp.Or(failure, err)
			} else if err != nil {
				sink.Fail(err)
			}
		}
	}
	return nil
}

func (s *Session) trace(
	ctx context.Context, c *checker.Checker, p property.Property, point sweep.Point, settings checker.TraceSettings,
) (records []report.Record, err error) {
	began := time.Now()
	formula, err := p.Bind(s.Loaded(), point)
	if err != nil {
		return nil, err
	}
	traces, err := c.Trace(ctx, formula, settings)
	for _, trace := range traces {
		r := s.heading(p, point)
		r.Noun, r.Results, r.Trace = "probability", []checker.Result{trace.Result}, &trace
		r.Seconds = time.Since(began).Seconds()
		if trace.Partial && err == nil { // the search gave up by itself, so no error will say so
			r.Outcome = report.Unsure
		}
		records = append(records, r)
	}
	return records, err
}
