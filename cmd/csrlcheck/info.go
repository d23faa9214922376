package main

import "github.com/spf13/cobra"

func (a *app) infoCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "info MODEL",
		Short:   "Summarize a model: states, transitions, labels, rewards, bottom components, stiffness",
		Example: "  csrlcheck info example:dpm",
		Args:    exactly(1), ValidArgsFunction: completeModel,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := refuse(cmd, "info", "csv", "plot"); err != nil {
				return err
			}
			return a.withModel(args[0], nil, a.output.Info)
		},
	}
}
