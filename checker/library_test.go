package checker_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

func TestMistakesOfTheCallerAreErrors(t *testing.T) {
	const formula = "P=?[F[0,5][0,4] b]"
	for _, model := range []*models.Model{nil, {}} {
		c, byOne := checker.New(model, checker.Settings{}), checker.Quantity{Time: 1}
		_, checking := try(t, model, formula, checker.Settings{})
		_, moments := c.Moments(t.Context(), []checker.Quantity{byOne}, 1)
		_, atoms := c.Atoms(t.Context(), byOne)
		if checking == nil || moments == nil || atoms == nil {
			t.Errorf("without a model the errors are %v, %v and %v", checking, moments, atoms)
		}
	}
	for _, settings := range []checker.Settings{
		{Epsilon: math.NaN()}, {Epsilon: -1}, {Confidence: math.NaN()}, {Engine: (*numeric.Auto)(nil)},
		{Engine: numeric.Discretization{Step: math.NaN()}}, {Engine: numeric.Paths{Threshold: -1}},
	} {
		if _, err := try(t, source(t, oneJump), formula, settings); err == nil {
			t.Errorf("%+v gave no error", settings)
		}
	}
}

// A foreign engine does what a function says, with the abilities that it is given.
type foreign struct {
	abilities numeric.Abilities
	solve     func(ctx context.Context, p *numeric.Problem) (*numeric.Solution, error)
}

func (foreign) Name() string                   { return "foreign" }
func (f foreign) Abilities() numeric.Abilities { return f.abilities }

func (f foreign) Solve(ctx context.Context, p *numeric.Problem, _ numeric.Settings) (*numeric.Solution, error) {
	return f.solve(ctx, p)
}

// claims is the solution of an engine that has one answer to everything.
func claims(p *numeric.Problem, lower, upper float64) *numeric.Solution {
	s := &numeric.Solution{Bound: numeric.Proved}
	for range p.Points {
		s.Values = append(s.Values, []numeric.Interval{{Value: lower, Lower: lower, Upper: upper}})
	}
	return s
}

func TestEnginesAreTreatedByTheirAbilities(t *testing.T) {
	half := func(_ context.Context, p *numeric.Problem) (*numeric.Solution, error) {
		return claims(p, 0.5, 0.5), nil
	}
	random := source(t,
		`ctmc module m s : bool; [] true -> true; endmodule rewards [] true : uniform(1, 2); endrewards`)
	const byTime, byReward = "P=?[F[1,1][0,2] true]", "P=?[F{1}<=4 b]"

	r := check(t, random, byTime, checker.Settings{Engine: foreign{numeric.Abilities{RandomImpulses: true}, half}})[0]
	if r.Value != 0.5 || r.Bound != numeric.Proved || r.Engine != "foreign" {
		t.Errorf("got %s, want the engine's own claim", show(r))
	}
	for _, engine := range []numeric.Engine{&numeric.Auto{}, foreign{numeric.Abilities{Delegates: true}, half}} {
		holds(t, engine.Name(), check(t, source(t, oneJump), byReward, checker.Settings{Engine: engine})[0],
			jumpBetween(0, 1))
	}
	plain := checker.Settings{Engine: foreign{solve: half}}
	_, randomErr := try(t, random, byTime, plain)
	_, clockErr := try(t, source(t, oneJump), byReward, plain)
	if randomErr == nil || clockErr == nil {
		t.Errorf("an engine without abilities gave the errors %v and %v", randomErr, clockErr)
	}
}

// stopping returns a checker whose run is stopped in the engine's call of that number.
// That call leaves the interval from 0.25 to 0.95.
func stopping(t *testing.T, call int) (context.Context, *checker.Checker) {
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	solve := func(ctx context.Context, p *numeric.Problem) (*numeric.Solution, error) {
		call--
		if call > 0 {
			return numeric.Bernstein{}.Solve(ctx, p, numeric.Settings{})
		}
		cancel()
		return claims(p, 0.25, 0.95), ctx.Err()
	}
	return ctx, checker.New(source(t, oneJump), checker.Settings{Engine: foreign{solve: solve}})
}

