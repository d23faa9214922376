package session

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
)

// A Trace is a request for the likeliest paths.
type Trace struct{ settings checker.TraceSettings }

// AddFlags declares the request's own flags.
func (q *Trace) AddFlags(flags *pflag.FlagSet) {
	flags.IntVar(&q.settings.Paths, "paths", 5, "list at most this `number` of paths")
	flags.BoolVar(&q.settings.NoLoops, "no-loops", false, "leave out the paths that visit a state twice")
}

// Trace writes the paths of some properties, at each point of the sweep. An error in one does not stop the others.
func (o *Output) Trace(ctx context.Context, s *Session, properties []property.Property, q *Trace) error {
	if q.settings.Paths < 1 {
		return fmt.Errorf("--paths is %d; it must be at least 1", q.settings.Paths)
	}
	w := o.data(report.TraceKeys)
	for point := range s.points(ctx) {
		c, err := s.Checker(ctx, point)
		if err != nil {
			return err
		}
		for _, p := range properties {
			began := time.Now()
			var traces []checker.Trace
			formula, err := p.Bind(s.Loaded(), point)
			if err == nil {
				traces, err = c.Trace(ctx, formula, q.settings)
			}
			heading := report.Record{
				Name: p.Name, Formula: p.Text, Noun: "probability", Constants: point, Origin: s.Loaded().Origin,
				Decisive: s.decisive(s.Loaded()), Seconds: time.Since(began).Seconds(),
			}
			failure := o.writeTraces(w, heading, traces, s.Epsilon, err == nil)
			if failure != nil || stopped(ctx, err) {
				return cmp.Or(failure, err)
			} else if err != nil {
				o.Fail(ctx, err)
			}
		}
	}
	return nil
}

// writeTraces writes text if w is nil. Finished says that nothing stopped the search from outside.
func (o *Output) writeTraces(
	w report.Writer, heading report.Record, traces []checker.Trace, epsilon float64, finished bool,
) error {
	for _, trace := range traces {
		heading.Results = []checker.Result{trace.Result}
		o.Note(heading.Status())
		if trace.Partial && finished {
			o.Note(report.Unsure)
			fmt.Fprintln(o.Err, "csrlcheck: warning: the search reached its limit of work or of --max-memory, so likelier paths may exist")
		}
		if w == nil {
			if err := report.TraceText(o.Out, heading, trace, epsilon); err != nil {
				return err
			}
			continue
		}
		if len(trace.Paths) == 0 && !trace.Partial {
			fmt.Fprintf(o.Err, "csrlcheck: %s: %s\n", heading.Title(), report.NoPath(trace))
		}
		for i := range trace.Paths {
			if err := w.Write(report.PathRecord(heading, trace, i, o.JSON)); err != nil {
				return err
			}
		}
	}
	return nil
}
