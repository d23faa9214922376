package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/outfile"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/suite"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
)

func (a *app) testCommand() *cobra.Command {
	var junit string
	var update bool
	cmd := &cobra.Command{
		Use:   "test SUITE|DIR...",
		Short: "Run regression suites",
		Long: `Run regression suites: property files (.props, .csl, .csrl) in which a comment
such as "// RESULT: 0.25" before a property gives its expected value. The model is
the one in "// MODEL: path", else queue.sm for a suite named queue.sm.props.`,
		Example: "  csrlcheck example dpm && csrlcheck test dpm.sm.props\n  csrlcheck test suites/ --junit report.xml",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 && junit != "" {
				return fmt.Errorf("no suite is named: --junit takes the name of the report, and took %s", junit)
			}
			return cobra.MinimumNArgs(1)(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := refuse(cmd, "test", "csv", "plot"); err != nil {
				return err
			}
			return a.work(func(ctx context.Context) error { return a.test(ctx, args, junit, update) })
		},
	}
	cmd.Flags().StringVar(&junit, "junit", "", "write a JUnit XML report to this `file`")
	cmd.Flags().BoolVar(&update, "update", false, "record the results in the RESULT lines")
	return cmd
}

func (a *app) test(ctx context.Context, args []string, junit string, update bool) error {
	paths, err := suite.Find(args)
	if err != nil {
		return err
	}
	if junit != "" {
		if err := outfile.Check(junit, outfile.JUnit, paths); err != nil {
			return fmt.Errorf("--junit: %w", err)
		}
		if property.IsFile(junit) {
			return fmt.Errorf("--junit: %s is the name of a suite; name the report, as in --junit report.xml", junit)
		}
	}
	var reports []suite.Report
	for _, path := range sweep.Share(paths, a.options.Shard) {
		r := suite.Run(ctx, path, a.options, a.limits)
		if update && r.Err == nil {
			r.Err = r.Update()
		}
		if a.output.JSON {
			r.WriteJSON(a.output.Out)
		} else {
			r.WriteText(a.output.Out, a.verbose)
		}
		reports = append(reports, r)
		a.output.Note(r.Status())
		if r.Err == nil {
			continue
		}
		a.output.Fail(ctx, r.Err)
		if ctx.Err() != nil {
			break
		}
	}
	found := slices.ContainsFunc(reports, func(r suite.Report) bool { return len(r.Cases) > 0 || r.Err != nil })
	if len(a.options.Chosen) > 0 && !found && a.options.Shard.Count == 0 {
		return fmt.Errorf("--prop: no suite has a property %s", strings.Join(a.options.Chosen, " or "))
	}
	if len(reports) > 1 && !a.output.JSON {
		fmt.Fprintf(a.output.Out, "%d suites: %s\n", len(reports), suite.Tally(reports...))
	}
	if junit == "" {
		return nil
	}
	return suite.WriteJUnit(junit, reports)
}
