package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/console"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/progress"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// grace is how long stopped work has to print what it knows. It keeps the whole stop within a second.
const grace = 900 * time.Millisecond

// memoryGrace is that of work that has outgrown the memory limit, and may go on growing.
const memoryGrace = 30 * time.Millisecond

// begin returns a context that a signal, the timeout and the memory limit end. Its cause then says how far the work got.
func (a *app) begin() (context.Context, context.CancelFunc) {
	a.line.Clear()
	ctx, journal := job.WithJournal(context.Background())
	ctx, cancel := context.WithCancelCause(ctx)
	journal.Begin("reading the input")
	stop := func(cause error) { cancel(fmt.Errorf("%w%s", cause, progress.Account(journal.Standing()))) }
	go a.watchMemory(ctx, func(cause error) {
		cancel(fmt.Errorf("%w%s", cause, progress.Reached(journal.Standing())))
	})
	go progress.WarnIfLong(ctx, journal, a.limits.Warn)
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
				stop(console.ErrInterrupted)
				return
			}
			stop(console.ErrTerminated)
			time.AfterFunc(grace, func() { a.abandon(ctx) })
		case <-expired:
			stop(fmt.Errorf("stopped at the timeout of %v", a.timeout))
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
		wait := grace
		if errors.As(context.Cause(ctx), new(*job.LimitError)) {
			wait = memoryGrace
		}
		select {
		case err = <-done:
		case <-time.After(wait):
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
		a.output.Fail(ctx, ctx.Err())
		os.Exit(a.exitStatus())
	})
}
