package checker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// drawCalendar returns a chain of three states beside one or two calendars, whose firings move it at random and may pay.
func drawCalendar(rng *rand.Rand) string {
	var text strings.Builder
	half := func(most int) float64 { return float64(1+rng.IntN(most)) / 2 }
	fmt.Fprintf(&text, "gsmp module m event e = dirac(%v); event f = dirac(%v); event g = dirac(%v); s : [0..2]; on : bool;\n", half(3), half(3), half(2))
	alive := []string{"true", "s<2"}[rng.IntN(2)] // the second stops the calendars
	for s := range 3 {
		if s < 2 || alive == "true" {
			fmt.Fprintf(&text, "[] s=%d -> (on ? %v : 0.3) : (s'=%d);\n", s, half(2), (s+1)%3)
		}
	}
	fmt.Fprintf(&text, "[a] %s & !on --e-> 0.5 : (on'=true) + 0.5 : (on'=true) & (s'=%d);\n", alive, rng.IntN(3))
	fmt.Fprintf(&text, "[] %s & on --f-> (on'=false);\n", alive)
	if rng.IntN(2) == 0 {
		fmt.Fprintf(&text, "[b] %s --g-> 0.7 : true + 0.3 : (s'=0);\n", alive)
	} else {
		text.WriteString("[b] s=0 -> 0.4 : true;\n")
	}
	fmt.Fprintf(&text, "endmodule rewards s=1 : %d; on & s=2 : %d; [a] s=1 : 1; [b] true : %v; endrewards", rng.IntN(3), rng.IntN(2), half(2)-0.5)
	return text.String()
}

// Whole and half times make firings fall on the bounds, and on each other.
func TestCalendarsAgreeWithSimulation(t *testing.T) {
	proved := 0
	for seed := range 12 * *more {
		rng := rand.New(rand.NewPCG(uint64(seed), 22))
		text := drawCalendar(rng)
		model := source(t, text)
		from, length := float64(rng.IntN(5))/2, float64(1+rng.IntN(4))/2
		budget := max(from-0.25, 0) // between the atoms, or on the one at 0
		open := func() string { return []string{"", "="}[rng.IntN(2)] }
		window := fmt.Sprintf(">%s%v,<%s%v", open(), from, open(), from+length)
		for _, formula := range []string{
			"P=?[s!=2 U" + window + " s=1 & on]", "P=?[F" + window + " !on & s=0]", "P=?[G" + window + " s!=1 | on]",
			"P=?[s!=1 U" + window + " s=1]", fmt.Sprintf("P=?[s!=2 U=%v on]", from), fmt.Sprintf("R=?[I=%v]", from), fmt.Sprintf("R=?[C<=%v]", 9*length),
			fmt.Sprintf("P=?[F=%v,{1}<%s%v s<2]", 3*length, open(), budget), fmt.Sprintf("P=?[s!=1 U<%s%v,{1}<=%v s=0 & on]", open(), 2*length, budget),
			fmt.Sprintf("P=?[F<=%v,{1}>%s%v true]", length, open(), budget), "P=?[s!=2 U s=1 & on]", "R=?[F s=2]",
		} {
			got := check(t, model, formula, checker.Settings{Epsilon: 5e-3})[0]
			if got.Bound == numeric.Proved {
				proved++
				agree(t, formula+" on\n"+text, got, check(t, model, formula, simulated(0.02))[0])
			}
		}
	}
	if proved < 10*12**more {
		t.Errorf("only %d results were proved", proved)
	}
}

// The long-run value, the slope of the cumulative reward and the moments come from three different methods.
func TestACalendarsMeasuresFitTogether(t *testing.T) {
	for seed := range 8 * *more {
		text := drawCalendar(rand.New(rand.NewPCG(uint64(seed), 23)))
		model, fine := source(t, text), checker.Settings{Epsilon: 1e-9}
		// Every calendar here repeats within 60, and has settled by 600.
		slope := check(t, model, "(R=?[C<=660] - R=?[C<=600]) / 60", checker.Settings{Epsilon: 1e-7})[0]
		if longRun := check(t, model, "R=?[S]", fine)[0]; longRun.Bound != numeric.Proved || !(math.Abs(slope.Value-longRun.Value) < 1e-6) {
			t.Errorf("the slope is %s, and the long run %s, on\n%s", show(slope), show(longRun), text)
		}
		by := []checker.Quantity{{Time: 4.5}}
		moments := must(checker.New(model, fine).Moments(t.Context(), by, 3))[0]
		agree(t, text, moments[0][0], check(t, model, "R=?[C<=4.5]", fine)[0])
		agree(t, text, moments[2][0], must(checker.New(model, simulated(0.05)).Moments(t.Context(), by, 3))[0][2][0])
	}
}

