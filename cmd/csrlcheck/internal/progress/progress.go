// Package progress shows on a terminal how long work is going, and says how far stopped work got.
package progress

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/printable"
)

// A Line is one line of a terminal that is rewritten in place. A nil Line shows nothing.
type Line struct {
	terminal io.Writer
	mutex    sync.Mutex
	// quiet is the time until which nothing is drawn.
	quiet time.Time
	shown int
	pace  job.Pace
}

// delay is how long work must last to be shown.
const delay = time.Second

// New returns a line on a terminal.
func New(terminal io.Writer) *Line { return &Line{terminal: terminal, quiet: time.Now().Add(delay)} }

// Update reports the fraction of a task that is done, which is negative if unknown.
func (l *Line) Update(task string, fraction float64) {
	if l == nil || !l.mutex.TryLock() {
		return
	}
	defer l.mutex.Unlock()
	now := time.Now()
	const widest = 50 // characters of a task, which keeps the line from wrapping
	l.pace.Update(task, fraction)
	if now.Before(l.quiet) {
		return
	}
	brief := l.pace
	brief.Task = fmt.Sprintf("%.*s", widest, printable.Text(task))
	text := describe(brief)
	fmt.Fprintf(l.terminal, "\r%-*s", l.shown, text)
	l.shown, l.quiet = max(l.shown, len(text)), now.Add(200*time.Millisecond)
}

// Clear erases the line, and waits a second before showing it again.
func (l *Line) Clear() {
	if l == nil {
		return
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.shown > 0 {
		fmt.Fprintf(l.terminal, "\r%s\r", strings.Repeat(" ", l.shown+len("^C")))
	}
	l.shown, l.quiet = 0, time.Now().Add(delay)
}

// Before returns a writer that clears the line before it writes to w.
func (l *Line) Before(w io.Writer) io.Writer { return clearing{l, w} }

type clearing struct {
	line *Line
	io.Writer
}

func (c clearing) Write(p []byte) (int, error) {
	c.line.Clear()
	return c.Writer.Write(p)
}
