package repl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/console"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/plot"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
)

// This file has the commands that take the flags of their namesakes on the command line.

func (r *REPL) dist(ctx context.Context, rest string) error {
	return r.aboutModel(ctx, rest, new(console.Measure))
}

func (r *REPL) moments(ctx context.Context, rest string) error {
	return r.aboutModel(ctx, rest, console.Moments())
}

func (r *REPL) solve(ctx context.Context, rest string) error {
	return r.aboutFormula(ctx, rest, new(console.Search))
}

func (r *REPL) sensitivity(ctx context.Context, rest string) error {
	return r.aboutFormula(ctx, rest, new(console.Sensitivity))
}

func (r *REPL) trace(ctx context.Context, rest string) error {
	return r.aboutFormula(ctx, rest, new(console.Trace))
}

func (r *REPL) ask(ctx context.Context, q console.Question, properties ...property.Property) error {
	return q.Ask(ctx, r.Output, r.Session, properties)
}

func (r *REPL) aboutModel(ctx context.Context, flags string, q console.Question) error {
	return r.withFlags(flags, q.AddFlags, func() error { return r.ask(ctx, q) })
}

// aboutFormula takes all before the first flag for the formula, which needs no quotes. Without one it takes the last.
func (r *REPL) aboutFormula(ctx context.Context, text string, q console.Question) error {
	formula, _, _ := strings.Cut(" "+text, " --")
	flags := (" " + text)[len(formula):]
	return r.withFlags(flags, q.AddFlags, func() error {
		p, err := r.current(strings.Trim(formula, " \t'"))
		if err != nil {
			return err
		}
		return r.ask(ctx, q, p)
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
