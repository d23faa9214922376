package solve

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// randomQuestion draws a ring with chords, whose rates span so many decades.
func randomQuestion(rng *rand.Rand, n int, decades float64) chain.Question {
	b, q := chain.NewBuilder(new(chain.Chain), n, 0), chain.Question{Focus: chain.Identity(n)}
	for s := range n {
		b.State(0)
		for _, to := range []int{(s + 1) % n, (s + n - 1) % n, rng.IntN(n)} {
			b.Transition(int32(to), math.Pow(10, -decades*rng.Float64()), chain.ImpulseKind{})
		}
		q.Value = append(q.Value, float64(1+rng.IntN(3)))
	}
	q.Chain = b.Chain()
	return q
}

func meet(a, b interval.Interval) bool { return a.Lower <= b.Upper && b.Lower <= a.Upper }

// Each rival is forced, at errors so coarse that a missing term would show. The
// truth is squaring's, which works with 30 digits and shares no method with them.
func TestRivalsHoldTheTruth(t *testing.T) {
	rng, j := rand.New(rand.NewPCG(5, 6)), &job.Job{Context: t.Context(), Threads: 1}
	declined := 0
	for trial := range 60 {
		cumulative, name, decades := trial%2 == 0, "chebyshev", 3.0
		if trial%4 < 2 {
			name, decades = "implicit", 9
		}
		q := randomQuestion(rng, 3+rng.IntN(8), decades)
		times := []float64{math.Pow(10, decades*(0.7+rng.Float64()/2)), 0, 3.7}
		for _, epsilon := range []float64{30, 1e-2, 1e-6} {
			tr := newTransient(j, q, times, cumulative, epsilon)
			tr.matrix, tr.stepSeconds = StepMatrix(q.Chain, tr.rate), 1
			var r rival = newChebyshev(tr)
			if name == "implicit" {
				c := &contest{transient: tr}
				c.survey(1, 1)
				r = c.rivals[0]
			}
			got, err := r.run(j.Team(0))
			for err == nil && got == nil && r.seconds() < math.Inf(1) { // it has paused
				got, err = r.run(j.Team(0))
			}
			if err != nil {
				t.Fatal(err)
			} else if got == nil {
				declined++
				continue
			}
			for k, time := range times {
				want, _ := squaring(j, q, time, cumulative, 1e-12)
				for s, v := range got[k] {
					if !meet(v, want[s]) || k == 0 && !(interval.Excess(v) <= epsilon) {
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

// Rates that are known only roughly must widen a rival's result. One jump has the closed form 1 - exp(-rate·t).
func TestRivalsAllowForTheRatesError(t *testing.T) {
	const slack, time = 1e-7, 2000
	b := chain.NewBuilder(&chain.Chain{Slack: slack}, 3, 2)
	for _, rate := range []float64{1.0 / time, 1, 0} {
		b.State(0)
		b.Transition(2, rate, chain.ImpulseKind{})
	}
	q, j := chain.Question{Chain: b.Chain(), Value: []float64{0, 0, 1}, Focus: []int32{0}}, &job.Job{Context: t.Context()}
	want := -math.Expm1(-(1 + slack))
	for _, tr := range []*transient{newTransient(j, q, []float64{time}, false, 1e-2), newTransient(j, q, []float64{time}, false, 1e-9)} {
		tr.matrix, tr.stepSeconds = StepMatrix(q.Chain, tr.rate), 1
		c := &contest{transient: tr, rivals: []rival{newChebyshev(tr)}}
		c.survey(1, 1)
		for _, r := range c.rivals {
			if got, _ := r.run(j.Team(0)); got != nil && !meet(got[0][0], interval.Point(want)) {
				t.Errorf("%s: got %v, which lacks %v", r.name(), got[0][0], want)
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

// queue has arrivals at rate 1 and departures at rate 3. Its value is 1 from some length on.
func queue(n, long int32) chain.Question {
	b, q := chain.NewBuilder(new(chain.Chain), int(n), 0), chain.Question{Focus: []int32{0, 1}}
	for s := range n {
		b.State(0)
		b.Transition(min(s+1, n-1), 1, chain.ImpulseKind{})
		b.Transition(max(s-1, 0), 3, chain.ImpulseKind{})
		q.Value = append(q.Value, float64(min(s/long, 1)))
	}
	q.Chain = b.Chain()
	return q
}

// The true chance of escape is that of reaching the first dropped state, by gonum's dense exponential.
func TestTheEscapeBoundHoldsAndIsTight(t *testing.T) {
	j := &job.Job{Context: t.Context()}
	for _, allowed := range []float64{0.05, 1e-4, 1e-9} {
		const horizon = 200
		likely, escape, err := Likely(j, queue(300, 300), horizon, allowed)
		if err != nil || likely.Len() == 300 {
			t.Fatalf("kept %d states, error %v", likely.Len(), err)
		}
		n := likely.Len()
		generator := mat.NewDense(n+1, n+1, nil)
		for s := range n {
			generator.Set(s, s, -4*horizon)
			generator.Set(s, s+1, horizon)
			generator.Set(s, max(s-1, 0), generator.At(s, max(s-1, 0))+3*horizon)
		}
		generator.Exp(generator)
		if want := generator.At(1, n); !(want <= escape && escape <= min(allowed, 20*want)) {
			t.Errorf("%d states: the bound is %v, and the truth %v", n, escape, want)
		}
	}
}

// The states that have the value are all dropped, so only the allowance for escape can hold the truth.
func TestTransientAllowsForEscape(t *testing.T) {
	q, j := queue(300, 18), &job.Job{Context: t.Context()}
	got, err := Transient(j, q, []float64{400}, false, 0.1)
	if want := math.Pow(3, -18); err != nil || !meet(got[0][0], interval.Point(want)) { // the long-run value, to many digits
		t.Errorf("got %v, error %v, want %v", got, err, want)
	}
}

// Elimination gives the truth for the solver that works in place.
func TestSolvingInPlace(t *testing.T) {
	rng, j := rand.New(rand.NewPCG(7, 8)), &job.Job{Context: t.Context()}
	for trial := range 60 {
		q := randomQuestion(rng, 20+rng.IntN(40), 1.5)
		tolerance := []float64{0.1, 1e-3, 1e-9}[trial%3]
		want, _ := LongRun(j, q, 1e-12)
		got, err := gainInPlace(j, q, chain.Full(q.Len()), tolerance)
		if err != nil || !meet(got, want[0]) || !(interval.Excess(got) <= tolerance) {
			t.Errorf("trial %d: the gain is %v, want %v, error %v", trial, got, want[0], err)
		}

		a := &absorption{job: j, Chain: q.Chain, focus: q.Focus, inside: chain.SetOf(q.Len(), func(s int32) bool { return s%9 > 0 })}
		a.final = func(s int32) interval.Interval { return interval.Point(float64(s % 2)) }
		if trial%2 == 0 {
			a.earnings = q.Value
		}
		want, _ = Absorb(j, q.Chain, a.inside, a.earnings, a.final, q.Focus, 1e-12)
		values := interval.Fill(q.Len(), interval.Between(0, math.Inf(1)))
		done, err := a.solveInPlace(values, tolerance)
		for s, v := range values {
			if a.inside[s] && (!done || err != nil || !meet(v, want[s]) || !(interval.Excess(v) <= tolerance)) {
				t.Fatalf("trial %d, state %d: got %v, want %v, done %v, error %v", trial, s, v, want[s], done, err)
			}
		}
	}
}

// The pass of Rácz and Telek gives the truth for the moments by implicit steps.
func TestStiffMomentsAgreeWithThePass(t *testing.T) {
	rng, j := rand.New(rand.NewPCG(9, 10)), &job.Job{Context: t.Context(), Threads: 1}
	for trial := range 20 {
		q := randomQuestion(rng, 3+rng.IntN(5), 3)
		rewards := chain.Rewards{Reward: q.Value}
		for e := 0; e < len(q.To) && trial%2 == 0; e++ {
			rewards.Impulse = append(rewards.Impulse, float64(max(rng.IntN(9)-5, 0)))
		}
		c, times := q.With(rewards), []float64{2000, 0, 30}
		want, _ := momentsByPass(j, c, q.Focus, times, 3)
		got, err := stiffMoments(j, c, q.Focus, times, 3, 100)
		if err != nil || got == nil {
			t.Fatalf("trial %d: no result, %v", trial, err)
		}
		for at := range times {
			for k, row := range got[at] {
				for s, v := range row {
					if !meet(v, want[at][k][s]) || at == 0 && !(interval.Excess(v) < 1e-5) {
						t.Errorf("trial %d, time %g, order %d: got %v, want %v", trial, times[at], k+1, v, want[at][k][s])
					}
				}
			}
		}
	}
}
