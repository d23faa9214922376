package repl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/plot"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
)

// This file has the commands that take the flags of their namesakes on the command line.

func (r *REPL) dist(ctx context.Context, rest string) error {
	m := new(session.Measure)
	return r.withFlags(rest, m.AddFlags, func() error { return r.Output.Measure(ctx, r.Session, m) })
}

func (r *REPL) moments(ctx context.Context, rest string) error {
	m := &session.Measure{Moments: true}
	return r.withFlags(rest, m.AddFlags, func() error { return r.Output.Measure(ctx, r.Session, m) })
}

func (r *REPL) occupancy(ctx context.Context, rest string) error {
	q := new(session.Occupancy)
	return r.withFlags(rest, q.AddFlags, func() error { return r.Output.Occupancy(ctx, r.Session, q) })
}

func (r *REPL) solve(ctx context.Context, rest string) error {
	return r.study(ctx, rest, new(session.Search))
}

func (r *REPL) sensitivity(ctx context.Context, rest string) error {
	return r.study(ctx, rest, new(session.Sensitivity))
}

func (r *REPL) study(ctx context.Context, rest string, request session.Request) error {
	return r.withFormula(rest, request.AddFlags, func(p []property.Property) error {
		return r.Output.Study(ctx, r.Session, p, request)
	})
}

func (r *REPL) trace(ctx context.Context, rest string) error {
	q := new(session.Trace)
	return r.withFormula(rest, q.AddFlags, func(p []property.Property) error {
		if r.Output.Plot != "" {
			return errors.New("--plot does not apply to trace")
		}
		return r.Output.Trace(ctx, r.Session, p, q)
	})
}

// withFormula takes all before the first flag for the formula, which needs no quotes. Without one it takes the last.
func (r *REPL) withFormula(text string, declare func(*pflag.FlagSet), run func([]property.Property) error) error {
	formula, _, _ := strings.Cut(" "+text, " --")
	flags := (" " + text)[len(formula):]
	return r.withFlags(flags, declare, func() error {
		p, err := r.current(strings.Trim(formula, " \t'"))
		if err != nil {
			return err
		}
		return run([]property.Property{p})
	})
}

// withFlags reads the flags that declare adds, and those for a figure, and then runs a command.
func (r *REPL) withFlags(text string, declare func(*pflag.FlagSet), run func() error) error {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	declare(flags)
	defer func(path string, style plot.Style) { r.Output.Plot, r.Output.Style = path, style }(r.Output.Plot, r.Output.Style)
	r.Output.Style.AddFlags(flags)
	flags.StringVar(&r.Output.Plot, "plot", "", "draw the result in an SVG, PNG or PDF `file`")
	flags.SetOutput(io.Discard)
	switch err := flags.Parse(words(text)); {
	case errors.Is(err, pflag.ErrHelp):
		fmt.Fprint(r.Output.Out, flags.FlagUsages())
		return nil
	case err != nil:
		return err
	case flags.NArg() > 0:
		return fmt.Errorf("unexpected %s; the model is the one that is loaded", flags.Arg(0))
	}
	if err := plot.CheckFlags(flags, r.Output.Plot); err != nil {
		return err
	}
	return run()
}

// words splits a line at the spaces outside quotes and parentheses.
func words(line string) []string {
	var quote rune
	depth := 0
	return strings.FieldsFunc(strings.Map(func(c rune) rune {
		switch {
		case c == quote:
			quote = 0
			return -1
		case quote != 0:
		case c == '\'' || c == '"':
			quote = c
			return -1
		case c == '(':
			depth++
		case c == ')':
			depth--
		case depth == 0 && (c == ' ' || c == '\t'):
			return '\n'
		}
		return c
	}, line), func(c rune) bool { return c == '\n' })
}
