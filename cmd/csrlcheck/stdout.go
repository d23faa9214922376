package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"
	"syscall"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/console"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// A watchedWriter keeps the first error of a write, so that no caller can lose it.
type watchedWriter struct {
	io.Writer
	failure atomic.Pointer[error]
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if err == nil {
		return n, nil
	}
	if errors.Is(err, syscall.EPIPE) { // the reader has had enough, as head does, and wants no message
		textio.Abandon()
		os.Exit(int(report.Refused))
	}
	if inner := new(fs.PathError); errors.As(err, &inner) {
		err = inner.Err
	}
	failure := fmt.Errorf("%w: %v", console.ErrOutput, err)
	w.failure.CompareAndSwap(nil, &failure)
	return n, failure
}
