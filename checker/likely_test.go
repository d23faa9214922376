package checker_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

// servers is an M/M/∞ queue. Its length at time t is Poisson, with the mean of busy.
const servers = `ctmc module m n : int init 0; [come] true -> 400 : (n'=n+1); [go] n>0 -> n : (n'=n-1); endmodule
	rewards "arrivals" [come] true : 1; endrewards rewards "present" true : n; endrewards
	rewards "capped" true : min(n, 1000); endrewards rewards "time" true : 1; endrewards`

func busy(time float64) float64 { return -400 * math.Expm1(-time) }

// drift goes up twice as fast as down, so it returns to 0 from 1 with chance 1/2.
const drift = `ctmc module m n : int init 1; [] n>0 -> 2 : (n'=n+1) + 1 : (n'=n-1); endmodule
	rewards n>0 : 1; endrewards`

var likelyStates = checker.Settings{Explore: checker.ExploreLikely}

// The expected values are closed forms.
func TestInfiniteModels(t *testing.T) {
	falling := strings.Replace(drift, "2 : (n'=n+1) + 1", "1 : (n'=n+1) + 2", 1)
	for _, c := range []struct {
		model, formula string
		want           float64
		bound          numeric.Bound
	}{
		{servers, "P=?[F=2 n<=350]", poissonUpTo(busy(2), 350), numeric.Proved},
		{servers, "P=?[F=1 n>=600]", poissonFrom(busy(1), 600), numeric.Proved},
		{servers, "P=?[G=2 n<=350]", poissonUpTo(busy(2), 350), numeric.Proved},
		{servers, `P=?[F=0.05,{"arrivals"}<=20 true]`, poissonUpTo(20, 20), numeric.Proved},
		{servers, "P=?[X n=1]", 1, numeric.Proved},
		{servers, `R{"arrivals"}=?[C<=3]`, 1200, numeric.Proved},
		{servers, `R{"capped"}=?[I=2]`, busy(2), numeric.Proved},
		{servers, `R{"present"}=?[I=2]`, busy(2), numeric.Estimated},
		{servers, "S=?[n<=400]", poissonUpTo(400, 400), numeric.Estimated},
		{servers, `R{"present"}=?[S]`, 400, numeric.Estimated},
		{servers, `filter(max, P=?[F<=0.001 n=1], "init")`, -math.Expm1(-0.4), numeric.Proved},
		{servers, "quantile(t, P>=0.5[F<=t n=1])", math.Ln2 / 400, numeric.Proved},
		{servers, "P=?[F=2 P>400/750.5[X<=1000 true] & P>400/750.5[X n>0 & P>=0[X true]] & n<=350]",
			poissonUpTo(busy(2), 350), numeric.Proved},
		{falling, "P=?[F n=0]", 1, numeric.Proved},
		{falling, "R=?[F n=0]", 1, numeric.Estimated},
		{drift, "P=?[n<9 U n=0]", (256.0 - 1) / (512 - 1), numeric.Proved},
		{drift, "P=?[F{1}<=200 n=0]", 0.5, numeric.Proved},
	} {
		r := check(t, source(t, c.model), c.formula, likelyStates)[0]
		holds(t, c.formula, r, c.want)
		if r.Bound != c.bound || r.State != checker.NoState {
			t.Errorf("%s is %s in state %d, want %s and no number", c.formula, show(r), r.State, c.bound)
		}
	}
}

func TestAutoTurnsToLikelyStatesOnlyWhereItMust(t *testing.T) {
	const formula = "P=?[F=1 n<=250]"
	holds(t, formula, check(t, source(t, servers), formula, checker.Settings{})[0], poissonUpTo(busy(1), 250))
	for _, settings := range []checker.Settings{{Explore: checker.ExploreAll}, {AllStates: true}} {
		_, err := try(t, source(t, servers), formula, settings)
		if err == nil || !strings.Contains(err.Error(), "infinite") {
			t.Errorf("%+v: got the error %v, want one that says that the model is infinite", settings, err)
		}
	}
	if check(t, source(t, oneJump), "P=?[F b]", checker.Settings{})[0].State != 0 {
		t.Error("a small model has lost its state numbers")
	}
}

