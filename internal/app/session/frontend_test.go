package session_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/app/suite"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/study"
)

// These tests are a front end other than the command. Their model fails at a rate and earns 2 until
// then, so the time to failure is exponential, and all expected values follow from that.
const decay = `ctmc
const double rate;
module m up : bool init true; [] up -> rate : (up'=false); endmodule
rewards up : 2; endrewards
`

func write(t *testing.T, folder, name, text string) string {
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestQuestionsWithoutTheCommand(t *testing.T) {
	ctx, model := t.Context(), write(t, t.TempDir(), "decay.sm", decay)
	constants, _ := sweep.Parse("rate=1,3")
	s, err := session.Open(model, session.Options{Constants: constants, Epsilon: 1e-8}, session.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	formulas := func(texts ...string) []property.Property {
		list, _ := property.Arguments(s.Job(ctx), texts)
		return list
	}
	var got []float64
	sink := each(func(r report.Record, err error) {
		if err != nil {
			t.Error(err)
		}
		for _, x := range r.Results {
			got = append(got, x.Value)
		}
	})
	expect := func(question string, err error, want ...float64) {
		t.Helper()
		if err != nil || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-5 }) {
			t.Errorf("%s: got %v, %v; want %v", question, got, err, want)
		}
		got = nil
	}
	e1, e3 := math.Exp(-1), math.Exp(-3)
	expect("sweep", s.Check(ctx, formulas("P=? [ F<=1 !up ]", "R=? [ F !up ]"), sink), 1-e1, 2, 1-e3, 2.0/3)
	expect("tail", s.Measure(ctx, &session.Measure{Times: []float64{5}, At: []float64{2}, Tail: true}, sink), e1, e3)
	expect("occupancy", s.Occupancy(ctx, []float64{1}, "", sink), 1-e1, e1, 1-e3, e3)
	expect("elasticity", s.Sensitivity(ctx, formulas("R=? [ F !up ]"), nil, sink), -1, -1)
	median := session.Search{Goal: session.Boundary, Range: study.Range{Constant: "T", From: 0.01, To: 5}}
	expect("median", s.Search(ctx, formulas("P>0.5 [ F<=T !up ]"), median, sink), math.Ln2, math.Ln2/3)
}

func TestASuiteWithoutTheCommand(t *testing.T) {
	folder := t.TempDir()
	write(t, folder, "decay.sm", decay)
	write(t, folder, "decay.sm.props", "// RESULT (rate=4): 0.5\n// RESULT (rate=8): 0.5\nR=? [ F !up ];\n")
	var outcomes []suite.Outcome
	reports, err := suite.Batch{}.Run(t.Context(), []string{folder}, func(r suite.Report) {
		for _, c := range r.Cases {
			outcomes = append(outcomes, c.Outcome)
		}
	})
	if err != nil || !slices.Equal(outcomes, []suite.Outcome{suite.Passed, suite.Failed}) || reports[0].Status() != report.Failed {
		t.Errorf("got %v, %v", outcomes, err)
	}
}

func TestAPropertyFileThatWouldNotFitIsRefused(t *testing.T) {
	path := write(t, t.TempDir(), "long.props", strings.Repeat("P=? [ F<=1 !up ];\n", 1000))
	_, _, err := property.Read(&session.Limits{MaxMemory: 1e6}, path)
	if !errors.As(err, new(*job.LimitError)) {
		t.Errorf("got %v", err)
	}
}
