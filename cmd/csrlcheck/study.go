package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
)

func (a *app) solveCommand() *cobra.Command {
	return a.studyCommand(new(session.Search), &cobra.Command{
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
	return a.studyCommand(new(session.Sensitivity), &cobra.Command{
		Use:   "sensitivity MODEL QUERY",
		Short: "Rank the constants by how much a query depends on them",
		Long: `Give the elasticity of a query to each real constant: the percent by which the
query changes when the constant grows by one percent.`,
		Example: `  csrlcheck sensitivity example:dpm 'S=? [ NotEmpty & sleep ]' --plot tornado.svg
  csrlcheck sensitivity example:dpm 'P=?(F[0,T][0,200] done)' --const T=2000 --of awake,T`,
	})
}

func (a *app) studyCommand(request session.Request, cmd *cobra.Command) *cobra.Command {
	cmd.ValidArgsFunction = completeModel
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 || len(args) == 1 && len(a.options.Chosen) == 0 {
			return fmt.Errorf("usage: %s; see %s --help", cmd.UseLine(), cmd.CommandPath())
		}
		return refuse(cmd, cmd.Name()+", which follows one result", "all-states")
	}
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		run := func(ctx context.Context, s *session.Session, properties []property.Property) error {
			return a.output.Study(ctx, s, properties, request)
		}
		return a.withProperties(args[0], args[1:], run)
	}
	request.AddFlags(cmd.Flags())
	return cmd
}
