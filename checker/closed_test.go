package checker_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// Every expected value in this file is a closed form.

// oneJump leaves s=0 at rate 2, earning 3 until then and 1 for the jump.
const oneJump = `ctmc module m s : [0..1]; [go] s=0 -> 2 : (s'=1); endmodule
	label "b" = s=1; rewards s=0 : 3; [go] true : 1; endrewards`

// ticking pays a tenth at rate 5, and 1 for each unit of time.
const ticking = `ctmc module m s : bool; [tick] true -> 5 : true; endmodule
	rewards "both" true : 1; [tick] true : 0.1; endrewards rewards "ticks" [tick] true : 0.1; endrewards`

// forked ends in a cycle with chance 1/4, and in a dead end otherwise.
const forked = `ctmc module m s : [0..3]; [] s=0 -> 1 : (s'=1) + 3 : (s'=3); [] s=1 -> 1 : (s'=2); [] s=2 -> 4 : (s'=1); endmodule
	rewards s=0 : 8; s=2 : 5; endrewards`

func jumpBetween(from, to float64) float64 { return math.Exp(-2*from) - math.Exp(-2*to) }

func poissonUpTo(mean float64, n int) (sum float64) {
	for k := range n + 1 {
		sum += distuv.Poisson{Lambda: mean}.Prob(float64(k))
	}
	return sum
}

func TestClosedForms(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		model, formula string
		want           float64
	}{
		{oneJump, "P=?[F[0,5][0,4] b]", jumpBetween(0, 1)},
		{oneJump, "P=?[F[0,0.5][0,4] b]", jumpBetween(0, 0.5)},
		{oneJump, "P=?[F[0,5][0,1] b]", 0},
		{oneJump, "P=?[F[0,1e12][0,4] b]", jumpBetween(0, 1)},
		{oneJump, "P=?[F[1e12,1e12][4,7] true]", jumpBetween(1, 2)},
		{oneJump, "P=?[F{1}<=4 b]", jumpBetween(0, 1)},
		{oneJump, "P=?[!b U[0.2,5][2.5,4] b]", jumpBetween(0.5, 1)},
		{oneJump, "P=?[!b U[0.7,5][2.5,4] b]", jumpBetween(0.7, 1)},
		{oneJump, "P=?[F[0.7,5][2.5,4] b]", jumpBetween(0.5, 1)},
		{oneJump, "P=?[X[0.1,0.9][2.5,4] b]", jumpBetween(0.5, 0.9)},
		{oneJump, "P=?[G<=15 !b]", math.Exp(-30)},
		{oneJump, "P=?[!b W[0,1] false]", math.Exp(-2)},
		{oneJump, "P=?[F[0.1,0.1],{1}<=0.3 !b]", math.Exp(-0.2)},
		{oneJump, "P=?[F[0.1,0.1],{1}<0.3 !b]", 0},
		{oneJump, "R=?[C<=1]", 2.5 * jumpBetween(0, 1)},
		{oneJump, "R=?[I=1]", 3 * math.Exp(-2)},
		{oneJump, "R=?[F b] + R=?[C]", 5},
		{oneJump, "quantile(r, P>=0.5[F[0,9][0,r] b])", 1 + 1.5*math.Ln2},
		{oneJump, "quantile(r, P>=0.9[F[0,1][0,r] b])", inf},
		{oneJump, "filter(avg, P=?[F<=1 b])", (1 + jumpBetween(0, 1)) / 2},
		{ticking, "P=?[F[2,2][0,2.3] true]", poissonUpTo(10, 3)},
		{ticking, "P=?[F[2,2],{1}<2.3 true]", poissonUpTo(10, 2)},
		{ticking, `P=?[F[2,2],{"ticks"}=0.3 true]`, distuv.Poisson{Lambda: 10}.Prob(3)},
		{ticking, "P=?[F[40,40][0,60] true]", poissonUpTo(200, 200)},
		{ticking, "R=?[S]", 1.5},
		{forked, "S=?[s=2]", 0.25 * 0.2},
		{forked, "P=?[F s=2]", 0.25},
		{forked, "R=?[F s=2]", inf},
		{forked, "R=?[F s>0]", 2},
		{forked, "R=?[C]", inf},
		{forked, "P=?[X S>0.1[s=2]]", 0.25},
	} {
		r := check(t, source(t, c.model), c.formula, checker.Settings{})[0]
		if holds(t, c.formula, r, c.want); r.Bound != numeric.Proved {
			t.Errorf("%s is %s, not proved", c.formula, r.Bound)
		}
	}
}

