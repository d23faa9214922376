package checker_test

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/numeric"
	"gonum.org/v1/gonum/stat/distuv"
)

// The queue of four ever empties with the chance 0.8⁴, by the gambler's ruin, and otherwise grows for ever.
func TestAVerdictEndsTheSearchOfAnInfiniteModel(t *testing.T) {
	model := source(t, `ctmc module m n : int init 4; [] n>0 -> 1.25 : (n'=n+1) + 1 : (n'=n-1); endmodule`)
	rounds := 0
	r := check(t, model, "P>0.3[F n=0]", checker.Settings{Log: func(line string) { rounds += strings.Count(line, " kept") }})[0]
	if holds(t, "the chance", r, 0.4096); r.Verdict != checker.True || r.Missed || rounds != 1 {
		t.Errorf("got %s, %v, in %d rounds", show(r), r.Verdict, rounds)
	}
}

func TestAnOverloadedQueueHasNoFiniteMean(t *testing.T) {
	model := source(t, `ctmc module m n : int init 0; [] true -> 1.1 : (n'=n+1); [] n>0 -> (n'=n-1); endmodule rewards true : n; endrewards`)
	if r := check(t, model, "R=?[S]", checker.Settings{MaxMemory: 20 << 20})[0]; !math.IsInf(r.Upper, 1) {
		t.Errorf("got %s", show(r))
	}
}

// slow is an engine whose time grows as 1/error, and whose chance is 0.7.
type slow struct{ asked *[]float64 }

func (slow) Name() string { return "slow" }

func (s slow) Solve(ctx context.Context, p *numeric.Problem, settings numeric.Settings) (*numeric.Solution, error) {
	epsilon := cmp.Or(settings.Epsilon, 1e-6)
	if err := (&job.Job{Context: ctx}).Forecast(1e-3/epsilon, "the slow engine", ""); err != nil {
		return nil, err
	}
	*s.asked = append(*s.asked, epsilon)
	return claims(p, 0.7-epsilon/2, 0.7+epsilon/2), nil
}

func TestASlowVerdictIsTriedCoarselyFirst(t *testing.T) {
	for formula, solves := range map[string]int{"P>0.5[F[0,1][0,1] s=1]": 1, "P>0.6999[F[0,1][0,1] s=1]": 2} {
		var asked []float64
		r := check(t, source(t, slowGoal), formula, checker.Settings{Engine: slow{&asked}})[0]
		if r.Verdict != checker.True || r.Missed || len(asked) != solves || asked[0] < 1e-3 {
			t.Errorf("%s: got %s, %v, after the errors %v", formula, show(r), r.Verdict, asked)
		}
	}
}

// The first jump takes an exponential time T of rate 3, and the reward by time 10 is 20 + 3T.
func TestASimulatedQuantileComesFromOneSetOfRuns(t *testing.T) {
	model, misses := source(t, slowGoal), 0
	const seeds, level = 20, 0.9
	want := -math.Log(1-level) / 3
	for seed := range uint64(seeds) {
		most := 0.0
		settings := checker.Settings{Simulate: true, Epsilon: 0.02, Seed: seed + 1, Confidence: 0.9, Log: func(line string) {
			var runs float64
			fmt.Sscanf(line, "simulation: %g runs", &runs)
			most += runs
		}}
		r := check(t, model, fmt.Sprintf("quantile(T, P>=%v[F<=T s=1])", level), settings)[0]
		if !(r.Lower <= want && want <= r.Upper) {
			misses++
		}
		if !(r.Upper-r.Lower < 0.06) || r.Bound != numeric.Statistical || most > 2e5 {
			t.Errorf("got %s in %g runs", show(r), most)
		}
	}
	if misses > 5 { // which a chance of 0.1 exceeds once in a hundred times
		t.Errorf("%d of %d intervals miss", misses, seeds)
	}
	settings := checker.Settings{Simulate: true, Epsilon: 1e-3}
	got := must(checker.New(model, settings).Quantiles(t.Context(), []checker.Quantity{{Time: 10}}, []float64{level}))
	holds(t, "the reward's quantile", got[0][0][0], 20+3*want)
}

// Both events have 20 phases. The proof must not be given up for a guess of its time.
func TestErlangEventsAreProvedOverALongHorizon(t *testing.T) {
	model := source(t, `gsmp module m event mend = erlang(20000, 20); up : bool init true;
		[] up -> 0.001 : (up'=false); [] !up --mend-> (up'=true); endmodule rewards !up : 1; endrewards`)
	const time, budget = 8760, 0.01
	want := 0.0 // Takács (1957), with Erlang outages
	for n := 0.0; n < 60; n++ {
		want += distuv.Poisson{Lambda: 0.001 * (time - budget)}.Prob(n) * distuv.Poisson{Lambda: 20000 * budget}.Survival(20*n-1)
	}
	r := check(t, model, "P=?[F=8760,{1}<=0.01 true]", checker.Settings{})[0]
	if holds(t, "the outage time", r, want); r.Bound != numeric.Proved {
		t.Errorf("got %s", show(r))
	}
}
