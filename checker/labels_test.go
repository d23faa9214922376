package checker_test

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

// Formulas that share their work must each get the kind of bound that they get alone.
func TestEachPointKeepsItsOwnBound(t *testing.T) {
	const claims = `ctmc module m n : [0..5]; [up] n<5 -> 1 : (n'=n+1); [] n>0 -> 1.1 : (n'=n-1); endmodule
		rewards [up] true : weibull(1, 2); true : n/5; endrewards`
	for _, c := range []struct {
		model    string
		formulas []string
	}{
		{claims, []string{"P=?[F=0,{1}<=2 true]", "P=?[F=1,{1}<=2 true]"}},
		{claims, []string{"P=?[F[1,2][1,2] n=1]", "P=?[F[0,1][0,2] n=1]", "P=?[F[0,0][0,2] n=1]"}},
	} {
		model, settings := source(t, c.model), checker.Settings{Epsilon: 5e-3}
		var formulas []logic.Expr
		for _, text := range c.formulas {
			formula, err := parser.Formula(text)
			if err != nil {
				t.Fatal(err)
			}
			formulas = append(formulas, formula)
		}
		k, kinds := 0, map[numeric.Bound]bool{}
		for together, err := range checker.New(model, settings).CheckAll(t.Context(), formulas) {
			alone := check(t, model, c.formulas[k], settings)[0]
			if err != nil || together[0].Bound != alone.Bound {
				t.Fatalf("%s is %s alone, but among others %+v, %v", c.formulas[k], show(alone), together, err)
			}
			k, kinds[alone.Bound] = k+1, true
		}
		if len(kinds) < 2 {
			t.Errorf("%v all get the same kind of bound, and so test nothing", c.formulas)
		}
	}
}

// Every path earns at least 1 by time 3, which no argument on the graph sees.
func TestACertainEventIsDecided(t *testing.T) {
	model := source(t, `ctmc module m s : [0..1]; [] true -> (s'=1-s); endmodule rewards true : 1+s; endrewards`)
	for formula, want := range map[string]checker.Verdict{
		"P>=1[F<=3,{1}>=1 true]":             checker.True,
		"P<1[F<=3,{1}>=1 true]":              checker.False,
		"s=0 & P>=1[F<=3,{1}>=1 true]":       checker.True,
		"P>=1[X P>=1[F<=3,{1}>=1 true]]":     checker.True,
		"P>=1[F=3,{1}>=3.5 true]":            checker.False,
		"P>0.999999999999999[F=3,{1}>=1 tt]": checker.True,
	} {
		for _, epsilon := range []float64{0, 1e-3} {
			if got := check(t, model, formula, checker.Settings{Epsilon: epsilon})[0]; got.Verdict != want {
				t.Errorf("%s with epsilon %v is %s (%s), want %s", formula, epsilon, got.Verdict, show(got), want)
			}
		}
	}
}

// From s=1 only the rate 1 can be earned, but the model's largest is 10. The mean is
// that of the lesser of 1 and an Erlang delay, 1 - 2e⁻², in closed form.
func TestNormalizingDividesByTheWholeModelsLargestRate(t *testing.T) {
	model := source(t, `gsmp module m event e = erlang(2, 2); s : [0..2]; [] s=0 -> (s'=1); [] s=1 --e-> (s'=2); endmodule
		rewards s=0 : 10; s=1 : 1; endrewards`)
	quantity := []checker.Quantity{{Time: 1, Normalized: true}}
	for _, settings := range []checker.Settings{{}, simulated(0.01)} {
		settings.States = []int{1}
		table, err := checker.New(model, settings).Moments(t.Context(), quantity, 1)
		if err != nil {
			t.Fatal(err)
		}
		holds(t, "the normalized mean", table[0][0][0], (1-2*math.Exp(-2))/10)
	}
}