// A state earns 1, and 0.5 for each loop, until it is left. Many totals are likely,
// but few leave enough of the budget for the time that they take.
func TestManyTotalsOfWhichFewFit(t *testing.T) {
	model := source(t, `ctmc module m s : [0..1]; [go] s=0 -> 4 : true; [] s=0 -> 0.2 : (s'=1); endmodule
		rewards s=0 : 1; [go] true : 0.5; endrewards`)
	for _, budget := range []float64{3, 12, 30} {
		want := 0.0
		for n := 0.0; n/2 < budget; n++ { // n loops and the exit take an Erlang time
			want += math.Pow(4/4.2, n) * (0.2 / 4.2) * distuv.Gamma{Alpha: n + 1, Beta: 4.2}.CDF(budget-n/2)
		}
		for _, epsilon := range []float64{1e-2, 1e-6, 1e-11} {
			settings := checker.Settings{Epsilon: epsilon}
			holds(t, "within", check(t, model, fmt.Sprintf("P=?[F[0,50][0,%v] s=1]", budget), settings)[0], want)
			holds(t, "beyond", check(t, model, fmt.Sprintf("P=?[F[50,50],{1}>%v true]", budget), settings)[0], 1-want)
		}
	}
}

// Only the first few hundred of these states can be reached in time. Each step pays 1, so the reward is Poisson.
func TestDistantStatesAreDropped(t *testing.T) {
	model := source(t, `ctmc module m x : [0..99999]; [up] x<99999 -> 5 : (x'=x+1); endmodule rewards [up] true : 1; endrewards`)
	holds(t, "a long chain", check(t, model, "P=?[F[8,8][0,45] true]", checker.Settings{MaxMemory: 1 << 25})[0], poissonUpTo(40, 45))
}

// Beyond 20,000 states the threads share each step. By symmetry, a fair
// switch is on for at most half of the time with chance 1/2.
func TestContourOnALargeModel(t *testing.T) {
	model := source(t, `ctmc module m on : bool; n : [0..10999]; [] true -> (on'=!on) & (n'=mod(n+1, 11000)); endmodule
		init true endinit rewards on : 1; endrewards`)
	settings := checker.Settings{Engine: numeric.Contour{}, NoLumping: true, Initial: slices.Repeat([]float64{1}, 22000)}
	holds(t, "a symmetric switch", check(t, model, "P=?[F[1,1][0,0.5] true]", settings)[0], 0.5)
}

func TestTinyProbabilitiesKeepFourDigits(t *testing.T) {
	model := source(t, strings.Replace(oneJump, "-> 2", "-> 2e-10", 1))
	r := check(t, model, "P=?[F[0,5][0,4] b]", checker.Settings{})[0]
	if holds(t, "a rare jump", r, -math.Expm1(-2e-10)); !(r.Upper-r.Lower < 1e-4*r.Value) {
		t.Errorf("got %s, want four digits", show(r))
	}
}

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		model, formula string
		want           checker.Verdict
	}{
		{oneJump, "P>0.8646647167[F[0,5][0,4] b]", checker.True}, // the chance is 0.86466471676
		{oneJump, "P>0.8646647168[F[0,5][0,4] b]", checker.False},
		{oneJump, "P>=1[F<=50 b]", checker.False},
		{oneJump, "P>=1[F b]", checker.True},
		{oneJump, "P>0[F[0,1][0,1] b]", checker.False},
		{oneJump, "P>0[F[0,1][0,1.000000000001] b]", checker.True},
		{forked, "P>0.25[F s=2]", checker.Unknown},
		{forked, "P>0.25[F s=2] | s=0", checker.True},
		{forked, "P>0.5[F<=1 s=0 & P>0.25[F s=2]]", checker.Unknown},
	} {
		if got := check(t, source(t, c.model), c.formula, checker.Settings{})[0]; got.Verdict != c.want {
			t.Errorf("%s is %s with %s, want %s", c.formula, got.Verdict, show(got), c.want)
		}
	}
}

