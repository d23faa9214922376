package checker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models/examples"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// race has a reply at rate 0.5 against a timer, which the reply cancels.
func race(timer string) string {
	return `gsmp module m event timer = ` + timer + `; s : [0..2];
		[reply] s=0 -> 0.5 : (s'=1); [expire] s=0 --timer-> (s'=2); endmodule
		rewards s=0 : 2; [expire] true : 1; endrewards`
}

// The chance that the timer wins is its Laplace transform at 0.5, in closed form.
func TestRacesAgainstEachDistribution(t *testing.T) {
	for timer, expires := range map[string]float64{
		"dirac(1.5)":      math.Exp(-0.75),
		"exponential(2)":  0.8,
		"erlang(2, 3)":    0.8 * 0.8 * 0.8,
		"uniform(1, 3)":   math.Exp(-0.5) - math.Exp(-1.5),
		"weibull(2, 2)":   1 - math.Sqrt(math.Pi)/2*math.Exp(0.25)*math.Erfc(0.5),
		"weibull(0.5, 1)": 0.8,
	} {
		model := source(t, race(timer))
		holds(t, timer, check(t, model, "P=?[F s=2]", checker.Settings{})[0], expires)
		holds(t, timer+", the reward", check(t, model, "R=?[F s>0]", checker.Settings{})[0], 4*(1-expires)+expires)
		holds(t, timer+", a late deadline", check(t, model, "P=?[F<=40 s=2]", checker.Settings{})[0], expires)
	}
}

// The functions jump at the delay, and a strict bound takes the other side. The values are closed forms.
func TestJumpsAtADeterministicDelay(t *testing.T) {
	model, expires := source(t, race("dirac(1.5)")), math.Exp(-0.75)
	for formula, want := range map[string]float64{
		"P=?[F<=1.5 s=2]": expires, "P=?[F<1.5 s=2]": 0, "P=?[F<=1.49 s=2]": 0, "P=?[F<=1.51 s=2]": expires,
		"P=?[F[0,2][0,4] s>0]": 1, "P=?[F<=2,{1}<4 s>0]": 1 - expires, "P=?[F[0,2][0,2] s>0]": -math.Expm1(-0.5),
		"R=?[C<=1.5]": 4*(1-expires) + expires, "R=?[I=1.5]": 0,
	} {
		holds(t, formula, check(t, model, formula, checker.Settings{Epsilon: 1e-3})[0], want)
	}
}

func TestTheQueueAgreesWithSimulationNearItsKinks(t *testing.T) {
	model := source(t, must(examples.Find("md122")).Model)
	for _, x := range []float64{0.98, 1, 1.05, 2, 2.9, 3} {
		for _, form := range []string{`P=?[F<=%v "full"]`, "P=?[F[4,4][0,%v] true]", "P=?[F[%v,%[1]v][0,1] true]", "R=?[C<=%v]", "R=?[I=%v]"} {
			text := fmt.Sprintf(form, x)
			got := check(t, model, text, checker.Settings{Epsilon: 4e-3})[0]
			if agree(t, text, got, check(t, model, text, simulated(0.005))[0]); got.Bound != numeric.Estimated {
				t.Errorf("%s: got %s, want an estimate", text, show(got))
			}
		}
		work := []checker.Quantity{{Work: &numeric.Distribution{Name: "dirac", A: x}}}
		got := must(checker.New(model, checker.Settings{Epsilon: 1e-3}).Moments(t.Context(), work, 2))[0]
		want := must(checker.New(model, simulated(0.01)).Moments(t.Context(), work, 2))[0]
		for k := range got {
			agree(t, fmt.Sprint("moment ", k+1, " of the time to earn ", x), got[k][0], want[k][0])
		}
	}
}

func TestSeveralEventsAtOnceAreSimulated(t *testing.T) {
	two := func(first, second string) string {
		return `gsmp module m event a = ` + first + `; event b = ` + second + `; s : [0..2];
			[] s=0 --b-> (s'=2); [] s=0 --a-> (s'=1); endmodule`
	}
	var warnings string
	settings := checker.Settings{Epsilon: 0.01, Confidence: 1 - 1e-7, Warn: func(message string) { warnings += message }}
	r := check(t, source(t, two("uniform(0, 2)", "dirac(0.5)")), "P=?[F s=1]", settings)[0]
	if holds(t, "a uniform delay against a fixed one", r, 0.25); r.Bound != numeric.Statistical || !strings.Contains(warnings, "using simulation") {
		t.Errorf("got %s, with the warnings %q", show(r), warnings)
	}
	holds(t, "a tie goes to the event declared first", check(t, source(t, two("dirac(1)", "dirac(1)")), "P=?[F s=1]", settings)[0], 1)
}

func TestNestedOperatorsAreRefusedWithGeneralDelays(t *testing.T) {
	_, err := try(t, source(t, race("dirac(1)")), "P=?[F P>0.5[F s=2]]", checker.Settings{})
	if err == nil || !strings.Contains(err.Error(), "clock") {
		t.Errorf("got the error %v, want one about the clocks", err)
	}
}

// Many impulses or delays that vary little make a staircase, which a coarse inversion would smooth away.
func TestInversionsAgreeWithSimulationOverManyCycles(t *testing.T) {
	for seed := range 5 * *more {
		rng := rand.New(rand.NewPCG(uint64(seed), 1996))
		pick := func(options ...string) string { return options[rng.IntN(len(options))] }
		impulse := func() string {
			return pick("0", "1", "1.5", "uniform(0.98, 1.02)", "uniform(0, 2)", "erlang(500, 1000)", "exponential(1)", "weibull(1, 30)")
		}
		text := fmt.Sprintf(`gsmp module m event e = %s; s : bool; [a] !s --e-> (s'=true); [b] s -> 3 : (s'=false); [c] true -> 0.3 : true; endmodule
			rewards s : %s; [a] true : %s; [c] true : %s; endrewards`,
			pick("exponential(1)", "exponential(1)", "exponential(2)", "dirac(1)", "erlang(4, 4)"), pick("0", "0.02", "1"), impulse(), impulse())
		model, time := source(t, text), float64(5+rng.IntN(25))
		x := math.Round(10*check(t, model, fmt.Sprintf("R=?[C<=%v]", time), checker.Settings{})[0].Value)/10 + 0.03
		formula := fmt.Sprintf("P=?[F[%v,%[1]v][0,%.2f] true]", time, x)
		got := check(t, model, formula, checker.Settings{Epsilon: 1e-3})[0]
		got.Missed = false // an inversion may run out of time, as long as its interval is honest
		agree(t, formula+" on "+text, got, check(t, model, formula, simulated(0.004))[0])
	}
}