// Each of n parts fails at a low rate, and all are renewed at each test. So a period fails with the chance (1 - exp(-rate·T))ⁿ.
func TestProofTestsKeepTheDigitsOfTinyChances(t *testing.T) {
	const rate, period, periods, n = 1e-9, 100, 30, 4
	// The flicker changes nothing, but makes the model stiff.
	model := source(t, fmt.Sprintf(`gsmp module m event test = dirac(%v); f : [0..%d]; [] f<%[2]d -> (%[2]d-f)*%v : (f'=f+1);
		[] true --test-> (f'=0); endmodule module flicker b : bool; [] true -> (b ? 1e4 : 1) : (b'=!b); endmodule`, period, n, rate))
	one := math.Pow(-math.Expm1(-rate*period), n)
	hasDigits(t, "unreliability", check(t, model, "P=?[F<=3000 f=4]", checker.Settings{Relative: 1e-5})[0], periods*one, 1e-5)
	// The time failed within a period is the integral of (rate·t)ⁿ, to within 1e-6.
	got := check(t, model, "S=?[f=4]", checker.Settings{Relative: 1e-5})[0]
	if want := one / (n + 1); !(math.Abs(got.Value/want-1) < 2e-5) || got.Bound != numeric.Proved {
		t.Errorf("got %s, want %v", show(got), want)
	}
}

// Pollaczek and Khinchine give the mean of the M/G/1 queue. The breakdowns are Erlang, and run beside the service without touching it.
func TestOneTimerBesideErlangEvents(t *testing.T) {
	for delay, square := range map[string]float64{"dirac(0.5)": 0.25, "uniform(0.25, 0.75)": 0.25 + 0.25/12} {
		model := source(t, `gsmp module q event serve = `+delay+`; n : [0..60]; [] n<60 -> (n'=n+1); [] n>0 --serve-> (n'=n-1); endmodule
			module other event turn = erlang(2, 3); b : bool; [] true --turn-> (b'=!b); endmodule rewards true : n; endrewards`)
		got := check(t, model, "R=?[S]", checker.Settings{})[0]
		if holds(t, delay, got, 0.5+square); got.Bound != numeric.Proved {
			t.Errorf("%s: got %s", delay, show(got))
		}
	}
}

func TestTheFourFunctionsGiveWayToAModelsOwnNames(t *testing.T) {
	model := source(t, `ctmc const double exp = 2; module m s : [0..1]; [] s=0 -> sqrt(abs(-exp*exp)) * ln(exp(1)) : (s'=1); endmodule`)
	for formula, want := range map[string]float64{
		"P=?[F<=exp(s=1)]": -math.Expm1(-4), "P=?[F<=exp (s=1) & true]": -math.Expm1(-4), "P=?[F<=exp(0) (s=1)]": -math.Expm1(-2),
		"-ln(P=?[G<=sqrt(9) s=0])": 6, "abs(1 - exp(2 * P=?[F s=1]))": math.Expm1(2),
	} {
		holds(t, formula, check(t, model, formula, checker.Settings{})[0], want)
	}
}

// The reward is 1 exactly unless the one step comes within the first period. A tight proof is then out of reach, and nothing may be wrong.
func TestABudgetOnACalendarsAtom(t *testing.T) {
	model := source(t, `gsmp module m event e = dirac(1); on : bool init true; [] true --e-> (on'=!on); endmodule
		module n b : bool; [] !b -> 0.5 : (b'=true); endmodule rewards on & !b : 1; endrewards`)
	for formula, want := range map[string]float64{"P=?[F=1.5,{1}<1 true]": -math.Expm1(-0.5), "P=?[F=1.5,{1}<=1 true]": 1} {
		holds(t, formula, check(t, model, formula, checker.Settings{Epsilon: 0.02})[0], want)
	}
}

// The downtime has an atom at one whole repair. More is lost exactly when two failures come within the rest of the time.
func TestAFineEstimateOnAJumpHolds(t *testing.T) {
	model := source(t, `gsmp module m event repair = dirac(1); s : [0..1];
		[] s=0 -> 0.00032 : (s'=1); [] s=1 --repair-> (s'=0); endmodule rewards s=0 : 1; endrewards`)
	got, want := check(t, model, "P=?[F=2720,{1}<2719 true]", checker.Settings{Epsilon: 1e-5})[0], poissonTail(0.00032*2719, 2)
	if !(got.Lower <= want && want <= got.Upper) {
		t.Errorf("got %s, want %v", show(got), want)
	}
}

func TestASimulationSaysThatItSawNothing(t *testing.T) {
	for formula, want := range map[string]bool{"P=?[F<=1e-12 s=1]": true, "P=?[F<=1 s=1]": false} {
		said, settings := false, simulated(0.01)
		settings.Warn = func(message string) { said = said || strings.Contains(message, "no simulated run") }
		check(t, source(t, "ctmc module m s : [0..1]; [] s=0 -> (s'=1); endmodule"), formula, settings)
		if said != want {
			t.Errorf("%s: warned %v", formula, said)
		}
	}
}
