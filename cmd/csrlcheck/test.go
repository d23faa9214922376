package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/internal/app/suite"
)

func (a *app) testCommand() *cobra.Command {
	var batch suite.Batch
	cmd := &cobra.Command{
		Use:   "test SUITE|DIR...",
		Short: "Run regression suites",
		Long: `Run regression suites: property files (.props, .csl, .csrl) in which a comment
such as "// RESULT: 0.25" before a property gives its expected value. The model is
the one in "// MODEL: path", else queue.sm for a suite named queue.sm.props.`,
		Example: "  csrlcheck example dpm && csrlcheck test dpm.sm.props\n  csrlcheck test suites/ --junit report.xml",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 && batch.JUnit != "" {
				return fmt.Errorf("no suite is named: --junit takes the name of the report, and took %s", batch.JUnit)
			}
			return cobra.MinimumNArgs(1)(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := refuse(cmd, "test", "csv", "plot"); err != nil {
				return err
			}
			return a.work(func(ctx context.Context) error { return a.test(ctx, batch, args) })
		},
	}
	cmd.Flags().StringVar(&batch.JUnit, "junit", "", "write a JUnit XML report to this `file`")
	cmd.Flags().BoolVar(&batch.Update, "update", false, "record the results in the RESULT lines")
	return cmd
}

func (a *app) test(ctx context.Context, batch suite.Batch, paths []string) error {
	batch.Options, batch.Limits = a.options, a.limits
	reports, err := batch.Run(ctx, paths, func(r suite.Report) {
		if a.output.JSON {
			r.WriteJSON(a.output.Out)
		} else {
			r.WriteText(a.output.Out, a.verbose)
		}
		a.output.Note(r.Status())
		if r.Err != nil {
			a.output.Fail(ctx, r.Err)
		}
	})
	if len(reports) > 1 && !a.output.JSON {
		fmt.Fprintf(a.output.Out, "%d suites: %s\n", len(reports), suite.Tally(reports...))
	}
	return err
}
