package study_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/parser"
	"github.com/csrlcheck/csrlcheck/study"
)

// Expected values are closed forms. The unit fails by time t with chance 1 - exp(-cover·fail·t), and with
// cover = 1 it is down for a share fail/(fail + mend) of the time. A count reaches n after a mean time of n.
const unit = `ctmc
const double fail = 1; const double mend = 3; const double cover = 1; const double idle = 7; const int n = 1;
module unit
  up : bool init true;
  [] up -> cover*fail : (up'=false) + (1-cover)*fail : true;
  [] !up -> mend : (up'=true);
endmodule
module counter count : [0..n]; [] count<n -> (count'=count+1); endmodule
rewards "cost" !up : 10; true : mend; endrewards`

// newStudy also returns the log.
func newStudy(t *testing.T, formula string) (*study.Study, *strings.Builder) {
	t.Helper()
	source, err := load.Text("unit.sm", unit)
	if err != nil {
		t.Fatal(err)
	}
	e, err := parser.Formula(formula)
	if err != nil {
		t.Fatal(err)
	}
	log := new(strings.Builder)
	settings := checker.Settings{Threads: 1, Log: func(line string) { fmt.Fprintln(log, line) }}
	return &study.Study{Source: source, Formula: e, Settings: settings}, log
}

func span(name string, from, to float64) study.Range {
	return study.Range{Constant: name, From: from, To: to}
}

func covers(r checker.Result, want, width float64) bool {
	return r.HasValue && !r.Missed && r.Lower <= want && want <= r.Upper && r.Upper-r.Lower <= width
}

func TestSolveBracketsTheBoundaryInFewChecks(t *testing.T) {
	for _, c := range []struct {
		formula string
		span    study.Range
		want    float64
		below   checker.Verdict
	}{
		{`P<=0.1 [F<=2 !up]`, span("fail", 1e-12, 1e3), -math.Log(0.9) / 2, checker.True},
		{`P<=1e-9 [F<=2 !up]`, span("fail", 0, 10), -math.Log1p(-1e-9) / 2, checker.True},
		{`S>=0.9999 [up]`, span("mend", 1e-3, 1e9), 9999, checker.False},
		{`S>=0.5 [up]`, span("fail", 1, 9), 3, checker.True}, // a tie at the middle
		{`P>0.5 [F<=t !up] & S>0.1 [up]`, span("t", 0, 100), math.Ln2, checker.False},
		{`S=? [up] + x > 0`, span("x", -5, 5), -0.75, checker.False},
		{`R<p [S]`, span("p", 0.1, 1e4), 5.5, checker.False},
	} {
		s, log := newStudy(t, c.formula)
		b, err := s.Solve(t.Context(), c.span)
		if err != nil || !covers(b.Result, c.want, 1.001e-6*math.Abs(c.want)) || b.Below != c.below {
			t.Errorf("%s: got %+v, %v; want %v", c.formula, b, err, c.want)
		}
		if checks := strings.Count(log.String(), "check "); checks > 15 {
			t.Errorf("%s took %d checks", c.formula, checks)
		}
	}
}

func TestSolveOnRandomRanges(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	decades := func(n float64) float64 { return math.Pow(10, n*rng.Float64()) }
	for range 30 {
		p := 0.99 / decades(8)
		want := -math.Log1p(-p) / 2
		s, _ := newStudy(t, fmt.Sprintf(`P<=%v [F<=2 !up]`, p))
		b, err := s.Solve(t.Context(), span("fail", want/decades(5), want*decades(3)))
		if err != nil || !covers(b.Result, want, 1.001e-6*want) {
			t.Errorf("got %+v, %v; want %v", b, err, want)
		}
	}
}

func TestSolveForAWholeNumber(t *testing.T) {
	for formula, want := range map[string]float64{`T<=17.5 [F count=n]`: 17, `T>17.5 [F count=n]`: 18} {
		s, _ := newStudy(t, formula)
		b, err := s.Solve(t.Context(), span("n", 1, 60))
		if err != nil || b.Value != want || b.Lower != 17 || b.Upper != 18 {
			t.Errorf("%s: got %+v, %v", formula, b, err)
		}
	}
}

func TestSolveWithoutAChange(t *testing.T) {
	s, _ := newStudy(t, `S>=0.5 [up]`)
	b, err := s.Solve(t.Context(), span("fail", 0.1, 1))
	if err != nil || b.HasValue || b.Below != checker.True || b.Above != checker.True {
		t.Errorf("got %+v, %v", b, err)
	}
}

func TestAStoppedSearchKeepsItsBracket(t *testing.T) {
	s, _ := newStudy(t, `P<=0.1 [F<=2 !up]`)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.Settings.Log = func(line string) {
		if strings.HasPrefix(line, "check 3,") {
			cancel()
		}
	}
	b, err := s.Solve(ctx, span("fail", 1e-6, 10))
	if want := -math.Log(0.9) / 2; !errors.Is(err, context.Canceled) || !b.Missed ||
		!(b.Lower < want && want < b.Upper) {
		t.Errorf("got %+v, %v", b, err)
	}
}

