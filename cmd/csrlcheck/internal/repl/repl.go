// Package repl checks formula after formula on a model that stays loaded.
package repl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/console"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A REPL runs commands and formulas. No error in one of them ends it.
type REPL struct {
	*session.Session
	Output *console.Output
	// Begin gives each line its context, which Ctrl-C or a timeout ends.
	Begin func() (context.Context, context.CancelFunc)

	// named holds the formulas that have names.
	named *property.Scope
	last  *property.Property
	// printAll is MRMC's "set print on".
	printAll bool
	done     bool
	// farewell is the error that ended the REPL against the user's will.
	farewell error
}

// Start loads the model, unless a constant has yet to be set.
func (r *REPL) Start(ctx context.Context) error {
	if r.named == nil {
		r.named = property.NewScope(new(parser.File))
	}
	for _, p := range r.Properties() {
		r.named.Define(p)
	}
	_, err := r.Model(ctx, r.Constants.Point(0))
	placed := new(logic.Error)
	if errors.As(err, &placed) && strings.Contains(report.InFlags(placed.Message), "--const") {
		r.Job(ctx).Warnf(
			"%s:%d: %s, or here with: set const NAME=VALUE",
			placed.Pos.File,
			placed.Pos.Line,
			placed.Message,
		)
		return nil
	}
	return err
}

// Script runs each line of a pipe or file, until one is interrupted.
func (r *REPL) Script(in io.Reader) error {
	lines := textio.NewLines("stdin", in)
	for !r.done && lines.Next() {
		r.Output.Place = fmt.Sprintf("stdin:%d: ", lines.Number)
		if r.run(string(lines.Line())) {
			return nil
		}
	}
	r.Output.Place = ""
	return lines.Err()
}

// run runs one line, and reports whether Ctrl-C stopped it.
func (r *REPL) run(line string) (interrupted bool) {
	ctx, cancel := r.Begin()
	defer cancel()
	err := r.execute(ctx, strings.TrimSpace(line))
	if err != nil {
		r.Output.Fail(ctx, err)
	}
	if errors.Is(context.Cause(ctx), console.ErrTerminated) || errors.Is(err, console.ErrOutput) {
		r.done, r.farewell = true, cmp.Or(err, context.Cause(ctx))
	}
	return errors.Is(context.Cause(ctx), console.ErrInterrupted)
}

func (r *REPL) execute(ctx context.Context, line string) error {
	if line == "" || strings.HasPrefix(line, "//") || strings.HasPrefix(line, "#") {
		return nil
	} else if strings.HasPrefix(line, "$") {
		return r.variable(ctx, line)
	}
	word, rest := cutWord(strings.TrimPrefix(line, ":"))
	// A label may share its name with a command, as in: load & busy
	i := slices.IndexFunc(commands, func(c command) bool { return strings.EqualFold(c.name, word) })
	if i >= 0 && strings.IndexAny(rest, "&|=<>∧∨") != 0 {
		return commands[i].run(r, ctx, rest)
	} else if strings.HasPrefix(word, "write_res_file") {
		return errors.New("MRMC's result files are not supported; run with --all-states and --csv or --json instead")
	}
	return r.check(ctx, line)
}

func cutWord(text string) (word, rest string) {
	if end := strings.IndexAny(text, " \t"); end >= 0 {
		return text[:end], strings.TrimSpace(text[end:])
	}
	return text, ""
}

// parse parses a formula, and remembers it if it has a name.
func (r *REPL) parse(text string) (property.Property, error) {
	d, err := property.Parse(text)
	p := property.Property{Definition: d, Scope: r.named}
	if err == nil && d.Name != "" {
		r.named.Define(p)
	}
	return p, err
}

func (r *REPL) check(ctx context.Context, text string) error {
	if property.IsFile(text) {
		properties, err := property.Arguments(r.Job(ctx), []string{text})
		if err != nil {
			return err
		}
		return r.ask(ctx, console.Check{}, properties...)
	}
	r.last = nil
	p, err := r.parse(text)
	if err != nil {
		return err
	}
	r.last = &p
	if err := r.ask(ctx, console.Check{}, p); err != nil || !r.printAll {
		return err
	}
	return r.printVectors(ctx)
}
