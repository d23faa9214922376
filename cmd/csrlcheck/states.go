package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
)

func (a *app) statesCommand() *cobra.Command {
	var request session.Occupancy
	cmd := &cobra.Command{
		Use:   "states MODEL",
		Short: "The chance of each state, or of each value of a variable, at a time or in the long run",
		Long: `Give the chance of each state, or of each value of a variable, at some times or in
the long run. The model starts in its initial state; --state or --initial change that.`,
		Example: `  csrlcheck states example:wavelan
  csrlcheck states example:dpm --time 100,inf --by mode
  csrlcheck states example:dpm --time 0:20:2000 --by mode --plot modes.svg`,
		Args: exactly(1), ValidArgsFunction: completeModel,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := refuse(cmd, "states, which reports every state from one start", "all-states"); err != nil {
				return err
			}
			return a.withModel(args[0], nil, func(ctx context.Context, s *session.Session) error {
				return a.output.Occupancy(ctx, s, &request)
			})
		},
	}
	request.AddFlags(cmd.Flags())
	return cmd
}
