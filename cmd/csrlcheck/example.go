package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/models/examples"
)

func (a *app) exampleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "example [NAME]",
		Short:   "List the embedded examples, or write one's model and suite here",
		Example: "  csrlcheck example\n  csrlcheck example dpm",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 1 {
				return a.work(
					func(context.Context) error { return a.writeExample(strings.TrimPrefix(args[0], "example:")) })
			}
			var rows [][]string
			for _, example := range examples.All() {
				rows = append(rows, []string{example.Name, example.Summary})
			}
			report.Columns(a.output.Out, rows)
			return nil
		},
	}
	for _, example := range examples.All() {
		cmd.ValidArgs = append(cmd.ValidArgs, cobra.CompletionWithDesc(example.Name, example.Summary))
	}
	return cmd
}

func (a *app) writeExample(name string) error {
	example, err := examples.Find(name)
	if err != nil {
		return err
	}
	var outputs []textio.Output
	for _, file := range [][2]string{{name + ".sm", example.Model}, {name + ".sm.props", example.Suite}} {
		if _, err := os.Lstat(file[0]); err == nil {
			return fmt.Errorf("%s already exists, and an example never overwrites a file", file[0])
		}
		write := func(w *bufio.Writer) error {
			_, err := w.WriteString(file[1])
			return err
		}
		outputs = append(outputs, textio.Output{Path: file[0], Write: write})
	}
	if err := textio.WriteFiles(outputs...); err != nil {
		return err
	}
	fmt.Fprintf(a.output.Err, "wrote %s, %s\n", outputs[0].Path, outputs[1].Path)
	return nil
}
