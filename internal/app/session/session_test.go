package session_test

import (
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// each is a sink that visits every record and error.
type each func(report.Record, error)

func (visit each) Fail(err error) { visit(report.Record{}, err) }

func (visit each) Write(records []report.Record) error {
	for _, r := range records {
		visit(r, nil)
	}
	return nil
}

func TestASweepKeepsItsOrderAndExploresOnce(t *testing.T) {
	constants, _ := sweep.Parse("t=1,2,awake=100,200")
	properties, _ := property.Arguments(new(session.Limits), []string{"t+awake"})
	var log, order strings.Builder
	limits := session.Limits{Log: func(line string) { log.WriteString(line) }}
	s, err := session.Open("example:dpm", session.Options{Constants: constants}, limits)
	if err != nil {
		t.Fatal(err)
	}
	err = s.Check(t.Context(), properties, each(func(r report.Record, err error) {
		if err == nil {
			order.WriteString(" " + sweep.Spell(r.Results[0].Value))
		}
	}))
	if err != nil || order.String() != " 101 201 102 202" || strings.Count(log.String(), "built") != 1 {
		t.Errorf("got %s, %v, after %s", &order, err, &log)
	}
}

// The model's constant varies fastest, so results wait for their turn. Here they do not all fit.
func TestASweepKeepsItsOrderInLittleMemory(t *testing.T) {
	constants, _ := sweep.Parse("t=1:400,awake=1000,2000,3000")
	properties, _ := property.Arguments(new(session.Limits), []string{"t+awake", "nothing", "-t-awake"})
	var log strings.Builder
	limits := session.Limits{MaxMemory: 2 << 20, Log: func(line string) { log.WriteString(line) }}
	s, err := session.Open("example:dpm", session.Options{Constants: constants}, limits)
	if err != nil {
		t.Fatal(err)
	}
	slot := 0
	err = s.Check(t.Context(), properties, each(func(r report.Record, err error) {
		point, sign := slot/3, 1-slot%3
		want := float64(sign * (1 + point/3 + 1000*(1+point%3)))
		if (err != nil) != (sign == 0) || err == nil && r.Results[0].Value != want {
			t.Fatalf("slot %d has %v, %v; want %v", slot, r.Results, err, want)
		}
		slot++
	}))
	if loads := strings.Count(log.String(), "rates") + strings.Count(log.String(), "built"); err != nil || slot != 3600 || loads > 100 {
		t.Errorf("%d slots and %d models, then %v", slot, loads, err)
	}
}
