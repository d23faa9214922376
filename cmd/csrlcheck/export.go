package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/internal/app/export"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
)

func (a *app) exportCommand() *cobra.Command {
	var flavour string
	cmd := &cobra.Command{
		Use:   "export MODEL OUT",
		Short: "Write a model as .tra, .pexp, .drn, .umb or .dot",
		Long: `Write a model in the format that OUT's extension names: .tra with its companion
files, .pexp, .drn, .umb or .dot. Add .gz or .xz to compress. --reward keeps only
that reward structure. An export that would change any result is refused.`,
		Example: `  csrlcheck export example:dpm dpm.tra --format mrmc --reward energy
  csrlcheck export example:wavelan wavelan.dot`,
		Args: exactly(2), ValidArgsFunction: completeModel,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := refuse(cmd, "export", "json", "csv", "plot"); err != nil {
				return err
			}
			return a.withModel(args[0], func(ctx context.Context, s *session.Session) error {
				names, err := s.Export(ctx, args[1], strings.ToLower(flavour))
				if err == nil {
					fmt.Fprintln(a.output.Err, "wrote", strings.Join(names, ", "))
				}
				return err
			})
		},
	}
	cmd.Flags().StringVar(&flavour, "format", "",
		"`kind` of a .tra file: mrmc or prism (default: mrmc for a model in MRMC's format, else prism)")
	cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(export.Flavours, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}
