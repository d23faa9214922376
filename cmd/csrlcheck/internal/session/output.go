package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/outfile"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/plot"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// An Output takes results and errors to the user, and keeps the exit status.
type Output struct {
	Out, Err  io.Writer
	JSON, CSV bool
	// Plot names a figure to write in a Style, and Terminal says that Out can take a chart.
	Plot     string
	Style    plot.Style
	Terminal bool
	// Place goes before each error.
	Place string

	// The status is read while stopped work may still change it.
	mutex  sync.Mutex
	status report.Status
}

// The causes of a context that Ctrl-C or another signal has ended.
var (
	ErrInterrupted = errors.New("interrupted")
	ErrTerminated  = errors.New("terminated")
)

// ErrOutput is a failed write to Out. Whoever supplies Out reports it, once.
var ErrOutput = errors.New("cannot write to standard output")

// Note records an outcome in the exit status.
func (o *Output) Note(status report.Status) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.status.Note(status)
}

// Status is the exit status so far.
func (o *Output) Status() report.Status {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.status
}

// Forgive clears the exit status.
func (o *Output) Forgive() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.status = report.OK
}

// stopped reports whether err only says that the context has ended.
func stopped(ctx context.Context, err error) bool {
	return ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx)))
}

// Fail reports an error. Work that was stopped leaves its answer unknown, unless the memory limit stopped it.
// Anything else is a refusal.
func (o *Output) Fail(ctx context.Context, err error) {
	status := report.Refused
	if stopped(ctx, err) {
		if err = context.Cause(ctx); !errors.As(err, new(*job.LimitError)) {
			status = report.Unsure
		}
	}
	o.Note(status)
	if !errors.Is(err, ErrOutput) {
		fmt.Fprintf(o.Err, "csrlcheck: %s%s\n", o.Place, report.InFlags(err.Error()))
	}
}

// checkPlot refuses a figure's file before the work for it starts.
func (o *Output) checkPlot(s *Session) error {
	if o.Plot == "" {
		return nil
	}
	if err := outfile.Check(o.Plot, outfile.Of(o.Plot), s.Inputs()); err != nil {
		return fmt.Errorf("--plot: %w", err)
	}
	return nil
}

// data returns the writer for JSON or CSV, or nil for text.
func (o *Output) data(keys []string) report.Writer {
	if o.JSON {
		return report.JSON{Out: o.Out}
	} else if o.CSV {
		return &report.CSV{Out: o.Out, Keys: keys}
	}
	return nil
}

func (o *Output) draw(records []report.Record) error {
	if o.Plot == "" {
		return nil
	}
	figure, err := plot.New(records)
	if err != nil {
		return err
	}
	err = figure.Save(o.Plot, o.Style)
	for _, warning := range figure.Warnings {
		fmt.Fprintln(o.Err, "csrlcheck: warning:", warning)
	}
	return err
}

// Check writes the results of some properties. An error in one does not stop the others.
func (o *Output) Check(ctx context.Context, s *Session, properties []property.Property) error {
	if o.Plot != "" && s.Constants.Len() < 2 {
		return errors.New("--plot needs a sweep, such as --const T=0:10:100")
	}
	if err := o.checkPlot(s); err != nil {
		return err
	}
	w := o.data(nil)
	if w == nil && s.Constants.Len() > 1 {
		table := &report.Table{Out: o.Out, Epsilon: s.Epsilon, Relative: s.Relative, Sweep: s.Constants}
		for _, p := range properties {
			table.Titles = append(table.Titles, report.Record{Name: p.Name, Formula: p.Text}.Title())
		}
		w = table
	} else if w == nil {
		w = report.Text{Out: o.Out, Epsilon: s.Epsilon, Relative: s.Relative}
	}
	var kept []report.Record
	said := map[string]bool{}
	err := s.Check(ctx, properties, func(r report.Record, err error) error {
		if err != nil {
			if !said[err.Error()] {
				o.Fail(ctx, err)
			}
			said[err.Error()] = true
			return nil
		}
		o.Note(r.Status())
		if o.Plot != "" {
			kept = append(kept, r)
		}
		return w.Write(r)
	})
	if err != nil || len(said) > 0 {
		return err
	}
	return o.draw(kept)
}

// Measure writes a distribution or moments.
func (o *Output) Measure(ctx context.Context, s *Session, m *Measure) error {
	if err := o.checkPlot(s); err != nil {
		return err
	}
	w := o.data(m.Keys())
	m.Points, m.Brief = 100, w == nil
	if w == nil && o.Plot == "" {
		m.Points = 30
	}
	var kept []report.Record
	err := s.Measure(ctx, m, func(records []report.Record) error {
		if o.Plot != "" || o.Terminal && w == nil { // for a figure or a chart
			kept = append(kept, records...)
		}
		if o.Plot != "" {
			kept = append(kept, s.jumpRecords(ctx, m, records)...)
		}
		for _, r := range records {
			o.Note(r.Status())
			if w == nil {
				continue
			}
			if err := w.Write(r); err != nil {
				return err
			}
		}
		if w != nil {
			return nil
		} else if len(records) == 0 {
			fmt.Fprintln(o.Out, "The reward has no atoms.")
		}
		return report.Measures(o.Out, records, s.Epsilon)
	})
	if err != nil {
		return err
	}
	if figure, err := plot.New(kept); err == nil && o.Terminal && w == nil && !m.Moments {
		figure.Chart(o.Out)
	}
	return o.draw(kept)
}

// eachPoint writes the records that a command computes at each point of the sweep, and then draws
// them. Keys names their keys, and text writes them for a reader. Records may come beside an error.
func (o *Output) eachPoint(
	ctx context.Context, s *Session, keys []string,
	text func([]report.Record) error, compute func(sweep.Point) ([]report.Record, error),
) error {
	if err := o.checkPlot(s); err != nil {
		return err
	}
	w := o.data(keys)
	var kept []report.Record
	for point := range s.points(ctx) {
		records, err := compute(point)
		for _, r := range records {
			o.Note(r.Status())
			if w != nil {
				err = cmp.Or(w.Write(r), err)
			}
		}
		if w == nil {
			err = cmp.Or(text(records), err)
		}
		if err != nil {
			return err
		}
		if o.Plot != "" {
			kept = append(kept, records...)
		}
	}
	return o.draw(kept)
}
