package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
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
	if inner := new(fs.PathError); errors.As(err, &inner) {
		err = inner.Err
	}
	failure := fmt.Errorf("%w: %v", session.ErrOutput, err)
	w.failure.CompareAndSwap(nil, &failure)
	return n, failure
}
