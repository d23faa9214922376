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
	properties, _ := property.Arguments(new(Limits), []string{"t+awake"})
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

// The model's constant varies fastest, so results wait for their turn. Here they do not all fit.
func TestASweepKeepsItsOrderInLittleMemory(t *testing.T) {
	constants, _ := sweep.Parse("t=1:400,awake=1000,2000,3000")
	properties, _ := property.Arguments(new(Limits), []string{"t+awake", "nothing", "-t-awake"})
	var log strings.Builder
	limits := Limits{MaxMemory: 2 << 20, Log: func(line string) { log.WriteString(line) }}
	s, err := Open("example:dpm", Options{Constants: constants}, limits)
	if err != nil {
		t.Fatal(err)
	}
	slot := 0
	err = s.Check(t.Context(), properties, func(r report.Record, err error) error {
		point, sign := slot/3, 1-slot%3
		want := float64(sign * (1 + point/3 + 1000*(1+point%3)))
		if (err != nil) != (sign == 0) || err == nil && r.Results[0].Value != want {
			t.Fatalf("slot %d has %v, %v; want %v", slot, r.Results, err, want)
		}
		slot++
		return nil
	})
	if loads := strings.Count(log.String(), "rates") + strings.Count(log.String(), "built"); err != nil || slot != 3600 || loads > 100 {
		t.Errorf("%d slots and %d models, then %v", slot, loads, err)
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
