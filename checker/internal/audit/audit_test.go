package audit

import (
	"math"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/querytest"
	"github.com/csrlcheck/csrlcheck/checker/internal/simulate"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A claim estimates the same value in every window, and another when asked for less error.
type claim struct{ first, refined interval.Interval }

func (c claim) Solve(_ *job.Job, q *query.Question) (rows []query.Row, err error) {
	value := c.first
	if q.Epsilon < 1e-3 {
		value = c.refined
	}
	for range q.Windows {
		rows = append(rows, query.Row{Values: []interval.Interval{value}, Method: query.Method{Bound: numeric.Estimated, Engine: "guess"}})
	}
	return rows, nil
}

// A switch earns 1 in state 0, which it leaves at rate 1 and enters at rate 3.
var flip = querytest.Model(nil, []float64{1, 0}, querytest.Arc{To: 1, Rate: 1}, querytest.Arc{From: 1, Rate: 3})

func run(t *testing.T, c claim, substitute bool, q *query.Question) (rows []query.Row, warnings string) {
	t.Helper()
	j := querytest.Job(t)
	j.Warn = func(message string) { warnings += message }
	q.Epsilon = 0.05
	s := Solver{Solver: c, Simulation: simulate.Solver{Model: flip, Confidence: 1 - 1e-6}, Substitute: substitute, Audits: new(int)}
	rows, err := s.Solve(j, q)
	if err != nil {
		t.Fatal(err)
	}
	return rows, warnings
}

func TestOnlyWrongEstimatesAreReplaced(t *testing.T) {
	// The values at time 1 are closed forms.
	for kind, truth := range map[query.Kind]float64{
		query.Until: -math.Expm1(-1), query.Cumulative: 0.75 - math.Expm1(-4)/16, query.Steady: 0.25, query.UntilGoal: 1,
	} {
		right, wrong := interval.Around(truth, 1e-5), interval.Around(0.8*truth, 1e-5)
		for c, want := range map[claim]numeric.Bound{
			{right, wrong}: numeric.Estimated, {wrong, right}: numeric.Estimated, {wrong, wrong}: numeric.Statistical,
		} {
			rows, warnings := run(t, c, false, querytest.Question(t, flip, kind, 1, 1))
			got, warned := rows[0].Values[0], strings.Contains(warnings, "the guess method estimates")
			if !(got.Lower <= truth && truth <= got.Upper) || rows[0].Bound != want || warned != (want == numeric.Statistical) {
				t.Errorf("kind %d, %v: got %v (%s) and the warnings %q, want %v", kind, c, got, rows[0].Bound, warnings, truth)
			}
		}
	}
}

func TestEachWindowIsJudgedAlone(t *testing.T) {
	atOne := interval.Around(-math.Expm1(-1), 1e-5)
	rows, _ := run(t, claim{atOne, atOne}, false, querytest.Question(t, flip, query.Until, 1, 1, 2))
	if rows[0].Values[0] != atOne || rows[1].Bound != numeric.Statistical || !(math.Abs(rows[1].Values[0].Value-0.865) < 0.05) {
		t.Errorf("got %v", rows)
	}
}

func TestAWideEstimateGivesWayOnlyIfAllowed(t *testing.T) {
	wide := interval.Between(0, 1)
	for substitute, want := range map[bool]numeric.Bound{false: numeric.Estimated, true: numeric.Statistical} {
		if rows, _ := run(t, claim{wide, wide}, substitute, querytest.Question(t, flip, query.Until, 1, 1)); rows[0].Bound != want {
			t.Errorf("Substitute %v: the bound is %s", substitute, rows[0].Bound)
		}
	}
}