// Two long queues, joined by links of about 1e-9, defeat plain iteration.
func TestStiffChains(t *testing.T) {
	const n = 30000
	model := source(t, fmt.Sprintf(`ctmc module m side : bool; x : [0..%d];
		[] x<%[1]d -> 1 : (x'=x+1); [] x>0 -> 2 : (x'=x-1);
		[] x=0 & !side -> 1e-9 : (side'=true); [] x=0 & side -> 3e-9 : (side'=false); endmodule`, n))
	holds(t, "S", check(t, model, "S=?[side]", checker.Settings{NoLumping: true})[0], 0.25)
	holds(t, "a long horizon", check(t, source(t, forked), "P=?[F[1e11,1e11] s=2]", checker.Settings{})[0], 0.05)
}

// In a queue that is rarely full, the chances fall by the load with each place.
func TestChancesBeyondTheRangeOfFloats(t *testing.T) {
	queue := func(places int) *models.Model {
		return source(t, fmt.Sprintf(`ctmc module m x : [0..%d]; [] x<%[1]d -> 1 : (x'=x+1); [] x>0 -> 10 : (x'=x-1); endmodule`, places))
	}
	for _, places := range []int{1000, 50000} {
		holds(t, "an empty queue", check(t, queue(places), "S=?[x=0]", checker.Settings{})[0], 0.9)
	}
	if r := check(t, queue(330), "S=?[x=330]/S=?[x=320]", checker.Settings{})[0]; !(r.Lower <= 1e-10 && 1e-10 <= r.Upper) {
		t.Errorf("got %s, want 1e-10 inside", show(r))
	}
	slow := source(t, `ctmc module m x : [0..3]; [] x=0 -> 1 : (x'=1) + 1 : (x'=2); [] x=1 -> 1e-110 : (x'=3); [] x=2 -> 1 : (x'=3); endmodule rewards x=0 : 1; endrewards`)
	if r := check(t, slow, "P=?[F{1}<=1 x=3]", checker.Settings{})[0]; !(r.Lower <= jumpBetween(0, 1) && jumpBetween(0, 1) <= r.Upper) {
		t.Errorf("got %s, want %v inside", show(r), jumpBetween(0, 1))
	}
	still := source(t, strings.Replace(oneJump, "-> 2", "-> 1e-200", 1))
	holds(t, "a short time", check(t, still, "R=?[C<=1e-130]", checker.Settings{})[0], 3e-130)
}

func TestAtomsAtNumbersWithManyDigits(t *testing.T) {
	c := checker.New(source(t, oneJump), checker.Settings{})
	for _, time := range []float64{math.Sqrt(10), math.Sqrt(7), math.Pi / 10} {
		average, stays := checker.Quantity{Time: time, Average: true}, math.Exp(-2*time)
		above := must(c.Distribution(t.Context(), []checker.Quantity{average}, checker.Above, []float64{3}))[0][0][0]
		holds(t, "above the top rate", above, jumpBetween(max(time-1.0/3, 0), time))
		for _, q := range []checker.Quantity{average, {Time: time}} {
			holds(t, "the atom", must(c.Distribution(t.Context(), []checker.Quantity{q}, checker.Exactly, must(c.Atoms(t.Context(), q))))[0][0][0], stays)
		}
	}
	const seventh = "0.1428571428571428"
	model := source(t, strings.Replace(oneJump, "s=0 : 3; [go] true : 1", "[go] true : "+seventh, 1))
	holds(t, "an impulse equal to its bound", check(t, model, "P=?[F[0,1][0,"+seventh+"] b]", checker.Settings{})[0], jumpBetween(0, 1))
}

