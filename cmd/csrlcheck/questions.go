package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/console"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
)

// This file has the subcommands that ask a console.Question.

func (a *app) distCommand() *cobra.Command {
	return a.aboutModel(new(console.Measure), noRefusal, &cobra.Command{
		Use:   "dist MODEL",
		Short: "Distribution of accumulated reward or of completion time",
		Example: `  csrlcheck dist example:repair --time 720
  csrlcheck dist example:repair --time 720 --at 1000,3000 --quantile 0.95
  csrlcheck dist example:repair --work 1000 --at 100:100:500`,
	})
}

func (a *app) momentsCommand() *cobra.Command {
	return a.aboutModel(console.Moments(), noRefusal, &cobra.Command{
		Use:   "moments MODEL",
		Short: "Moments of accumulated reward or of completion time",
		Example: `  csrlcheck moments example:repair --time 1,720 --order 4
  csrlcheck moments example:multiprocessor --time 10,1000 --order 5 --normalized
  csrlcheck moments example:repair --work 'exponential(0.01)'`,
	})
}

func (a *app) statesCommand() *cobra.Command {
	check := refusing("states, which reports every state from one start", "all-states")
	return a.aboutModel(new(console.Occupancy), check, &cobra.Command{
		Use:   "states MODEL",
		Short: "The chance of each state, or of each value of a variable, at a time or in the long run",
		Long: `Give the chance of each state, or of each value of a variable, at some times or in
the long run. The model starts in its initial state; --state or --initial change that.`,
		Example: `  csrlcheck states example:wavelan
  csrlcheck states example:dpm --time 100,inf --by mode
  csrlcheck states example:dpm --time 0:20:2000 --by mode --plot modes.svg`,
	})
}

func (a *app) infoCommand() *cobra.Command {
	return a.aboutModel(console.Info{}, refusing("info", "csv", "plot"), &cobra.Command{
		Use:     "info MODEL",
		Short:   "Summarize a model: states, transitions, labels, rewards, bottom components, stiffness",
		Example: "  csrlcheck info example:dpm",
	})
}

func (a *app) solveCommand() *cobra.Command {
	return a.aboutFormulas(new(console.Search), oneResult, &cobra.Command{
		Use:   "solve MODEL FORMULA",
		Short: "The value of a constant at which a requirement starts to hold, or a query is best",
		Long: `Find where in a range of a constant the verdict of a formula changes, or where a
query is least or greatest. With a sweep of other constants, find that for each point.

Exit status 1 says that the verdict is the same at both ends of the range.`,
		Example: `  csrlcheck solve example:dpm 'P>0.5(tt U[0,2000][0,200] done)' --for awake=100:800
  csrlcheck solve example:dpm 'P>0.5(F[0,2000][0,r] done)' --for r=1:500 --const awake=100:100:800 --plot boundary.svg
  csrlcheck solve example:maintenance 'R=? [ S ]' --minimize period=5:60`,
	})
}

func (a *app) sensitivityCommand() *cobra.Command {
	return a.aboutFormulas(new(console.Sensitivity), oneResult, &cobra.Command{
		Use:   "sensitivity MODEL QUERY",
		Short: "Rank the constants by how much a query depends on them",
		Long: `Give the elasticity of a query to each real constant: the percent by which the
query changes when the constant grows by one percent.`,
		Example: `  csrlcheck sensitivity example:dpm 'S=? [ NotEmpty & sleep ]' --plot tornado.svg
  csrlcheck sensitivity example:dpm 'P=?(F[0,T][0,200] done)' --const T=2000 --of awake,T`,
	})
}

func (a *app) traceCommand() *cobra.Command {
	return a.aboutFormulas(new(console.Trace), refusing("trace", "plot"), &cobra.Command{
		Use:   "trace MODEL FORMULA",
		Short: "The likeliest ways in which a path formula comes true",
		Long: `List the likeliest sequences of jumps that satisfy the path formula of a P operator,
in the model's own actions and variables. For a requirement that is false, list
those that break it.`,
		Example: `  csrlcheck trace example:dpm 'P=?(F[0,2000][0,200] done)'
  csrlcheck trace example:repair 'P>=0.99 [ G<=720 !down ]' --paths 3 --no-loops`,
	})
}

// A flagCheck refuses the shared flags that a subcommand cannot honour.
type flagCheck func(cmd *cobra.Command) error

func noRefusal(*cobra.Command) error { return nil }

func refusing(what string, names ...string) flagCheck {
	return func(cmd *cobra.Command) error { return refuse(cmd, what, names...) }
}

func oneResult(cmd *cobra.Command) error {
	return refuse(cmd, cmd.Name()+", which follows one result", "all-states")
}

// aboutModel completes a subcommand whose one argument is the model.
func (a *app) aboutModel(q console.Question, check flagCheck, cmd *cobra.Command) *cobra.Command {
	q.AddFlags(cmd.Flags())
	cmd.Args, cmd.ValidArgsFunction = exactly(1), completeModel
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := check(cmd); err != nil {
			return err
		}
		return a.withModel(args[0], func(ctx context.Context, s *session.Session) error {
			return q.Ask(ctx, &a.output, s, nil)
		})
	}
	return cmd
}

// aboutFormulas completes a subcommand that takes a model, and formulas or --prop.
func (a *app) aboutFormulas(q console.Question, check flagCheck, cmd *cobra.Command) *cobra.Command {
	q.AddFlags(cmd.Flags())
	cmd.ValidArgsFunction = completeModel
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 || len(args) == 1 && len(a.options.Chosen) == 0 {
			return usage(cmd)
		}
		return check(cmd)
	}
	cmd.RunE = func(_ *cobra.Command, args []string) error { return a.askAbout(args[0], args[1:], q) }
	return cmd
}
