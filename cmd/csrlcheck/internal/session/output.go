package session

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/plot"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
)

// An Output takes results and errors to the user, and keeps the exit status.
type Output struct {
	Out, Err  io.Writer
	JSON, CSV bool
	// Plot names a figure to write, and Terminal says that Out can take a chart.
	Plot     string
	Terminal bool
	Status   report.Status
	// Place goes before each error.
	Place string
}

// ErrInterrupted is the cause of a context that Ctrl-C has ended.
var ErrInterrupted = errors.New("interrupted")

// Fail reports an error. Work that was stopped leaves its answer unknown, and anything else is a refusal.
func (o *Output) Fail(ctx context.Context, err error) {
	status := report.Refused
	if ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx))) {
		status, err = report.Unsure, context.Cause(ctx)
	}
	o.Status.Note(status)
	fmt.Fprintf(o.Err, "csrlcheck: %s%s\n", o.Place, report.InFlags(err.Error()))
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
	if figure.Omitted > 0 {
		fmt.Fprintf(o.Err, "csrlcheck: warning: the plot leaves out %s without a finite value\n", report.Count(figure.Omitted, "result"))
	}
	return figure.Save(o.Plot)
}

// Check writes the results of some properties. An error in one does not stop the others.
func (o *Output) Check(ctx context.Context, s *Session, properties []Property) error {
	if o.Plot != "" && s.Constants.Len() < 2 {
		return errors.New("--plot needs a sweep, such as --const T=0:10:100")
	}
	w := o.data(nil)
	if w == nil && s.Constants.Len() > 1 {
		table := &report.Table{Out: o.Out, Epsilon: s.Epsilon, Sweep: s.Constants}
		for _, p := range properties {
			table.Titles = append(table.Titles, report.Record{Name: p.Name, Formula: p.Text}.Title())
		}
		w = table
	} else if w == nil {
		w = report.Text{Out: o.Out, Epsilon: s.Epsilon}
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
		if o.Status.Note(r.Status()); o.Plot != "" {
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
	w := o.data(m.Keys())
	if m.Points, m.Brief = 100, w == nil; w == nil && o.Plot == "" {
		m.Points = 30
	}
	var kept []report.Record
	err := s.Measure(ctx, m, func(records []report.Record) error {
		kept = append(kept, records...)
		for _, r := range records {
			if o.Status.Note(r.Status()); w == nil {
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
	if figure, err := plot.New(kept); err == nil && o.Terminal && w == nil && !m.Moments && len(figure.Series[0].Points) > 4 {
		figure.Chart(o.Out)
	}
	return o.draw(kept)
}
