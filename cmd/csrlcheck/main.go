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
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/progress"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
)

func main() {
	ballast := tuneCollector()
	status := run()
	runtime.KeepAlive(ballast)
	os.Exit(status)
}

// An app is one run of the command.
type app struct {
	flags
	output session.Output
	line   *progress.Line
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func run() int {
	a := new(app)
	if isTerminal(os.Stderr) {
		a.line = progress.New(os.Stderr)
	}
	a.output = session.Output{Out: a.line.Before(os.Stdout), Err: a.line.Before(os.Stderr), Terminal: isTerminal(os.Stdout)}
	root := a.checkCommand()
	root.Version, root.SilenceUsage, root.SilenceErrors = version(), true, true
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error { return a.settle(cmd.Flags()) }
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		if short := new(pflag.NotExistError); errors.As(err, &short) && cmd.Flags().Lookup(short.GetSpecifiedShortnames()) != nil {
			return fmt.Errorf("write --%s, with two dashes", short.GetSpecifiedShortnames())
		}
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	a.addFlags(root)
	root.AddCommand(a.testCommand(), a.distCommand(), a.momentsCommand(), a.infoCommand(), a.exportCommand(), a.exampleCommand())
	if err := root.Execute(); err != nil {
		a.output.Fail(context.Background(), err)
	}
	a.line.Clear()
	return int(a.output.Status)
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "(development)"
}

func (a *app) hooks() session.Hooks {
	say := func(prefix string) func(string) {
		return func(message string) { io.WriteString(a.output.Err, prefix+report.InFlags(message)+"\n") }
	}
	h := session.Hooks{Warn: say("csrlcheck: warning: ")}
	if a.line != nil {
		h.Progress = a.line.Update
	}
	if a.verbose {
		h.Log = say("csrlcheck: ")
	}
	return h
}

// begin returns a context that Ctrl-C and the timeout end.
func (a *app) begin() (context.Context, context.CancelFunc) {
	a.line.Clear()
	ctx, cancel := context.WithCancelCause(context.Background())
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	var expired <-chan time.Time
	if a.timeout > 0 {
		expired = time.After(a.timeout)
	}
	go func() {
		select {
		case <-interrupts:
			cancel(session.ErrInterrupted)
		case <-expired:
			cancel(fmt.Errorf("stopped at the timeout of %v", a.timeout))
		case <-ctx.Done():
		}
	}()
	return ctx, func() { signal.Stop(interrupts); cancel(nil); a.line.Clear() }
}

// work runs a command. If that is stopped in a step that does not listen, such
// as a read from a pipe, it is left behind.
func (a *app) work(do func(ctx context.Context) error) error {
	const grace = 700 * time.Millisecond
	ctx, cancel := a.begin()
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- do(ctx) }()
	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		select {
		case err = <-done:
		case <-time.After(grace):
			fmt.Fprintln(a.output.Err, "csrlcheck:", context.Cause(ctx))
			status := a.output.Status
			status.Note(report.Unsure)
			os.Exit(int(status))
		}
	}
	if err != nil {
		a.output.Fail(ctx, err)
	}
	return nil
}

// withModel runs a command on a model, all of whose --const must be the model's own or among used.
func (a *app) withModel(path string, used []string, do func(ctx context.Context, s *session.Session) error) error {
	return a.work(func(ctx context.Context) error {
		s, err := session.Open(path, a.options, a.hooks())
		if err == nil {
			err = s.CheckConstants(used)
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
			return fmt.Errorf("usage: %s; see %s --help", cmd.UseLine(), cmd.CommandPath())
		}
		return nil
	}
}