func TestOptima(t *testing.T) {
	for _, c := range []struct {
		query    string
		span     study.Range
		at, want float64
	}{
		{`R=? [S]`, span("mend", 0.1, 20), math.Sqrt(10) - 1, 2*math.Sqrt(10) - 1},
		{`R=? [S]`, span("mend", 4, 20), 4, 6},
		{`min(pow(x-1, 2) + 1, pow(x-8, 2) + 0.5)`, span("x", 0, 9), 8, 0.5}, // the nearer valley is the shallower
		{`T=? [F count=n] + 400/n`, span("n", 1, 100), 20, 40},
	} {
		s, _ := newStudy(t, c.query)
		least, err := s.Minimize(t.Context(), c.span)
		if err != nil || !covers(least.Result, c.want, 1e-4) || !(math.Abs(least.At-c.at) <= 1e-3*c.at) {
			t.Errorf("%s: got %+v, %v", c.query, least, err)
		}
		s, _ = newStudy(t, "-("+c.query+")")
		if greatest, err := s.Maximize(t.Context(), c.span); err != nil || !covers(greatest.Result, -c.want, 1e-4) {
			t.Errorf("%s: got %+v, %v", c.query, greatest, err)
		}
	}
}

func TestElasticities(t *testing.T) {
	for _, c := range []struct {
		query, of   string
		value, want float64
		width       float64
	}{
		{`S=? [!up]`, "fail", 1, 0.75, 2e-3},
		{`S=? [!up]`, "mend", 3, -0.75, 2e-3},
		{`S=? [!up]`, "cover", 1, 0.75, 2e-3}, // more than 1 is invalid
		{`S=? [up]`, "fail", 3e-6, -1e-6 / (1 + 1e-6), 1e-8},
		{`720 * S=? [up]`, "fail", 3e-6, -1e-6 / (1 + 1e-6), 1e-8},
		{`S=? [!up]`, "fail", 1e-40, 1, 2e-3},
		{`P=? [G<=t up]`, "t", 30, -30, 6e-2},
		{`S=? [!up] / (1-x)`, "x", 0.9995, 1999, 4},
		{`2 + pow(x-1, 3)`, "x", 1, 0, 2e-3}, // the chords agree, and are both wrong
	} {
		s, _ := newStudy(t, c.query)
		s.Options.Constants = map[string]any{c.of: c.value}
		effects, err := s.Sensitivity(t.Context(), c.of)
		if err != nil || !covers(effects[0].Result, c.want, c.width) {
			t.Errorf("%s of %s: got %+v, %v; want %v", c.query, c.of, effects, err, c.want)
		}
	}
}

func TestSensitivityRanksAndBuildsOnce(t *testing.T) {
	s, log := newStudy(t, `P=? [F<=1 !up]`)
	s.Options.Constants = map[string]any{"cover": 0.5}
	effects, err := s.Sensitivity(t.Context())
	if err != nil || len(effects) != 4 {
		t.Fatal(effects, err)
	}
	first, last := effects[0], effects[3]
	if first.Constant != "fail" || !(math.Abs(first.Derivative-0.5*math.Exp(-0.5)) < 1e-4) {
		t.Errorf("the first is %+v", first)
	}
	if last.Constant != "idle" || last.Value != 0 || effects[2].Value != 0 {
		t.Errorf("the last two are %+v", effects[2:])
	}
	if builds := strings.Count(log.String(), "built "); builds != 1 {
		t.Errorf("the states were explored %d times", builds)
	}
}

func TestBadInput(t *testing.T) {
	const verdict, query = `S>0.5 [up]`, `S=? [up]`
	solve := func(r study.Range) func(*study.Study) error {
		return func(s *study.Study) error { _, err := s.Solve(t.Context(), r); return err }
	}
	effect := func(name string) func(*study.Study) error {
		return func(s *study.Study) error { _, err := s.Sensitivity(t.Context(), name); return err }
	}
	minimize := func(s *study.Study) error { _, err := s.Minimize(t.Context(), span("fail", 1, 2)); return err }
	for _, c := range []struct {
		formula string
		run     func(*study.Study) error
		want    string
	}{
		{verdict, solve(span("fial", 1, 2)), "did you mean fail"},
		{verdict, solve(span("up", 1, 2)), "has a constant up"},
		{verdict, solve(span("fail", 2, 2)), "empty"},
		{verdict, solve(span("fail", 2, math.NaN())), "empty"},
		{verdict, solve(span("cover", 0.5, 2)), "with cover=2: unit.sm:5"},
		{verdict, solve(span("n", 0.5, 2)), "whole number"},
		{query, solve(span("fail", 1, 2)), "this is a query"},
		{verdict, minimize, "needs a query"},
		{verdict, effect("fail"), "needs a query"},
		{query, effect("n"), "sweep it"},
		{`S=? [false]`, effect("fail"), "surely not 0"},
		{`filter(print, S=? [up])`, effect("fail"), "one result"},
	} {
		s, _ := newStudy(t, c.formula)
		if err := c.run(s); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.formula, err, c.want)
		}
	}
}
