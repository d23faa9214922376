package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// grace is how long stopped work has to print what it knows. It keeps the whole stop within a second.
const grace = 900 * time.Millisecond

// begin returns a context that a signal and the timeout end.
func (a *app) begin() (context.Context, context.CancelFunc) {
	a.line.Clear()
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	var expired <-chan time.Time
	if a.timeout > 0 {
		expired = time.After(a.timeout)
	}
	go func() {
		select {
		case received := <-signals:
			if received == os.Interrupt {
				cancel(session.ErrInterrupted)
				return
			}
			cancel(session.ErrTerminated)
			time.AfterFunc(grace, func() { a.abandon(ctx) })
		case <-expired:
			cancel(fmt.Errorf("stopped at the timeout of %v", a.timeout))
		case <-ctx.Done():
		}
	}()
	return ctx, func() {
		signal.Stop(signals)
		cancel(nil)
		a.line.Clear()
	}
}

// work runs a command. If that is stopped in a step that does not listen, such
// as a read from a pipe, it is left behind.
func (a *app) work(do func(ctx context.Context) error) error {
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
			a.abandon(ctx)
		}
	}
	if err != nil {
		a.output.Fail(ctx, err)
	}
	return nil
}

// abandon exits while stopped work is still running.
func (a *app) abandon(ctx context.Context) {
	a.abandoned.Do(func() {
		textio.Abandon()
		fmt.Fprintln(a.output.Err, "csrlcheck:", context.Cause(ctx))
		a.output.Note(report.Unsure)
		os.Exit(a.exitStatus())
	})
}