func TestAStoppedRunReturnsWhatItKnows(t *testing.T) {
	for _, c := range []struct {
		formula      string
		call         int
		lower, upper float64
		verdict      checker.Verdict
	}{
		{"P=?[F[0,5][0,4] b]", 1, 0.25, 0.95, ""},
		{"P>0.1[F[0,5][0,4] b]", 1, 0.25, 0.95, checker.True},
		{"P>0.5[F[0,5][0,4] b]", 1, 0.25, 0.95, checker.Unknown},
		{"2*P=?[F[0,5][0,4] b] + P=?[F<=1 b]", 1, 0.5, 2.9, ""},
		{"quantile(r, P>=0.5[F[0,9][0,r] b])", 2, 0, 8, ""},
	} {
		ctx, stopped := stopping(t, c.call)
		results, err := stopped.Check(ctx, must(parser.Formula(c.formula)))
		if !errors.Is(err, context.Canceled) || len(results) != 1 {
			t.Fatalf("%s: got %v and the error %v", c.formula, results, err)
		}
		r := results[0]
		if !(math.Abs(r.Lower-c.lower)+math.Abs(r.Upper-c.upper) < 1e-12) || r.Verdict != c.verdict || !r.Missed {
			t.Errorf("%s: got %s %s, want %s from %v to %v", c.formula, r.Verdict, show(r), c.verdict, c.lower, c.upper)
		}
	}

	ctx, stopped := stopping(t, 2)
	table, err := stopped.Quantiles(ctx, []checker.Quantity{{Time: 9}}, []float64{0.5, 0.9})
	if !errors.Is(err, context.Canceled) || len(table) != 1 || len(table[0]) != 2 ||
		math.IsInf(table[0][0][0].Upper, 1) || !math.IsInf(table[0][1][0].Upper, 1) {
		t.Errorf("got %+v and the error %v, want a bracket and then nothing", table, err)
	}
}

// In s=0 the chance is 0.86, and under the distribution 0.93.
func TestConditionsHoldStateByStateUnderADistribution(t *testing.T) {
	const low, high = "P>0.99[F<=1 b]", "P>0.5[F<=1 b]"
	model, settings := source(t, oneJump), checker.Settings{Initial: []float64{1, 1}}
	for formula, want := range map[string]checker.Verdict{
		"s=0 => " + low: checker.False, "s=0 => " + high: checker.True, "!(s=0 & " + high + ")": checker.False,
		"s=0 <=> " + low: checker.False, "(s=0) != " + high: checker.False,
		"s=0 ? " + low + " : " + high: checker.False,
		"s=0 & " + high + " | s=1":    checker.True, "s < P=?[F<=1 b]": checker.False,
	} {
		got := check(t, model, formula, settings)[0].Verdict
		if got != want {
			t.Errorf("%s is %s, want %s", formula, got, want)
		}
	}
	holds(t, "a number", check(t, model, "s=0 ? P=?[F b] : 0", settings)[0], 0.5)
}

func TestUnderflowGivesNoWrongVerdict(t *testing.T) {
	tiny := source(t, strings.Replace(oneJump, "s=0 : 3; [go] true : 1", "s=0 : 1e-260", 1))
	holds(t, "a tiny rate", check(t, tiny, "1e260 * R=?[C<=1000]", checker.Settings{})[0], 0.5)
	vanishing := source(t,
		strings.NewReplacer("-> 2", "-> 1e-200", "s=0 : 3; [go] true : 1", "[go] true : 1e-200").Replace(oneJump))
	for _, formula := range []string{"R>0[F b]", "R>0[C]", "R>0[C<=1]", "P=?[X b]*1e-200*1e-200 > 0"} {
		results, err := try(t, vanishing, formula, checker.Settings{})
		if err == nil && results[0].Verdict == checker.False {
			t.Errorf("%s is false", formula)
		}
	}
}

func TestABudgetUnderGIsWarnedOf(t *testing.T) {
	for formula, want := range map[string]bool{
		"P=?[G<=1,{1}<=2 !b]": true, "P=?[!b W{1}<=2 false]": true,
		"P=?[G<=1 !b]": false, "P=?[G<=1,{1}>2 false]": false,
	} {
		warned := false
		check(t, source(t, oneJump), formula, checker.Settings{Warn: func(string) { warned = true }})
		if warned != want {
			t.Errorf("%s: warned is %v", formula, warned)
		}
	}
}
