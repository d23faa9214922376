package session

import (
	"context"
	"io"
	"strings"
	"sync"
	"testing"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
)

func TestASweepKeepsItsOrderAndExploresOnce(t *testing.T) {
	constants, _ := sweep.Parse("t=1,2,awake=100,200")
	properties, _ := property.Arguments([]string{"t+awake"})
	var log, order strings.Builder
	limits := Limits{Log: func(line string) { log.WriteString(line) }}
	s, err := Open("example:dpm", Options{Constants: constants}, limits)
	if err != nil {
		t.Fatal(err)
	}
	err = s.Check(t.Context(), properties, func(r report.Record, err error) error {
		if err == nil {
			order.WriteString(" " + sweep.Spell(r.Results[0].Value))
		}
		return err
	})
	if err != nil || order.String() != " 101 201 102 202" || strings.Count(log.String(), "built") != 1 {
		t.Errorf("got %s, %v, after %s", &order, err, &log)
	}
}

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
