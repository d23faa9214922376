package checker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

// sender tries at rate 4, and succeeds with every fourth try. It is done after the first success.
const sender = `ctmc module m done : bool; [try] !done -> 1 : (done'=true) + 3 : true; endmodule
	rewards "energy" !done : 2; endrewards rewards "data" [try] true : 0.1; endrewards
	rewards "tries" [try] true : 1; endrewards rewards "heat" !done : 4; endrewards`

// sent is the chance of success by a time, with from first to last tries.
func sent(time float64, first, last int) (sum float64) {
	for n := first; n <= last; n++ {
		sum += math.Pow(0.75, float64(n-1)) / 4 * (1 - poissonUpTo(4*time, n-1))
	}
	return sum
}

// The expected values are closed forms.
func TestSeveralBudgets(t *testing.T) {
	for _, c := range []struct {
		formula string
		want    float64
		bound   numeric.Bound
	}{
		{`P=?[F<=9,{"energy"}<=2,{"data"}<=0.3 done]`, sent(1, 1, 3), numeric.Proved},
		{`P=?[F<=9,{"data"}<0.3,{"energy"}<=2 done]`, sent(1, 1, 2), numeric.Proved},
		{`P=?[F{"tries"}>=2,{"energy"}<=2,{"data"}<=0.4 done]`, sent(1, 2, 4), numeric.Proved},
		{`P=?[F<=1,{"data"}<=0.3,{2}>0.1 done]`, sent(1, 2, 3), numeric.Proved},
		{`P=?[G<=1,{"tries"}<=5,{"data"}<=0.3 !done]`, 1 - sent(1, 1, 3), numeric.Proved},
		{`P=?[F<=1,{"energy"}<=1,{"heat"}<=4 done]`, -math.Expm1(-0.5), numeric.Proved}, // one cannot bind
		{`P=?[X{"energy"}<=1,{"heat"}>=1 done]`, (math.Exp(-1) - math.Exp(-2)) / 4, numeric.Proved},
		{`quantile(r, P>=0.5[F{"energy"}<=100,{"data"}<=r done])`, 0.3, numeric.Proved},
		{`P=?[F<=9,{"energy"}<=2,{"heat"}<=2 done]`, -math.Expm1(-0.5), numeric.Statistical},
	} {
		for _, explore := range []checker.Exploration{checker.ExploreAll, checker.ExploreLikely} {
			warned := false
			settings := checker.Settings{Explore: explore, Warn: func(message string) {
				warned = warned || strings.Contains(message, "using simulation")
			}}
			if c.bound == numeric.Statistical {
				settings.Epsilon, settings.Confidence = 0.02, 1-1e-7
			}
			r := check(t, source(t, sender), c.formula, settings)[0]
			holds(t, c.formula, r, c.want)
			if r.Bound != c.bound || warned != (c.bound == numeric.Statistical) {
				t.Errorf("%s is %s, and warned is %v; want %s", c.formula, show(r), warned, c.bound)
			}
		}
		printed := must(parser.Formula(c.formula)).String()
		if must(parser.Formula(printed)).String() != printed || strings.Count(printed, "{") <= 2 {
			t.Errorf("%s prints as %s", c.formula, printed)
		}
	}
}

// The path must wait in the goal for 1 unit of time, and may not tick meanwhile.
func TestABudgetBindsWhileAnotherKeepsThePathWaiting(t *testing.T) {
	const formula = `P=?[F<=5,{"ticks"}<=0,{"both"}>=1 true]`
	holds(t, formula, check(t, source(t, ticking), formula, checker.Settings{Epsilon: 1e-9})[0], math.Exp(-5))
}

func TestSeveralBudgetsAgreeWithSimulation(t *testing.T) {
	for seed := range 15 * *more {
		rng := rand.New(rand.NewPCG(uint64(seed), 2016))
		amount := func() float64 { return float64(rng.IntN(4)) / 2 }
		model := source(t, fmt.Sprintf(`ctmc module m s : [0..2];
			[a] s<2 -> 2 : (s'=s+1); [b] s>0 -> %v : (s'=s-1); [c] s=1 -> 3 : true; endmodule
			rewards s=0 : %v; s=1 : %v; [a] true : %v; endrewards
			rewards [a] true : %v; [c] true : %v; endrewards rewards [b] true : %v; [c] true : 0.5; endrewards`,
			amount(), amount(), amount(), amount(), amount(), amount(), amount()))
		for _, path := range []string{"X%s s=1", "F%s s=2", "s<2 U%s s=1", "G%s s<2"} {
			order := rng.Perm(3)
			bounds := "<=" + fmt.Sprint(1+amount())
			for _, structure := range order[:2+rng.IntN(2)] {
				bounds += fmt.Sprintf(",{%d}%s", structure+1, bound(rng, 3))
			}
			text := "P=?[" + fmt.Sprintf(path, bounds) + "]"
			agree(t, fmt.Sprint("seed ", seed, ": ", text),
				check(t, model, text, checker.Settings{Epsilon: 5e-3})[0], check(t, model, text, simulated(0.02))[0])
		}
	}
}
