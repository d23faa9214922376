package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
)

func (a *app) distCommand() *cobra.Command {
	return a.measureCommand(new(session.Measure), &cobra.Command{
		Use:   "dist MODEL",
		Short: "Distribution of accumulated reward or of completion time",
		Example: `  csrlcheck dist example:repair --time 720
  csrlcheck dist example:repair --time 720 --at 1000,3000 --quantile 0.95
  csrlcheck dist example:repair --work 1000 --at 100:100:500`,
	})
}

func (a *app) momentsCommand() *cobra.Command {
	return a.measureCommand(&session.Measure{Moments: true}, &cobra.Command{
		Use:   "moments MODEL",
		Short: "Moments of accumulated reward or of completion time",
		Example: `  csrlcheck moments example:repair --time 1,720 --order 4
  csrlcheck moments example:multiprocessor --time 10,1000 --order 5 --normalized
  csrlcheck moments example:repair --work 'exponential(0.01)'`,
	})
}

func (a *app) measureCommand(m *session.Measure, cmd *cobra.Command) *cobra.Command {
	cmd.Args, cmd.ValidArgsFunction = exactly(1), completeModel
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		return a.withModel(args[0], nil,
			func(ctx context.Context, s *session.Session) error { return a.output.Measure(ctx, s, m) })
	}
	m.AddFlags(cmd.Flags())
	return cmd
}
