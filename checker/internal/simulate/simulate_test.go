package simulate

import (
	"context"
	"errors"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/querytest"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

type arc = querytest.Arc

// At each end of the interval, a result as extreme as the one seen has the chance alpha/2.
func TestClopperPearson(t *testing.T) {
	const n, alpha = 500, 0.02
	for _, hits := range []float64{1, 37, 499} {
		x := clopperPearson(hits, n, alpha)
		for _, tail := range []float64{
			distuv.Binomial{N: n, P: x.Lower}.Survival(hits - 1), distuv.Binomial{N: n, P: x.Upper}.CDF(hits),
		} {
			if !(0.99*alpha/2 < tail && tail <= alpha/2) {
				t.Errorf("%v hits: %v leaves a tail of %g", hits, x, tail)
			}
		}
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	m := querytest.Model(nil, []float64{1, 0}, arc{To: 1, Rate: 1}, arc{From: 1, Rate: 3, Impulse: 2})
	q := querytest.Question(t, m, query.Cumulative, 0, 2)
	q.Epsilon = 0.05
	var results [2][]query.Row
	for i := range results {
		j := querytest.Job(t)
		j.Threads = 1 + i
		results[i], _ = Solver{Model: m, Seed: 7}.Solve(j, q)
	}
	if results[0] == nil || !reflect.DeepEqual(results[0], results[1]) {
		t.Errorf("got %v on one thread, and %v on two", results[0], results[1])
	}
}

// stopped returns what a simulation knows after so many blocks of runs.
func stopped(t *testing.T, s Solver, q *query.Question, blocks int) []query.Row {
	t.Helper()
	j := querytest.Job(t)
	var stop context.CancelFunc
	j.Context, stop = context.WithCancel(j.Context)
	defer stop()
	j.Progress = func(string, float64) {
		blocks--
		if blocks == 0 {
			stop()
		}
	}
	rows, err := s.Solve(j, q)
	if !errors.Is(err, context.Canceled) || rows == nil {
		t.Fatalf("got %v and the error %v", rows, err)
	}
	return rows
}

func TestAStoppedSimulationGivesItsIntervalSoFar(t *testing.T) {
	m := querytest.Model(nil, []float64{0, 0}, arc{To: 1, Rate: 1})
	q := querytest.Question(t, m, query.Until, 1, 1)
	q.Epsilon, q.Focus = 1e-6, []int32{0, 1}
	values, want := stopped(t, Solver{Model: m}, q, 100)[0].Values, -math.Expm1(-1)
	if !(values[0].Lower <= want && want <= values[0].Upper && values[0].Upper-values[0].Lower < 0.02) {
		t.Errorf("got %v, want %v within 0.01", values[0], want)
	}
	if values[1].Lower != 0 || values[1].Upper != 1 {
		t.Errorf("got %v for a state that was never reached", values[1])
	}
}

// Nearly all of each mean comes from outcomes that 5,000 runs will not show. The values are closed forms.
func TestRareLargeOutcomesAreInTheInterval(t *testing.T) {
	crash := querytest.Model(nil, []float64{0, 0, 0}, arc{To: 1, Rate: 1}, arc{To: 2, Rate: 1e-9, Impulse: 1e10})
	ruin := querytest.Model(nil, []float64{0, 0, 1e10}, arc{To: 1, Rate: 1}, arc{To: 2, Rate: 1e-9}, arc{From: 2, To: 1, Rate: 1})
	clock := querytest.Model(nil, []float64{1})
	heavy := querytest.Question(t, clock, query.CompletionMoments, 0)
	heavy.Work, heavy.Order = distribution.Named{Name: distribution.Weibull, A: 1, B: 0.05}, 1
	for name, c := range map[string]struct {
		Solver
		q    *query.Question
		want float64
	}{
		"an impulse by a time": {Solver{Model: crash}, querytest.Question(t, crash, query.Cumulative, 0, 100), 10},
		"an impulse ever":      {Solver{Model: crash}, querytest.Question(t, crash, query.Total, 0), 10},
		"a rate by a time":     {Solver{Model: ruin}, querytest.Question(t, ruin, query.Cumulative, 0, 100), 10},
		"a rate at a time":     {Solver{Model: ruin}, querytest.Question(t, ruin, query.Instant, 0, 1), 10 / math.E},
		"a rate until a goal":  {Solver{Model: ruin}, querytest.Question(t, ruin, query.UntilGoal, 1), 10},
		"heavy-tailed work":    {Solver{Model: clock}, heavy, math.Gamma(21)},
	} {
		if got := stopped(t, c.Solver, c.q, 20)[0].Values[0]; !(got.Lower <= c.want && c.want <= got.Upper) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestAProbeKeepsToItsBudget(t *testing.T) {
	m := querytest.Model(nil, []float64{0, 0}, arc{To: 1, Rate: 1}, arc{From: 1, Rate: 1})
	for time, conclusive := range map[float64]bool{10: true, 1e12: false} {
		q := querytest.Question(t, m, query.Instant, 0, time)
		const seconds = 1e-3
		p, err := Solver{Model: m}.Probe(querytest.Job(t), q, Budget{Seconds: seconds, Runs: math.MaxInt32})
		if err != nil || p.Conclusive() != conclusive || float64(p.Runs)*time*cost.SimulatedTransition > seconds {
			t.Errorf("time %g: got %+v and the error %v", time, p, err)
		}
	}
}

// The runs never reach the state in which the chain ends, so they know nothing of the long run.
func TestAProbeDistrustsASlowLongRun(t *testing.T) {
	m := querytest.Model(nil, []float64{0, 0, 0}, arc{To: 1, Rate: 1}, arc{From: 1, Rate: 1}, arc{From: 1, To: 2, Rate: 1e-9})
	p, err := Solver{Model: m}.Probe(querytest.Job(t), querytest.Question(t, m, query.Steady, 2), Budget{Seconds: 0.01, Runs: 100})
	if err != nil || p.Conclusive() {
		t.Errorf("got %+v and the error %v", p, err)
	}
}

// The timer fires at 1, however often the path moves between states 0 and 1 before then.
func TestAClockRunsOnWhileItsEventIsEnabled(t *testing.T) {
	m := querytest.Model([]distribution.Named{{Name: distribution.Dirac, A: 1}}, make([]float64, 3),
		arc{To: 1, Rate: 2}, arc{To: 2, Rate: 1, Event: 1}, arc{From: 1, Rate: 2}, arc{From: 1, To: 2, Rate: 1, Event: 1})
	q := querytest.Question(t, m, query.Until, 2, 1)
	q.Epsilon = 0.01
	querytest.Holds(t, Solver{Model: m}, q, 1, 0.01)
}