// With so coarse an error much escapes, and an interval without that would miss.
// The truth is that of the model built in full.
func TestLikelyStatesHoldTheValueOfTheWholeModel(t *testing.T) {
	for seed := range 4 * *more {
		rng := rand.New(rand.NewPCG(uint64(seed), 2006))
		rate := func() float64 { return 1 + tenths(rng, 9) }
		model := source(t, fmt.Sprintf(`ctmc module m x : [0..45] init 9; y : [0..45] init 9;
			[a] x<45 -> %v : (x'=x+1); [] x>0 -> %v : (x'=x-1); [] y<45 -> %v : (y'=y+1); [] y>0 -> %v*min(y,
				2) : (y'=y-1);
			endmodule rewards x>y : 2; endrewards rewards [a] y<20 : x/10; endrewards`,
			rate(), rate(), rate(), rate()/2))
		for _, formula := range []string{
			"P=?[F<=3 x+y>25]", "P=?[G<=3 x>0]", "P=?[y<30 U[2,3] x>5]", "P=?[F=3,{1}<=2 true]", "P=?[F<=3,{1}>1 true]",
			"R=?[C<=3]", "R{2}=?[C<=3]", "R=?[I=3]", "P=?[F<=3 P>0.31415[F<=0.5 x<y]]",
		} {
			want := check(t, model, formula, checker.Settings{Epsilon: 1e-7})[0]
			got := check(t, model, formula, checker.Settings{Explore: checker.ExploreLikely, Epsilon: 0.5})[0]
			if !(got.Lower <= want.Upper && want.Lower <= got.Upper) || got.Bound != numeric.Proved {
				t.Errorf("seed %d, %s: got %s, want %s", seed, formula, show(got), show(want))
			}
		}
	}
}

// Two Poisson counts need some 50,000 states, which random paths help to find.
func TestPathsThatSpreadWidely(t *testing.T) {
	model := source(t, `ctmc module m x : int init 0; y : int init 0;
		[] true -> 300 : (x'=x+1) + 300 : (y'=y+1); endmodule`)
	settings, forward := likelyStates, false
	settings.Log = func(message string) { forward = forward || strings.Contains(message, "forward") }
	holds(t, "G", check(t, model, "P=?[G<=1 x<=310]", settings)[0], poissonUpTo(300, 310))
	if !forward {
		t.Error("no forward pass was made")
	}
}

// The goal lies just beyond the first states kept, so all rests on the chance of escaping.
// It takes an Erlang time to get there.
func TestAnEstimatingEngineLeavesTheEscapesProved(t *testing.T) {
	model := source(t,
		`ctmc module m n : int init 0; [] true -> 0.5 : (n'=n+1); endmodule rewards true : 1; endrewards`)
	settings := checker.Settings{Explore: checker.ExploreLikely, Engine: numeric.Discretization{Step: 1}, Epsilon: 0.01}
	r, want := check(t, model, "P=?[F{1}<=500 n=301]", settings)[0], 1-poissonUpTo(250, 300)
	if r.Bound == numeric.Proved && !(r.Lower <= want && want <= r.Upper) {
		t.Errorf("got %s, want %v", show(r), want)
	}
}

// The reward is Poisson, and the time to earn 30 Erlang.
func TestMeasuresOfAnInfiniteModel(t *testing.T) {
	c := checker.New(source(t, servers), likelyStates)
	moments := must(c.Moments(t.Context(), []checker.Quantity{{Time: 1}}, 2))[0]
	holds(t, "the second moment", moments[1][0], 400+400*400)
	work := []checker.Quantity{{Work: &numeric.Distribution{Name: "dirac", A: 10}}}
	done := must(c.Distribution(t.Context(), work, checker.AtMost, []float64{0.03}))[0][0][0]
	holds(t, "the completion time", done, distuv.Gamma{Alpha: 10, Beta: 400}.CDF(0.03))
}

func TestASearchThatCannotFinishKeepsItsInterval(t *testing.T) {
	formula, model := must(parser.Formula("P=?[F n=0]")), source(t, drift)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stopped, cramped := likelyStates, likelyStates
	stopped.Log = func(message string) {
		if strings.Contains(message, "2700 kept") {
			cancel()
		}
	}
	cramped.MaxMemory = 4 << 20
	for i, settings := range []checker.Settings{cramped, stopped} {
		results, err := checker.Check(ctx, model, formula, settings)
		if errors.Is(err, context.Canceled) != (i == 1) || len(results) != 1 {
			t.Fatalf("case %d: got %v and the error %v", i, results, err)
		}
		r := results[0]
		if !(0.499 < r.Lower && r.Lower <= 0.5 && r.Upper == 1) || !r.Missed {
			t.Errorf("case %d: got %s, want 0.5 to 1", i, show(r))
		}
	}
}
