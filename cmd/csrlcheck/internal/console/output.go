// Package console puts a session before a user: it turns the flags of each question into a call of the
// session, and its answers into text, data, figures and an exit status. The command and the REPL share it.
package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/plot"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// An Output takes results and errors to the user, and keeps the exit status.
type Output struct {
	Out, Err  io.Writer
	JSON, CSV bool
	// Plot names a figure to write in a Style, and Terminal says that Out can take a chart.
	Plot     string
	Style    plot.Style
	Terminal bool
	// Place goes before each error.
	Place string

	// The status is read while stopped work may still change it.
	mutex  sync.Mutex
	status report.Status
}

// The causes of a context that Ctrl-C or another signal has ended.
var (
	ErrInterrupted = errors.New("interrupted")
	ErrTerminated  = errors.New("terminated")
)

// ErrOutput is a failed write to Out. Whoever supplies Out reports it, once.
var ErrOutput = errors.New("cannot write to standard output")

// Note records an outcome in the exit status.
func (o *Output) Note(status report.Status) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.status.Note(status)
}

// Status is the exit status so far.
func (o *Output) Status() report.Status {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.status
}

// Forgive clears the exit status.
func (o *Output) Forgive() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.status = report.OK
}

// Fail reports an error. Work that was stopped leaves its answer unknown, unless the memory limit stopped it.
// Anything else is a refusal.
func (o *Output) Fail(ctx context.Context, err error) {
	status := report.Refused
	if session.Stopped(ctx, err) {
		if err = context.Cause(ctx); !errors.As(err, new(*job.LimitError)) {
			status = report.Unsure
		}
	}
	o.Note(status)
	if !errors.Is(err, ErrOutput) {
		fmt.Fprintf(o.Err, "csrlcheck: %s%s\n", o.Place, report.InFlags(err.Error()))
	}
}

// warn writes a warning.
func (o *Output) warn(message string) { fmt.Fprintln(o.Err, "csrlcheck: warning:", message) }
