// Command csrlcheck checks CSRL formulas on Markov reward models.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/console"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/progress"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/base/printable"
)

func main() {
	ballast := tuneCollector()
	status := run(len(ballast))
	runtime.KeepAlive(ballast)
	os.Exit(status)
}

// An app is one run of the command.
type app struct {
	flags
	output    console.Output
	line      *progress.Line
	stdout    watchedWriter
	abandoned sync.Once
	// ballast is the number of bytes in the heap that take no memory.
	ballast int
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func run(ballast int) int {
	a := &app{ballast: ballast}
	signal.Ignore(syscall.SIGPIPE) // the write fails instead
	if isTerminal(os.Stderr) {
		a.line = progress.New(os.Stderr)
	}
	a.stdout.Writer = printable.Writer(a.line.Before(os.Stdout))
	a.output.Out, a.output.Err = &a.stdout, printable.Writer(a.line.Before(os.Stderr))
	a.output.Terminal = isTerminal(os.Stdout)
	err := checkQuoting(os.Args[1:])
	if err == nil {
		err = a.root().Execute()
	}
	if err != nil {
		a.output.Fail(context.Background(), err)
	}
	a.line.Clear()
	return a.exitStatus()
}

// exitStatus also reports results that never reached the user.
func (a *app) exitStatus() int {
	if failure := a.stdout.failure.Load(); failure != nil {
		fmt.Fprintln(a.output.Err, "csrlcheck:", *failure)
		a.output.Note(report.Refused)
	}
	return int(a.output.Status())
}

// root returns the command with its flags and subcommands.
func (a *app) root() *cobra.Command {
	root := a.checkCommand()
	root.SetOut(&a.stdout)
	root.Version, root.SilenceUsage, root.SilenceErrors = version(), true, true
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		a.connect()
		return a.checkFlags(cmd.Flags())
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		short := new(pflag.NotExistError)
		if errors.As(err, &short) && cmd.Flags().Lookup(short.GetSpecifiedShortnames()) != nil {
			return fmt.Errorf("write --%s, with two dashes", short.GetSpecifiedShortnames())
		}
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	a.addFlags(root)
	root.AddCommand(
		a.testCommand(),
		a.distCommand(),
		a.momentsCommand(),
		a.statesCommand(),
		a.solveCommand(),
		a.sensitivityCommand(),
		a.traceCommand(),
		a.infoCommand(),
		a.exportCommand(),
		a.exampleCommand(),
	)
	return root
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "(development)"
}

// connect lets long work reach the user.
func (a *app) connect() {
	say := func(prefix string) func(string) {
		return func(message string) { io.WriteString(a.output.Err, prefix+report.InFlags(message)+"\n") }
	}
	a.limits.Warn = say("csrlcheck: warning: ")
	if a.line != nil {
		a.limits.Progress = a.line.Update
	}
	if a.verbose {
		a.limits.Log = say("csrlcheck: ")
	}
}

// withModel runs a command on a model, all of whose --const must be the model's own.
func (a *app) withModel(path string, do func(ctx context.Context, s *session.Session) error) error {
	if len(a.options.Chosen) > 0 {
		return errors.New("--prop does not apply to a command that takes no formula")
	}
	return a.work(func(ctx context.Context) error {
		s, err := session.Open(path, a.options, a.limits)
		if err == nil {
			err = s.CheckConstants(nil)
		}
		if err != nil {
			return err
		}
		return do(ctx, s)
	})
}

// exactly requires the arguments that a command's usage line names.
func exactly(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != n {
			return usage(cmd)
		}
		return nil
	}
}

func usage(cmd *cobra.Command) error {
	return fmt.Errorf("usage: %s; see %s --help", cmd.UseLine(), cmd.CommandPath())
}
