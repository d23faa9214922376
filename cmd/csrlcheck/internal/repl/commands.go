package repl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/console"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

type command struct {
	name, arguments, help string
	run                   func(r *REPL, ctx context.Context, rest string) error
}

var commands []command

func init() {
	quit := func(r *REPL, _ context.Context, _ string) error { r.done = true; return nil }
	commands = []command{
		{"load", "MODEL", "load another model, or the same one again", (*REPL).load},
		{"info", "", "summarize the model", (*REPL).info},
		{"labels", "", "list the labels, reward structures and named formulas", (*REPL).labels},
		{"set", "[NAME VALUE]", "show the settings, or change one: " + strings.Join(settingNames(), ", "), (*REPL).set},
		{"let", "NAME = FORMULA", "name a formula, for use as an atom", (*REPL).let},
		{"states", "[FORMULA]", "list the states that satisfy the formula, or the last one", (*REPL).states},
		{"states", "FLAGS", "the chance of each state, as in: states --time 10,inf --by mode", (*REPL).states},
		{"explain", "[FORMULA]", "show the result of each subformula", (*REPL).explain},
		{"dist", "FLAGS", "a distribution, as in: dist --time 720 --at 1000,3000", (*REPL).dist},
		{"moments", "FLAGS", "moments, as in: moments --time 720 --order 4", (*REPL).moments},
		{"solve", "[FORMULA] FLAGS", "find a constant, as in: solve S<0.1 [ sleep ] --for awake=10:800", (*REPL).solve},
		{"sensitivity", "[QUERY] [FLAGS]", "rank the constants by their effects", (*REPL).sensitivity},
		{"trace", "[FORMULA] [FLAGS]", "the likeliest paths, as in: trace P=?[F<=10 failed] --paths 3", (*REPL).trace},
		{"print", "[tree]", "MRMC's names for set and explain", (*REPL).print},
		{"help", "", "show this", (*REPL).help},
		{"quit", "", "leave; so does Ctrl-D", quit},
		{"exit", "", "the same", quit},
	}
}

func (r *REPL) help(context.Context, string) error {
	rows := [][]string{
		{"FORMULA", "check it, as in: P>0.5(tt U[0,2000][0,200] done)"},
		{"FILE.props", "check the formulas of a property file"},
	}
	for _, c := range commands {
		rows = append(rows, []string{strings.TrimSpace(c.name + " " + c.arguments), c.help})
	}
	rows = append(rows, []string{"$RESULT[i], $STATE[i]", "the last formula's value and verdict in state i"})
	report.Columns(r.Output.Out, rows)
	fmt.Fprintln(r.Output.Out, "Tab completes, Ctrl-R searches the history, and Ctrl-C cancels a check.")
	return nil
}

func (r *REPL) info(ctx context.Context, _ string) error { return r.ask(ctx, console.Info{}) }

// load keeps the old model if the new one fails.
func (r *REPL) load(ctx context.Context, path string) error {
	path = cmp.Or(strings.Trim(path, `"'`), r.Path)
	options := r.Options
	if path != r.Path {
		options.Labels, options.RewardRates, options.Impulses = "", "", ""
		options.Reward, options.States, options.Initial = "", nil, ""
	}
	s, err := session.Open(path, options, r.Limits)
	if err != nil {
		return err
	}
	old := r.Session
	r.Session = s
	if err := r.Start(ctx); err != nil {
		r.Session = old
		return err
	}
	r.last = nil
	fmt.Fprintln(r.Output.Err, "loaded", path)
	return nil
}

func (r *REPL) labels(ctx context.Context, _ string) error {
	m, err := r.Model(ctx, r.Constants.Point(0))
	if err != nil {
		return err
	}
	rows := [][]string{{"labels", strings.Join(m.LabelNames(), ", ")}, {"rewards", strings.Join(m.RewardNames(), ", ")}}
	for _, d := range r.named.Named() {
		rows = append(rows, []string{d.Name, "= " + d.Text})
	}
	report.Columns(r.Output.Out, rows)
	return nil
}

func (r *REPL) let(_ context.Context, rest string) error {
	name, text, ok := strings.Cut(rest, "=")
	name = strings.Trim(name, " \t\"")
	if !ok || name == "" || strings.ContainsAny(name, " \t") {
		return errors.New("write: let NAME = FORMULA")
	}
	d, err := property.Parse(text)
	if err != nil {
		return err
	}
	if m := r.Loaded(); m != nil && (m.Label(name) != nil || slices.Contains(m.Names, name)) {
		return fmt.Errorf("the model already has the name %s", name)
	}
	d.Name = name
	r.named.Define(property.Property{Definition: d})
	return nil
}