// Claims arrive at rate 2 and are exponential with mean 4: a compound Poisson sum.
func TestRandomImpulses(t *testing.T) {
	model := source(t, `ctmc module m s : bool; [claim] true -> 2 : true; endmodule rewards [claim] true : exponential(0.25); endrewards`)
	c, by3 := checker.New(model, checker.Settings{}), []checker.Quantity{{Time: 3}}
	moments := must(c.Moments(t.Context(), by3, 2))[0]
	holds(t, "the mean", moments[0][0], 24)
	holds(t, "the second moment", moments[1][0], 6*32+24*24)
	want := math.Exp(-6)
	for n := 1.0; n < 60; n++ {
		want += distuv.Poisson{Lambda: 6}.Prob(n) * distuv.Gamma{Alpha: n, Beta: 0.25}.CDF(20)
	}
	got := must(c.Distribution(t.Context(), by3, checker.AtMost, []float64{0, 20}))[0]
	holds(t, "the atom", got[0][0], math.Exp(-6))
	if holds(t, "the distribution", got[1][0], want); got[1][0].Bound != numeric.Proved {
		t.Errorf("got %s, want a proof", show(got[1][0]))
	}
}

// Each repair costs about 100, so the cost is a staircase. Between two steps
// the chance is that of a Poisson count, and the time to pass one is Erlang.
func TestNearlyEqualRandomImpulses(t *testing.T) {
	for _, c := range []struct {
		impulse string
		count   int
	}{{"uniform(99, 101)", 30}, {"erlang(100, 10000)", 30}, {"weibull(100, 200)", 20}, {"uniform(99.9, 100.1)", 400}} {
		model := source(t, `ctmc module m s : bool; [] true -> true; endmodule rewards [] true : `+c.impulse+`; endrewards`)
		n, measure := float64(c.count), checker.New(model, checker.Settings{})
		got := must(measure.Distribution(t.Context(), []checker.Quantity{{Time: n}}, checker.AtMost, []float64{100*n - 60}))
		holds(t, c.impulse, got[0][0][0], poissonUpTo(n, c.count-1))
		got = must(measure.Moments(t.Context(), []checker.Quantity{{Work: &numeric.Distribution{Name: "dirac", A: 100*n - 60}}}, 1))
		holds(t, c.impulse+", the completion time", got[0][0][0], n)
	}
}

// Impulses of about 2 and 3.001 nearly share the measure 1, so the reward
// is a staircase. The truth is a sum over two Poisson counts.
func TestImpulsesThatNearlyShareAMeasure(t *testing.T) {
	const model = `gsmp module m event e = %s; s : bool; [a] true -> true; [b] true -> true; [] true --e-> true; endmodule
		rewards [a] true : uniform(1.999, 2.001); [b] true : %s; endrewards`
	for _, c := range []struct {
		event, impulse string
		time           float64
	}{{"exponential(1)", "uniform(3, 3.002)", 100}, {"erlang(2, 2)", "3", 40}} {
		want := 0.0
		for b := 0.0; 3*b <= 5*c.time; b++ {
			want += distuv.Poisson{Lambda: c.time}.Prob(b) * poissonUpTo(c.time, int((5*c.time-3*b)/2))
		}
		formula := fmt.Sprintf("P=?[F[%v,%[1]v][0,%v] true]", c.time, 5*c.time+0.3)
		holds(t, c.event, check(t, source(t, fmt.Sprintf(model, c.event, c.impulse)), formula, checker.Settings{})[0], want)
	}
}

// A ring of many states is nearly periodic. The proving engine is the check.
func TestTransformSeesTheLapsOfARing(t *testing.T) {
	model := source(t, `ctmc module m x : [0..400]; [] x<399 -> 400 : (x'=x+1); [] x=399 -> 380 : (x'=0) + 20 : (x'=400); endmodule rewards x<400 : 1; endrewards`)
	const formula = "P=?[F[0,22][0,20.3] x=400]"
	agree(t, formula, check(t, model, formula, checker.Settings{Engine: numeric.Transform{}})[0], check(t, model, "P=?[F<=20.3 x=400]", checker.Settings{})[0])
}

