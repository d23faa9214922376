package console

import (
	"context"
	"io"
	"sync"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/app/report"
)

// Stopped work may still report while the command reads the status. The race detector watches this.
func TestTheStatusIsSafeForConcurrentUse(t *testing.T) {
	o := &Output{Err: io.Discard}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var group sync.WaitGroup
	group.Go(func() { o.Fail(ctx, ctx.Err()) })
	group.Go(func() { o.Note(report.Failed) })
	o.Status()
	group.Wait()
	if o.Status() != report.Failed { // 1 wins over 3
		t.Errorf("the status is %d", o.Status())
	}
}
