package console

import (
	"context"
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/plot"
	"github.com/csrlcheck/csrlcheck/internal/app/outfile"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
)

// A sink shows the answers to one question, and keeps those that a figure will need.
type sink struct {
	*Output
	ctx  context.Context
	show func([]report.Record) error
	// keep says that records are wanted afterwards, in kept.
	keep bool
	kept []report.Record
	// said has the errors so far, which each point of a sweep would repeat.
	said map[string]bool
}

// newSink refuses a figure's file before the work for it starts. Records go to
// text or, for JSON and CSV, are written as data with the given keys.
func (o *Output) newSink(
	ctx context.Context, s *session.Session, keys []string, text func([]report.Record) error,
) (*sink, error) {
	if o.Plot != "" {
		if err := outfile.Check(o.Plot, outfile.Of(o.Plot), s.Inputs()); err != nil {
			return nil, fmt.Errorf("--plot: %w", err)
		}
	}
	k := &sink{Output: o, ctx: ctx, show: text, keep: o.Plot != "", said: map[string]bool{}}
	if w := o.data(keys); w != nil {
		k.show = oneByOne(w)
	}
	return k, nil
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

func oneByOne(w report.Writer) func([]report.Record) error {
	return func(records []report.Record) error {
		for _, r := range records {
			if err := w.Write(r); err != nil {
				return err
			}
		}
		return nil
	}
}

// ask runs a question whose answers need nothing but to be shown and drawn.
func (o *Output) ask(
	ctx context.Context, s *session.Session, key string, text func([]report.Record) error, run func(session.Sink) error,
) error {
	k, err := o.newSink(ctx, s, []string{key}, text)
	if err != nil {
		return err
	}
	if err := run(k); err != nil {
		return err
	}
	return k.draw()
}

// Write shows records, and notes them in the exit status.
func (k *sink) Write(records []report.Record) error {
	if k.keep {
		k.kept = append(k.kept, records...)
	}
	records = slices.DeleteFunc(records, func(r report.Record) bool { return r.FigureOnly })
	for _, r := range records {
		k.Note(r.Status())
		if r.Remark != "" && (k.JSON || k.CSV) { // data have no place for it
			fmt.Fprintf(k.Err, "csrlcheck: %s%s is %s\n", r.Title(), r.With(), r.Remark)
		}
	}
	return k.show(records)
}

// Fail reports an error, unless it has been.
func (k *sink) Fail(err error) {
	if !k.said[err.Error()] {
		k.said[err.Error()] = true
		k.Output.Fail(k.ctx, err)
	}
}

// draw writes the figure, if one is wanted.
func (k *sink) draw() error {
	if k.Plot == "" {
		return nil
	}
	figure, err := plot.New(k.kept)
	if err != nil {
		return err
	}
	err = figure.Save(k.Plot, k.Style)
	for _, warning := range figure.Warnings {
		k.warn(warning)
	}
	return err
}