// A pair with failure rate 1e-6 and repair rate 1 survives as a mix of two exponentials.
func TestLongHorizonsOnStiffChains(t *testing.T) {
	model := source(t, `ctmc module m f : [0..2]; [] f<2 -> (2-f)*1e-6 : (f'=f+1); [] f=1 -> (f'=0); endmodule rewards f<2 : 1; endrewards`)
	const sum, product = 1 + 3e-6, 2e-12
	fast := (sum + math.Sqrt(sum*sum-4*product)) / 2
	slow := product / fast
	for _, time := range []float64{3e5, 1e9, 5e11, 1e13} {
		failed := (-fast*math.Expm1(-slow*time) - slow) / (fast - slow)
		holds(t, "failure", check(t, model, fmt.Sprintf("P=?[F<=%v f=2]", time), checker.Settings{})[0], failed)
		lifetime := (-fast/slow*math.Expm1(-slow*time) - slow/fast) / (fast - slow)
		holds(t, "lifetime", check(t, model, fmt.Sprintf("R=?[C<=%v]", time), checker.Settings{})[0], lifetime)
	}
	holds(t, "the median life", check(t, model, "quantile(t, P>=0.5[F<=t f=2])", checker.Settings{})[0], math.Log(2*fast/(fast-slow))/slow)
}

func TestInitialDistributionsMixTheStates(t *testing.T) {
	r := check(t, source(t, oneJump), "P=?[F<=1 b]", checker.Settings{Initial: []float64{3, 1}})[0]
	holds(t, "a mixture", r, 0.75*jumpBetween(0, 1)+0.25)
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		formula  string
		settings checker.Settings
		want     string
	}{
		{"P=?[F bb]", checker.Settings{}, "did you mean b"},
		{"P>1.5[F b]", checker.Settings{}, "1.5"},
		{"P=?[F[2,1] b]", checker.Settings{}, "2"},
		{`R{"cost"}=?[S]`, checker.Settings{}, "unknown reward structure"},
		{"P=?[F b]", checker.Settings{Epsilon: 1e-17}, "at least 1e-15"},
		{"P=?[F b]", checker.Settings{States: []int{2}}, "no state"},
		{"P=?[F[0,5][0,4] b]", checker.Settings{Engine: numeric.Contour{}}, "use Settings.Engine bernstein"},
		{"P=?[F[0,5][0,4] b]", checker.Settings{Engine: numeric.Discretization{Step: 1}}, "too large"},
		{"P=?[F[0,5000][0,4000] b]", checker.Settings{Engine: numeric.Bernstein{}, MaxMemory: 20_000}, "Settings.MaxMemory"},
	} {
		if _, err := try(t, source(t, oneJump), c.formula, c.settings); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got the error %v, want one with %q", c.formula, err, c.want)
		}
	}
}

func TestCancellingStopsLongWork(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	model := source(t, ticking)
	settings := checker.Settings{Simulate: true, Epsilon: 1e-6, Progress: func(string, float64) { cancel() }}
	if _, err := checker.New(model, settings).Moments(ctx, []checker.Quantity{{Time: 100}}, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
}

func TestSimulationIsReproducibleAndNeedsNoStateSpace(t *testing.T) {
	model := source(t, `ctmc module m x : [0..1000000000]; [] x<1000000000 -> 5 : (x'=x+1); endmodule`)
	settings := simulated(0.01)
	both := check(t, model, "P=?[F<=2 x>10]", settings)[0]
	settings.Threads = 1
	if one := check(t, model, "P=?[F<=2 x>10]", settings)[0]; one.Value != both.Value || model.States() != 0 {
		t.Errorf("got %s on one thread and %s on all, with %d states built", show(one), show(both), model.States())
	}
	holds(t, "a Poisson tail", both, 1-poissonUpTo(10, 10))
}
