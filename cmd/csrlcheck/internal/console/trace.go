package console

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
)

// A Trace asks for the likeliest paths.
type Trace struct{ settings checker.TraceSettings }

func (q *Trace) AddFlags(flags *pflag.FlagSet) {
	flags.IntVar(&q.settings.Paths, "paths", 5, "list at most this `number` of paths")
	flags.BoolVar(&q.settings.NoLoops, "no-loops", false, "leave out the paths that visit a state twice")
}

func (q *Trace) Ask(ctx context.Context, o *Output, s *session.Session, properties []property.Property) error {
	if o.Plot != "" {
		return errors.New("--plot does not apply to trace")
	}
	if q.settings.Paths < 1 {
		return fmt.Errorf("--paths is %d; it must be at least 1", q.settings.Paths)
	}
	return s.Trace(ctx, properties, q.settings, traceSink{o, ctx, o.data(report.TraceKeys), s.Epsilon})
}

// A traceSink shows paths. As data, each path is a record of its own.
type traceSink struct {
	*Output
	ctx context.Context
	// paths is nil for text.
	paths   report.Writer
	epsilon float64
}

func (k traceSink) Fail(err error) { k.Output.Fail(k.ctx, err) }

func (k traceSink) Write(records []report.Record) error {
	for _, r := range records {
		k.Note(r.Status())
		if r.Outcome == report.Unsure {
			k.warn("the search reached its limit of work or of --max-memory, so likelier paths may exist")
		}
		if err := k.show(r, *r.Trace); err != nil {
			return err
		}
	}
	return nil
}

func (k traceSink) show(heading report.Record, trace checker.Trace) error {
	if k.paths == nil {
		return report.TraceText(k.Out, heading, trace, k.epsilon)
	}
	if len(trace.Paths) == 0 && !trace.Partial {
		fmt.Fprintf(k.Err, "csrlcheck: %s: %s\n", heading.Title(), report.NoPath(trace))
	}
	for i := range trace.Paths {
		if err := k.paths.Write(report.PathRecord(heading, trace, i, k.JSON)); err != nil {
			return err
		}
	}
	return nil
}