// current returns the formula that a text holds or, if that is empty, the last one.
func (r *REPL) current(text string) (property.Property, error) {
	if text != "" {
		p, err := r.parse(text)
		if err != nil {
			return p, err
		}
		r.last = &p
	}
	if r.last == nil {
		return property.Property{}, errors.New("no formula has been checked yet")
	}
	return *r.last, nil
}

// subject returns the formula that a command is about, with its names expanded.
func (r *REPL) subject(ctx context.Context, text string) (logic.Expr, error) {
	if _, err := r.current(text); err != nil {
		return nil, err
	}
	if r.Constants.Len() > 1 {
		return nil, errors.New("this needs one value for each constant, not a range")
	}
	m, err := r.Model(ctx, r.Constants.Point(0))
	if err != nil {
		return nil, err
	}
	return r.last.Bind(m, r.Constants.Point(0))
}

// in checks a formula in some states, numbered as in the file, or in all if there are none.
func (r *REPL) in(ctx context.Context, e logic.Expr, states ...int) ([]checker.Result, error) {
	c, err := r.Checker(ctx, r.Constants.Point(0))
	if err != nil {
		return nil, err
	}
	for i := range states {
		states[i] -= r.Loaded().Origin
	}
	return c.In(states...).Check(ctx, e)
}

func (r *REPL) states(ctx context.Context, text string) error {
	if strings.HasPrefix(text, "--") {
		return r.aboutModel(ctx, text, new(console.Occupancy))
	}
	e, err := r.subject(ctx, text)
	if err != nil {
		return err
	}
	results, err := r.in(ctx, e)
	if err != nil {
		return err
	} else if results[0].Verdict == "" {
		return errors.New("a query has values, not satisfying states; give it a threshold, or use: set state all")
	}
	for _, verdict := range []checker.Verdict{checker.True, checker.Unknown} {
		matching := slices.DeleteFunc(slices.Clone(results), func(x checker.Result) bool { return x.Verdict != verdict })
		if verdict == checker.Unknown && len(matching) == 0 {
			break
		} else if verdict == checker.Unknown {
			r.Output.Note(report.Unsure)
		}
		var lines strings.Builder
		fmt.Fprintf(&lines, "%s in %d of %s\n", verdict, len(matching), report.Count(len(results), "state"))
		for _, x := range matching {
			fmt.Fprintln(&lines, " ", report.Where(x, r.Loaded().Origin))
		}
		io.WriteString(r.Output.Out, lines.String())
	}
	return nil
}

// explain shows each operator and each operand of one, innermost first.
func (r *REPL) explain(ctx context.Context, text string) error {
	root, err := r.subject(ctx, text)
	if err != nil {
		return err
	}
	c, err := r.Checker(ctx, r.Constants.Point(0))
	if err == nil {
		err = c.Validate(root)
	}
	if err != nil {
		return err
	}
	var parts []logic.Expr
	var collect func(e logic.Expr)
	collect = func(e logic.Expr) {
		if tree.HasOperator(e) {
			for _, child := range tree.Children(e) {
				collect(child)
			}
		}
		_, number := e.(*logic.Number)
		again := slices.ContainsFunc(parts, func(old logic.Expr) bool { return old.String() == e.String() })
		if !number && !again {
			parts = append(parts, e)
		}
	}
	collect(root)
	for _, e := range parts {
		if c.Validate(e) != nil { // it has a quantile's variable in it
			continue
		}
		results, err := c.Check(ctx, e)
		if err != nil {
			return err
		}
		record := report.Record{Formula: e.String(), Noun: report.Noun(e), Results: results, Origin: r.Loaded().Origin}
		if err := (report.Text{Out: r.Output.Out, Epsilon: r.Epsilon}).Write(record); err != nil {
			return err
		}
		if e == root || results[0].Verdict == "" {
			continue
		}
		if results, err = r.in(ctx, e); err != nil {
			return err
		}
		all := len(results)
		results = slices.DeleteFunc(results, func(x checker.Result) bool { return x.Verdict != checker.True })
		fmt.Fprintf(r.Output.Out, "  true in %d of %s\n", len(results), report.Count(all, "state"))
	}
	return nil
}
