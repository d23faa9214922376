package console

import (
	"context"
	"errors"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
)

// A Question is what a subcommand asks, and its namesake in the REPL.
type Question interface {
	// AddFlags declares the question's own flags.
	AddFlags(flags *pflag.FlagSet)
	// Ask shows the answers. A question about the model alone ignores the properties.
	Ask(ctx context.Context, o *Output, s *session.Session, properties []property.Property) error
}

// Check asks for the results of some properties. An error in one does not stop the others.
type Check struct{}

func (Check) AddFlags(*pflag.FlagSet) {}

func (Check) Ask(ctx context.Context, o *Output, s *session.Session, properties []property.Property) error {
	if o.Plot != "" && s.Constants.Len() < 2 {
		return errors.New("--plot needs a sweep, such as --const T=0:10:100")
	}
	var text report.Writer = report.Text{Out: o.Out, Epsilon: s.Epsilon, Relative: s.Relative}
	if s.Constants.Len() > 1 {
		table := &report.Table{Out: o.Out, Epsilon: s.Epsilon, Relative: s.Relative, Sweep: s.Constants}
		for _, p := range properties {
			table.Titles = append(table.Titles, report.Record{Name: p.Name, Formula: p.Text}.Title())
		}
		text = table
	}
	k, err := o.newSink(ctx, s, nil, oneByOne(text))
	if err != nil {
		return err
	}
	if err := s.Check(ctx, properties, k); err != nil || len(k.said) > 0 {
		return err // a figure would lack the failed curves without saying so
	}
	return k.draw()
}

// Info asks for a summary of the model.
type Info struct{}

func (Info) AddFlags(*pflag.FlagSet) {}

func (Info) Ask(ctx context.Context, o *Output, s *session.Session, _ []property.Property) error {
	return s.Summarize(ctx, func(summary *report.Summary) error {
		if o.JSON {
			return summary.WriteJSON(o.Out)
		}
		return summary.WriteText(o.Out)
	})
}
