package timers

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/querytest"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
	"gonum.org/v1/gonum/stat/distuv"
)

type arc = querytest.Arc

func dirac(x float64) distribution.Named { return distribution.Named{Name: distribution.Dirac, A: x} }

// A unit is up for a mean of 2, and then mended. A cycle earns 1 in each unit of time up, and 3 for the repair.
func TestRenewalCycles(t *testing.T) {
	for _, delay := range []distribution.Named{
		dirac(0.7), {Name: distribution.Uniform, A: 0.5, B: 1.5}, {Name: distribution.Uniform, A: 0, B: 300},
		{Name: distribution.Weibull, A: 1, B: 0.7}, {Name: distribution.Lognormal, A: -1, B: 0.5},
	} {
		m := querytest.Model([]distribution.Named{delay}, []float64{1, 0}, arc{To: 1, Rate: 0.5}, arc{From: 1, Rate: 1, Event: 1, Impulse: 3})
		cycle := 2 + delay.Mean()
		row := querytest.Holds(t, Solver{Model: m}, querytest.Question(t, m, query.Steady, 0), 2/cycle, 1e-7)
		querytest.Holds(t, Solver{Model: m}, querytest.Question(t, m, query.LongRunRate, 0), 5/cycle, 1e-7)
		if (row.Bound == numeric.Proved) == delay.NeedsQuadrature() {
			t.Errorf("%v: the bound is %s", delay, row.Bound)
		}
	}
}

// The timer runs on while the chain flips between states 0 and 1, at any speed, and fires after 2.
func TestAClockRunsOnWhileItsEventIsEnabled(t *testing.T) {
	for _, speed := range []float64{5, 1e7} {
		m := querytest.Model([]distribution.Named{dirac(2)}, []float64{1, 1, 0},
			arc{To: 1, Rate: speed}, arc{To: 2, Rate: 1, Event: 1}, arc{From: 1, Rate: speed}, arc{From: 1, To: 2, Rate: 1, Event: 1})
		querytest.Holds(t, Solver{Model: m}, querytest.Question(t, m, query.UntilGoal, 2), 2, 1e-6)
	}
}

// race has a timer of length 1 that wins against n steps of rate 1, unless they all come first.
func race(n int32) (m *mrm.Model, allFirst float64) {
	var arcs []arc
	for s := range n {
		arcs = append(arcs, arc{From: s, To: s + 1, Rate: 1}, arc{From: s, To: n + 1, Rate: 1, Event: 1})
	}
	for k := 60.0; k >= 0; k-- {
		allFirst += distuv.Poisson{Lambda: 1}.Prob(float64(n) + k)
	}
	return querytest.Model([]distribution.Named{dirac(1)}, make([]float64, n+2), arcs...), allFirst
}

// Forty steps in one period are too unlikely for the first twin to follow. Its graph and its defect must still allow for them.
func TestWhatATwinLeavesOutIsAllowedFor(t *testing.T) {
	m, want := race(40)
	q := querytest.Question(t, m, query.Until, 40)
	if row := querytest.Holds(t, Solver{Model: m}, q, want, 1e-6); !row.Positive[0] {
		t.Error("the chance is not known to be positive")
	}
	q.Epsilon = 1e-6 * want
	querytest.Holds(t, Solver{Model: m}, q, want, q.Epsilon)
}

// At a defect so coarse that it shows, each kind of twin must lie within it of the closed form, and not much nearer than its rounding.
func TestEachTwinKeepsWithinItsDefect(t *testing.T) {
	m, want := race(6)
	task, _ := Solver{Model: m}.newTask(querytest.Job(t), querytest.Question(t, m, query.Until, 6))
	p, err := task.oneTimer(task.goal.Not(), []int32{0})
	if err != nil {
		t.Fatal(err)
	}
	rates := make([]float64, p.Len())
	for name, make := range map[string]func(defect float64) (*twin, error){
		"walking":  func(defect float64) (*twin, error) { return task.newTwin(p, rates, false, defect) },
		"counting": func(defect float64) (*twin, error) { return task.countingTwin(p, p.groups(), rates, false, defect) },
	} {
		for defect, shows := range map[float64]bool{1e-2: true, 1e-20: false} {
			w, err := make(defect)
			if err != nil {
				t.Fatal(err)
			}
			got, _ := w.solve(task.job, query.Until, chain.Pick(chain.Pick(task.goal, p.origin), w.origin), false, 1e-14)
			miss := max(got[0].Lower-want, want-got[0].Upper, 0)
			if miss > w.defect || (miss > 0) != shows {
				t.Errorf("%s, defect %g: got %v, want %v", name, w.defect, got[0], want)
			}
		}
	}
}

// The rates are off by their Slack. A unit that fails at rate 1 and is renewed every 2 is up for the share (1 - e⁻²)/2.
func TestTheRatesErrorIsAllowedFor(t *testing.T) {
	const slack = 1e-9
	m := querytest.Model([]distribution.Named{dirac(2)}, []float64{1, 0},
		arc{To: 1, Rate: 1 + slack}, arc{Rate: 1, Event: 1}, arc{From: 1, Rate: 1, Event: 1})
	space, _ := m.Space(querytest.Job(t))
	space.Slack = slack
	share := -math.Expm1(-2) / 2
	querytest.Holds(t, Solver{Model: m}, querytest.Question(t, m, query.Steady, 0), share, 0.1)
	for _, periods := range []float64{1, 50} { // the second takes dense matrices
		querytest.Holds(t, Solver{Model: m}, querytest.Question(t, m, query.Cumulative, 0, 2*periods), 2*periods*share, 0.1)
	}
}

func TestCalendarsAreRecognized(t *testing.T) {
	always := func(event uint16) []arc { return []arc{{Rate: 1, Event: event}} }
	for name, c := range map[string]struct {
		delays []distribution.Named
		arcs   []arc
		want   string
	}{
		"two periods": {[]distribution.Named{dirac(0.3), dirac(0.2)}, append(always(1), always(2)...), "[{2 2} {1 1} {2 1} {1 2} {2 0}] from 0"},
		"a first delay": {
			[]distribution.Named{dirac(5), dirac(2)}, []arc{{To: 1, Rate: 1, Event: 1}, {From: 1, To: 1, Rate: 1, Event: 2}}, "[{1 5} {2 2}] from 1",
		},
		"one that stops": {[]distribution.Named{dirac(1)}, append(always(1), arc{To: 1, Rate: 1}), "[{1 1}] from 0"},
		"one that pauses": {
			[]distribution.Named{dirac(1)}, append(always(1), arc{To: 1, Rate: 1}, arc{From: 1, Rate: 1}), "does not fire at the same times",
		},
		"one without time": {[]distribution.Named{dirac(0)}, always(1), "without any time passing"},
	} {
		m := querytest.Model(c.delays, []float64{0, 0}, c.arcs...)
		task, _ := Solver{Model: m}.newTask(querytest.Job(t), querytest.Question(t, m, query.Steady, 0))
		found, err := findCalendar(task.job, task.model, chain.Full(2), []int32{0}, math.Inf(1))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(found.stretches, " from ", found.loop)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
