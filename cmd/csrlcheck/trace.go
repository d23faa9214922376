package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
)

func (a *app) traceCommand() *cobra.Command {
	var request session.Trace
	cmd := &cobra.Command{
		Use:   "trace MODEL FORMULA",
		Short: "The likeliest ways in which a path formula comes true",
		Long: `List the likeliest sequences of jumps that satisfy the path formula of a P operator,
in the model's own actions and variables. For a requirement that is false, list
those that break it.`,
		Example: `  csrlcheck trace example:dpm 'P=?(F[0,2000][0,200] done)'
  csrlcheck trace example:repair 'P>=0.99 [ G<=720 !down ]' --paths 3 --no-loops`,
		ValidArgsFunction: completeModel,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 || len(args) == 1 && len(a.options.Chosen) == 0 {
				return fmt.Errorf("usage: %s; see %s --help", cmd.UseLine(), cmd.CommandPath())
			}
			return refuse(cmd, "trace", "plot")
		},
		RunE: func(_ *cobra.Command, args []string) error {
			run := func(ctx context.Context, s *session.Session, properties []property.Property) error {
				return a.output.Trace(ctx, s, properties, &request)
			}
			return a.withProperties(args[0], args[1:], run)
		},
	}
	request.AddFlags(cmd.Flags())
	return cmd
}
