package transient

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/chain/chaintest"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// force runs one of the methods that can take over. It returns nil if that has no plan.
func force(t *testing.T, a *analysis, method string) table {
	a.matrix, a.stepSeconds = uniformize.StepMatrix(a.Chain, a.rate), 1
	h := &handover{analysis: a, spent: 1}
	choice := cost.Choice[table]{Job: a.job}
	for _, c := range h.candidates(a.job.Team(0)) {
		if c.Method == method {
			choice.Candidates = append(choice.Candidates, c)
		}
	}
	found, err := choice.Solve()
	if err != nil && !errors.Is(err, cost.ErrNoPlan) {
		t.Fatal(err)
	}
	return found
}

// Each method that can take over is forced, at errors so coarse that a missing term would show. The
// truth is squaring's, which works with 30 digits and shares no method with them.
func TestOtherMethodsHoldTheTruth(t *testing.T) {
	rng, j := rand.New(rand.NewPCG(5, 6)), &job.Job{Context: t.Context(), Threads: 1}
	declined := 0
	for trial := range 60 {
		cumulative, name, decades := trial%2 == 0, "Chebyshev steps", 3.0
		if trial%4 < 2 {
			name, decades = "implicit steps", 9
		}
		q := chaintest.Ring(rng, 3+rng.IntN(8), decades)
		times := []float64{math.Pow(10, decades*(0.7+rng.Float64()/2)), 0, 3.7}
		for _, epsilon := range []float64{30, 1e-2, 1e-6} {
			got := force(t, newAnalysis(j, q, times, cumulative, epsilon), name)
			if got == nil {
				declined++
				continue
			}
			for k, time := range times {
				want, _ := squaring(j, q, time, cumulative, 1e-12)
				for s, v := range got[k] {
					if !chaintest.Meet(v, want[s]) || k == 0 && !(interval.Excess(v) <= epsilon) {
						t.Errorf("%s, trial %d, error %g, time %g: got %v, want %v", name, trial, epsilon, time, v, want[s])
					}
				}
			}
		}
	}
	if declined > 3 {
		t.Errorf("%d questions got no result", declined)
	}
}

// Rates that are known only roughly must widen such a method's result. One jump has the closed form 1 - exp(-rate·t).
func TestOtherMethodsAllowForTheRatesError(t *testing.T) {
	const slack, time = 1e-7, 2000
	b := chain.NewBuilder(&chain.Chain{Slack: slack}, 3, 2)
	for _, rate := range []float64{1.0 / time, 1, 0} {
		b.State(0)
		b.Transition(2, rate, chain.ImpulseKind{})
	}
	q, j := chain.Question{Chain: b.Chain(), Value: []float64{0, 0, 1}, Focus: []int32{0}}, &job.Job{Context: t.Context()}
	want := -math.Expm1(-(1 + slack))
	for _, epsilon := range []float64{1e-2, 1e-9} {
		for _, name := range []string{"Chebyshev steps", "implicit steps"} {
			got := force(t, newAnalysis(j, q, []float64{time}, false, epsilon), name)
			if got != nil && !chaintest.Meet(got[0][0], interval.Point(want)) {
				t.Errorf("%s: got %v, which lacks %v", name, got[0][0], want)
			}
		}
	}
}

// The Bessel weights are a walk's chances: they sum to 1, and their variance is z.
func TestBesselWeights(t *testing.T) {
	for _, z := range []float64{0, 1e-3, 7, 1e6} {
		w := newBessel(z, besselTerms(z))
		sum, variance, time := -w.b[0], 0.0, -w.integral[0]
		for k, b := range w.b {
			sum, variance, time = sum+2*b, variance+2*b*float64(k*k), time+2*w.integral[k]
		}
		if !(math.Abs(sum-1) < 1e-13 && math.Abs(variance-z) <= 1e-13*z && math.Abs(time-z) <= 1e-13*z) {
			t.Errorf("z = %g: sum %v, variance %v, integral %v", z, sum, variance, time)
		}
	}
}

// The states that have the value are all dropped, so only the allowance for escape can hold the truth.
func TestTransientAllowsForEscape(t *testing.T) {
	q, j := chaintest.Queue(300, 18), &job.Job{Context: t.Context()}
	got, err := Solve(j, q, []float64{400}, false, 0.1)
	if want := math.Pow(3, -18); err != nil || !chaintest.Meet(got[0][0], interval.Point(want)) { // the long-run value, to many digits
		t.Errorf("got %v, error %v, want %v", got, err, want)
	}
}

func TestIntervalsAllowForTheRatesError(t *testing.T) {
	const time = 0.5
	q, fail, mend := chaintest.Uncertain()
	j, down, settled := &job.Job{Context: t.Context()}, fail/(fail+mend), -math.Expm1(-(fail+mend)*time)
	instant, _ := Solve(j, q, []float64{time}, false, 1e-12)
	chaintest.Holds(t, "the pass", instant[0][0], down*settled)
	cumulative, _ := Solve(j, q, []float64{time}, true, 1e-12)
	chaintest.Holds(t, "its integral", cumulative[0][0], down*(time-settled/(fail+mend)))
	squared, _ := squaring(j, q, time, false, 1e-12)
	chaintest.Holds(t, "squaring", squared[0], down*settled)
}

// Each chain suits one method. Its first state is left for good at a rate of 1 over the horizon, so the value is 1 - 1/e.
func TestEachMethodTakesOverWhereItIsQuickest(t *testing.T) {
	for _, c := range []struct {
		want             string
		states, chords   int
		horizon, epsilon float64
	}{
		{"uniformization: ", 30, 1, 100, 1e-6},
		{"running implicit steps", 90, 0, 1e9, 1e-6},
		{"running Chebyshev steps", 3000, 3, 2e4, 1e-6},
		{"running squaring", 3, 0, 1e17, 1e-6},
	} {
		rng, n := rand.New(rand.NewPCG(1, 1)), int32(c.states)
		b := chain.NewBuilder(new(chain.Chain), c.states+1, 0)
		for s := range n {
			b.State(0)
			b.Transition(n, 1/c.horizon, chain.ImpulseKind{})
			b.Transition((s+1)%n, 1, chain.ImpulseKind{})
			b.Transition((s+n-1)%n, 1, chain.ImpulseKind{})
			for range c.chords {
				b.Transition(rng.Int32N(n), 1, chain.ImpulseKind{})
			}
		}
		b.State(0)
		q := chain.Question{Chain: b.Chain(), Value: append(make([]float64, n), 1), Focus: []int32{0}}
		var log strings.Builder
		j := &job.Job{Context: t.Context(), Threads: 1, Log: func(line string) { log.WriteString(line + "\n") }}
		got, err := Solve(j, q, []float64{c.horizon}, false, c.epsilon)
		if err != nil || !strings.Contains(log.String(), c.want) {
			t.Fatalf("want %q, got the error %v after\n%s", c.want, err, &log)
		}
		chaintest.Holds(t, c.want, got[0][0], -math.Expm1(-1))
	}
}
