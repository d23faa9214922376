package checker_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// Every expected value in this file is a closed form.

// hasDigits requires a proved interval that holds a value and has a relative error.
func hasDigits(t *testing.T, what string, r checker.Result, want, relative float64) {
	t.Helper()
	slack := 1e-8 * want // for the closed form
	if !(r.Lower-slack <= want && want <= r.Upper+slack && r.Upper-r.Lower <= 2*relative*want) ||
		r.Bound != numeric.Proved {
		t.Errorf("%s: got %s, want %.12g within a relative %g", what, show(r), want, relative)
	}
}

func poissonFrom(mean float64, n int) (sum float64) {
	for k := n; k < n+200; k++ {
		sum += distuv.Poisson{Lambda: mean}.Prob(float64(k))
	}
	return sum
}

// stairs climbs at rate 1. It earns 1 on every other step, and the structure "steps" pays for each.
const stairs = `ctmc module m n : [0..200]; [up] n<200 -> (n'=n+1); endmodule
	rewards "even" mod(n,
		2)=0 : 1; endrewards rewards "all" true : 1; endrewards rewards "steps" [up] true : 1; endrewards`

// ruin goes up at rate 1 and down at rate 9, between 0 and 150.
const ruin = `ctmc module m n : [0..150] init 1; [] n>0 & n<150 -> 1 : (n'=n+1) + 9 : (n'=n-1); endmodule`

// stiff climbs 1e12 times more slowly than it falls back. After its first moments it gets to
// the top at a constant rate.
const stiff = `ctmc module m n : [0..9]; [] n<9 -> 1e-12 : (n'=n+1); [] n>0 & n<9 -> (n'=0); endmodule`

func TestRareEventsKeepFourDigits(t *testing.T) {
	for _, c := range []struct {
		model, formula string
		want           float64
	}{
		{stairs, "P=?[F<=1 n=110]", poissonFrom(1, 110)},
		{stairs, "P=?[F=1 n=60]", distuv.Poisson{Lambda: 1}.Prob(60)},
		{stairs, "P=?[G<=450 n<1]", math.Exp(-450)},
		{stairs, "1 - P=?[F<=450 n=1]", math.Exp(-450)},
		{stairs, `P=?[F{"even"}<=1 n=160]`, poissonFrom(1, 80)},
		{stairs, `P=?[F{"all"}<=1 n=80]`, poissonFrom(1, 80)},
		{stairs, `P=?[F<=1,{"steps"}>=70 true]`, poissonFrom(1, 70)},
		{stairs, `P=?[F=1,{"steps"}=40 true]`, distuv.Poisson{Lambda: 1}.Prob(40)},
		{stairs, `P=?[F<=400,{"even"}<=0.01 n=40]`, poissonFrom(0.01, 20)},
		{oneJump, "P=?[F[0,90],{1}>=151 b]", jumpBetween(50, 90)},
		{oneJump, "P=?[F{1}>=151 b]", math.Exp(-100)},
		{oneJump, "1 - P=?[F[0,90][0,151] b]", math.Exp(-100)},
		{oneJump, "1 - P=?[F{1}<=151 b]", math.Exp(-100)},
		{stiff, "P=?[F<=1e9 n=9]", 1e9 * math.Pow(1e-12, 9)},
		{ruin, "P=?[F n=150]", 8 / (math.Pow(9, 150) - 1)},
	} {
		hasDigits(t, c.formula, check(t, source(t, c.model), c.formula, checker.Settings{})[0], c.want, 5e-5)
	}
}

// Beside each queue runs a ring that changes nothing, and makes the system too large to eliminate.
func TestLargeSystemsKeepTheDigitsOfTinyValues(t *testing.T) {
	const ring = ` module ring x : [0..299]; [] n>=0 -> 3 : (x'=mod(x+1, 300)) + 2 : (x'=mod(7*x+n, 300)); endmodule`
	const queue = `ctmc module m n : [0..100]; [] n<100 -> 1 : (n'=n+1); [] n>0 -> 9 : (n'=n-1); endmodule`
	settings := checker.Settings{NoLumping: true}
	hasDigits(t, "ruin", check(t, source(t, ruin+ring), "P=?[F n=150]", settings)[0], 8/(math.Pow(9, 150)-1), 5e-5)
	hasDigits(t, "a full queue", check(t, source(t, queue+ring), "S=?[n=100]", settings)[0], 8/math.Pow(9, 101), 5e-5)
}

func TestRelativeErrorsAreMetOrReportedMissed(t *testing.T) {
	model := source(t, stairs)
	r := check(t, model, "P=?[F<=1 n=50]", checker.Settings{Relative: 1e-9})[0]
	hasDigits(t, "nine digits", r, poissonFrom(1, 50), 1e-9)
	beyond := check(t, model, "P=?[F<=1 n=190]", checker.Settings{Relative: 1e-3})[0]
	if r.Missed || !beyond.Missed {
		t.Errorf("missed is %v for %s, and %v for %s", r.Missed, show(r), beyond.Missed, show(beyond))
	}
}

// The chance is 1.4e-36.
func TestTinyThresholdsGetVerdicts(t *testing.T) {
	model := source(t, stairs)
	for formula, want := range map[string]checker.Verdict{
		"P<1e-33[F<=1 n=32]": checker.True, "P<1e-37[F<=1 n=32]": checker.False, "n=0 " +
			"& P>1e-37[F<=1 n=32]": checker.True,
		"P=?[F<=1 n=32] < 1e-33": checker.True, "P>0.5[X P<1e-33[F<=1 n=33]]": checker.True,
	} {
		for _, epsilon := range []float64{0, 1e-3} {
			r := check(t, model, formula, checker.Settings{Epsilon: epsilon})[0]
			if r.Verdict != want {
				t.Errorf("%s is %s with epsilon %g, want %s", formula, r.Verdict, epsilon, want)
			}
		}
	}
	formula := fmt.Sprintf("quantile(t, P>=%g[F<=t n=32])", poissonFrom(1, 32))
	holds(t, formula, check(t, model, formula, checker.Settings{})[0], 1)
}

func TestTheChanceOfFailureKeepsItsDigits(t *testing.T) {
	r := check(t, source(t, stairs), "P=?[G<=1 n<40]", checker.Settings{})[0]
	if r.Complement == nil {
		t.Fatalf("%s has no complement", show(r))
	}
	r.Value, r.Lower, r.Upper = r.Complement.Value, r.Complement.Lower, r.Complement.Upper
	hasDigits(t, "the complement", r, poissonFrom(1, 40), 5e-5)
}
