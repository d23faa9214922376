package grid

import (
	"math"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// oneJump goes to the goal after a unit exponential time T. Every expected value below is a chance of T.
func oneJump(before, impulse, after float64, time, reward span.Span) Until {
	c := &chain.Chain{Start: []int32{0, 1, 1}, To: []int32{1}, Rate: []float64{1}}
	c.Reward, c.Impulse = []float64{before, after}, []float64{impulse}
	return Until{Chain: c, Stay: chain.Full(2), Goal: chain.Set{false, true}, Focus: []int32{0}, Time: time, Reward: reward}
}

func between(a, b float64) float64 { return math.Exp(-a) - math.Exp(-b) }

func TestWindows(t *testing.T) {
	upTo := func(x float64) span.Span { return span.Span{High: x} }
	impatient := oneJump(2, 0, 0, span.Span{Low: 0.5, High: 3}, upTo(4))
	impatient.Stay = chain.Set{true, false}
	for name, c := range map[string]struct {
		Until
		want, err float64
	}{
		"a budget":            {oneJump(2, 0.5, 0, upTo(3), upTo(2.5)), between(0, 1), 1e-4},
		"no waiting":          {impatient, between(0.5, 2), 1e-4},
		"a lower bound":       {oneJump(3, 0, 1, upTo(2), span.Above(4, false)), between(1, 2), 1e-4},
		"no horizon":          {oneJump(1, 0, 0, span.All, span.Span{Low: 1, High: 2}), between(1, 2), 1e-4},
		"an atom on a bound":  {oneJump(1, 0.1, 1, span.At(0.2), upTo(0.3)), between(0, 0.2), 1e-4},
		"rates that are near": {oneJump(1.02, 0, 1, span.At(2), upTo(2.01)), between(0, 0.5), 1e-4},
		// No affordable grid resolves these, so the interval must be wide.
		"rates that nearly agree": {oneJump(1.000001, 0, 1, upTo(2), span.Above(2, false)), between(0, 2), 1},
		"a slow goal":             {oneJump(5, 0, 1e-6, upTo(2), span.At(1)), between(0.2-3.6e-7, 0.2), 1e-3},
	} {
		j := &job.Job{Context: t.Context(), Threads: 1}
		for _, step := range []float64{0, 0.01} {
			values, err := Solve(j, c.Until, step, 1e-4)
			if err != nil {
				t.Fatal(name, err)
			}
			got := values[0]
			if !(got.Lower <= c.want && c.want <= got.Upper) || step == 0 && interval.Error(got) > c.err {
				t.Errorf("%s, step %v: got %v, want %v", name, step, got, c.want)
			}
		}
	}
}

func TestAStepLongerThanASojournIsRefused(t *testing.T) {
	_, err := Solve(&job.Job{Context: t.Context()}, oneJump(1, 0, 0, span.At(5), span.At(1)), 2, 1e-4)
	if err == nil || !strings.Contains(err.Error(), "at most 0.9995") {
		t.Errorf("got the error %v", err)
	}
}

// Two unit exponential steps at different reward rates lead to a goal in which the path may not wait.
// The budget cannot bind, so the chance is that of an Erlang time between 1 and 2.
func TestArrivingEarlyFailsInTheCellsToo(t *testing.T) {
	c := &chain.Chain{Start: []int32{0, 1, 2, 2}, To: []int32{1, 2}, Rate: []float64{1, 1}}
	c.Reward = []float64{1, 2, 0}
	p := Until{
		Chain: c, Stay: chain.Set{true, true, false}, Goal: chain.Set{false, false, true}, Focus: []int32{0},
		Time: span.Span{Low: 1, High: 2}, Reward: span.Span{High: 5},
	}
	values, err := Solve(&job.Job{Context: t.Context(), Threads: 1}, p, 0, 1e-4)
	if want := 2*math.Exp(-1) - 3*math.Exp(-2); err != nil || !(values[0].Lower <= want && want <= values[0].Upper) {
		t.Errorf("got %v and the error %v, want %v", values, err, want)
	}
}
