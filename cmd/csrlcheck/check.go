package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/console"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/repl"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

func (a *app) checkCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "csrlcheck MODEL [FORMULA|FILE]...",
		Short: "Check CSRL formulas on Markov reward models",
		Long: `Check CSRL formulas on Markov reward models, with error bounds.

MODEL is a file (.tra, .pexp, .drn, .sm) or example:NAME. An argument that names a
property file stands for its formulas. With no formula, csrlcheck starts a REPL.
In a path formula the first interval bounds time and the second reward.

Exit status: 0 all formulas hold or are queries, 1 one is false, 2 bad input or a
refused job, 3 a verdict is unknown or the error asked for was not reached.`,
		Example: `  csrlcheck example:dpm 'P>0.5(tt U[0,2000][0,200] done)'
  csrlcheck example:dpm 'S=? [ "sleep" ]' 'R{"energy"}=? [ C<=1000 ]' --json
  csrlcheck example:dpm 'P=?(F[0,2000][0,r] done)' --const r=0:10:300 --plot budget.svg
  csrlcheck example:dpm 'quantile(r, P>=0.6(F[0,2000][0,r] done))'
  csrlcheck example:dpm`,
		Args:              cobra.ArbitraryArgs,
		ValidArgsFunction: completeModel,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				a.output.Note(report.Refused)
				cmd.SetOut(os.Stderr)
				return cmd.Help()
			}
			if err := misplacedWord(cmd, args); err != nil {
				return err
			}
			if len(args) == 1 && len(a.options.Chosen) == 0 {
				return a.repl(cmd, args[0])
			}
			return a.askAbout(args[0], args[1:], console.Check{})
		},
	}
}

// misplacedWord explains a first argument that is no model, but a command that does not exist, or a formula.
func misplacedWord(root *cobra.Command, args []string) error {
	var commands []string
	for _, cmd := range root.Commands() {
		commands = append(commands, cmd.Name())
	}
	first := args[0]
	if _, err := os.Stat(first); !os.IsNotExist(err) || first == "-" || strings.HasPrefix(first, "example:") {
		return nil
	}
	switch hint := suggest.Hint(first, commands); {
	case slices.Contains([]string{"check", "run", "verify", "repl"}, first):
		return fmt.Errorf("%s: there is no such command or file; leave the word out, as in: csrlcheck MODEL FORMULA", first)
	case strings.Contains(first, "=?") || strings.ContainsAny(first, "<>"):
		return fmt.Errorf("%s: there is no such file; the model comes first, as in: csrlcheck MODEL FORMULA", first)
	case hint != "" && !strings.ContainsAny(first, `./\`):
		return fmt.Errorf("%s: there is no such command or file%s", first, hint)
	}
	return nil
}

// askAbout asks a question about a model and the properties that some arguments and --prop stand for.
func (a *app) askAbout(path string, arguments []string, q console.Question) error {
	given, err := property.Arguments(&a.limits, arguments)
	if len(given) == 1 && len(a.options.Chosen) == 0 {
		err = given[0].Err
	}
	if err != nil {
		// A mistyped command makes the model look like a formula.
		if _, missing := os.Stat(path); missing != nil && path != "-" && !strings.HasPrefix(path, "example:") {
			return textio.Plain(path, missing)
		}
		return err
	}
	return a.work(func(ctx context.Context) error {
		s, err := session.Open(path, a.options, a.limits)
		if err != nil {
			return err
		}
		// What a constant was given for may be the very formula that could not be read.
		unread := slices.ContainsFunc(given, func(p property.Property) bool { return p.Err != nil })
		if err := s.CheckConstants(property.Names(given)); err != nil && !unread {
			return err
		}
		chosen, err := s.Choose(given)
		if err != nil {
			return err
		}
		return q.Ask(ctx, &a.output, s, chosen)
	})
}

func (a *app) repl(cmd *cobra.Command, path string) error {
	if path == "-" {
		return errors.New("the REPL needs standard input for itself; with a model there, give a formula or --prop")
	}
	if err := refuse(cmd, "the REPL", "plot"); err != nil {
		return err
	}
	r := &repl.REPL{Output: &a.output, Begin: a.begin}
	a.work(func(ctx context.Context) (err error) {
		if r.Session, err = session.Open(path, a.options, a.limits); err != nil {
			return err
		}
		return r.Start(ctx)
	})
	if a.output.Status() != report.OK {
		return nil
	} else if isTerminal(os.Stdin) && isTerminal(os.Stdout) {
		return r.Interact()
	}
	return r.Script(os.Stdin)
}
