package checker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

// slowGoal leaves s=0 at rate 3, earning 5 until then and 2 afterwards.
const slowGoal = `ctmc module m s : [0..1]; [] s=0 -> 3 : (s'=1); endmodule rewards s=0 : 5; s=1 : 2; endrewards`

// oneVisit stays in each of s=0 and s=1 for a time of rate 1, and earns 1 in s=1 only.
const oneVisit = `ctmc module m s : [0..2]; [] s<2 -> (s'=s+1); endmodule rewards s=1 : 1; endrewards`

// flipping switches at rate 1, and pays 1 each time that it goes on.
const flipping = `ctmc module m on : bool; [on] !on -> (on'=true); [] on -> (on'=false); endmodule
	rewards "starts" [on] true : 1; endrewards rewards "time" true : 2; endrewards`

// The expected values are closed forms, in the time T of the first jump.
func TestLowerBoundsAreProved(t *testing.T) {
	between := func(from, to float64) float64 { return math.Exp(-3*from) - math.Exp(-3*to) }
	for _, c := range []struct {
		model, formula string
		want           float64
	}{
		{slowGoal, "P=?[F<=2,{1}>=7 s=1]", between(1, 2)},        // Y(2) = 4 + 3T
		{slowGoal, "P=?[F[1,2][0,3.5] s=1]", between(0, 0.5)},    // Y(1) = 2 + 3T
		{slowGoal, "P=?[F[1,2][0,7] s=1]", between(0, 1.4)},      // Y(T) = 5T
		{slowGoal, "P=?[F[0,2][7,8] s=1]", between(1, 1.6)},      // both ends
		{slowGoal, "P=?[F<=1,{1}>=5 s=0]", math.Exp(-3)},         // an atom at the window's end
		{slowGoal, "P=?[F<1,{1}>=5 s=0]", 0},                     // which is left out
		{slowGoal, "P=?[F>=1,{1}<=5 s=0]", math.Exp(-3)},         // an atom at its start
		{slowGoal, "P=?[F>1,{1}<=5 s=0]", 0},                     // which is left out
		{slowGoal, "P=?[G<=2,{1}>=7 s=0]", 1 - between(1, 2)},    // the complement
		{oneVisit, "P=?[F{1}>=2 s=1]", math.Exp(-2)},             // no time bound
		{oneVisit, "P=?[F>=1,{1}>0 s=1]", 2 * math.Exp(-1)},      // the visit lasts until 1
		{flipping, "P=?[F<=3,{1}>=2 on]", 1 - poissonUpTo(3, 2)}, // three flips
		{flipping, "P=?[F[1,2][0,1] on]", math.Exp(-1) * (2 - math.Exp(-1))},
		{flipping, `P=?[F<=1,{"time"}>=1 on]`, 1 - (1+math.Exp(-1))/2*math.Exp(-0.5)},
	} {
		r := check(t, source(t, c.model), c.formula, checker.Settings{})[0]
		holds(t, c.formula, r, c.want)
		if r.Bound != numeric.Proved {
			t.Errorf("%s is %s, not proved", c.formula, show(r))
		}
	}
}

// The goal is visited again and again, so these windows have no proof. A path that never leaves s=0
// earns exactly 1 by time 1, with the chance e⁻⁵. That is all that an open end changes.
func TestTheGridRespectsOpenTimeBounds(t *testing.T) {
	model := source(t, `ctmc module m s : [0..1]; [] s=0 -> 5 : (s'=1); [] s=1 -> 1 : (s'=0); endmodule
		rewards s=0 : 1; endrewards`)
	grid := checker.Settings{Engine: numeric.Discretization{}}
	for open, closed := range map[string]string{
		"P=?[F>1,<=2,{1}<=1 s=0]":   "P=?[F>=1,<=2,{1}<=1 s=0]",
		"P=?[F>=0.5,<1,{1}>=1 s=0]": "P=?[F>=0.5,<=1,{1}>=1 s=0]",
	} {
		without, with := check(t, model, open, grid)[0], check(t, model, closed, grid)[0]
		if gap := with.Value - without.Value; !(math.Abs(gap-math.Exp(-5)) < 2e-4) {
			t.Errorf("%s is %s, and %s is %s; want them e⁻⁵ apart", open, show(without), closed, show(with))
		}
	}
}

// Whole numbers make ties between the two windows common.
func TestTiedWindowsOnTheGridAgreeWithSimulation(t *testing.T) {
	eachSketch(t, 25**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		for state := range s.rewards {
			s.rewards[state] = float64(rng.IntN(4)) / 2
		}
		s.rewards[0], s.b[0] = 1, true
		for k := range s.arcs {
			s.arcs[k].rate /= 4
		}
		equal := func() string { return []string{"", "="}[rng.IntN(2)] }
		model := s.build(t, nil, 1)
		for _, reward := range []string{"<%s1", ">%s2", "<%s0"} {
			text := fmt.Sprintf("P=?[a U>%s%d,<%s2,{1}"+reward+" b]", equal(), rng.IntN(2), equal(), equal())
			got := check(t, model, text, checker.Settings{Engine: numeric.Discretization{}, Epsilon: 5e-3})[0]
			agree(t, text, got, check(t, model, text, simulated(0.03))[0])
		}
	})
}

// The path earns before its one visit, so a flag must record the visit. It is lost if the path
// leaves s=0, the first state of the flagged copy, or if the path starts in the goal.
func TestAVisitIsRemembered(t *testing.T) {
	const body = `[] s=1 -> (s'=0); [] s=0 -> (s'=2); endmodule rewards s=1 : 1; s=0 : 1; endrewards`
	for start, want := range map[int]float64{0: math.Exp(-1), 1: 2*math.Exp(-1) - math.Exp(-3)} {
		// From s=1 the path must enter s=0 by time 3, and not have left it by time 1.
		model := source(t, fmt.Sprintf("ctmc module m s : [0..2] init %d; %s", start, body))
		results := check(t, model, "P=?[F<=3,{1}>=1 s=0]", checker.Settings{})
		holds(t, fmt.Sprint("from s=", start), results[0], want)
	}
	// Here the goal is the first state, and is left and entered again for free.
	model := source(t, `ctmc module m s : [0..2] init 2; [] s=2 -> (s'=0); [] s=0 -> (s'=1); [] s=1 -> (s'=0); endmodule
		rewards s!=1 : 1; endrewards`)
	const text = "P=?[F<=2,{1}>=1.5 s=0]"
	agree(t, text, check(t, model, text, checker.Settings{})[0], check(t, model, text, simulated(0.01))[0])
}

// simplify bends a random model so that some reduction is likely to apply.
func (s sketch) simplify(rng *rand.Rand) sketch {
	switch rng.IntN(4) {
	case 0: // no way back
		s.arcs = slices.DeleteFunc(s.arcs, func(a arc) bool { return a.to < a.from })
	case 1: // only the goal earns
		for state := range s.rewards {
			if !s.b[state] {
				s.rewards[state] = 0
			}
		}
		for k, a := range s.arcs {
			if !s.b[a.to] {
				s.arcs[k].impulse = 0
			}
		}
	case 2:
		clear(s.rewards)
	}
	return s
}

// bound spells a random one, with open ends too.
func bound(rng *rand.Rand, most float64) string {
	if rng.IntN(2) == 0 {
		return interval(rng, most)
	}
	return fmt.Sprint([]string{"<", "<=", ">", ">="}[rng.IntN(4)], tenths(rng, most))
}

func TestReducedWindowsAgreeWithSimulation(t *testing.T) {
	for _, impulses := range []bool{false, true} {
		eachSketch(t, 40**more, impulses, func(t *testing.T, s sketch, rng *rand.Rand) {
			model := s.simplify(rng).build(t, nil, 1)
			for _, path := range []string{"a U%s b", "F%s b", "F%s b", "G%s !b", "F%s true"} {
				text := "P=?[" + fmt.Sprintf(path, bound(rng, 2)+",{1}"+bound(rng, 3)) + "]"
				got := check(t, model, text, checker.Settings{Epsilon: 5e-3})[0]
				if got.Bound == numeric.Proved {
					agree(t, text, got, check(t, model, text, simulated(0.02))[0])
				}
			}
		})
	}
}

func TestHugeBudgets(t *testing.T) {
	const loop = `ctmc module m s : [0..3]; [go] s=0 -> (s'=1); [] s=1 -> 2 : (s'=0) + 3 : (s'=2) + 1 : (s'=3);
		endmodule rewards s=0 : 3; [go] true : 0.5; endrewards`
	for formula, want := range map[string]float64{
		"P=?[F{1}<=1e12 s=2]":                0.75,
		"P=?[F<=1e12,{1}<=1e12 s=2]":         0.75,
		"P=?[F{1}>=1e12 s=2]":                0,
		"quantile(r, P>=1[F{1}<=r s>=2])":    math.Inf(1),
		"quantile(t, P>=1[F[0,t][0,9] s=1])": math.Inf(1),
		"quantile(r, P>0[F{1}<=r s=2])":      0.5,
	} {
		holds(t, formula, check(t, source(t, loop), formula, checker.Settings{})[0], want)
	}
	steps := source(t, `ctmc module m s : [0..3]; [go] s<3 -> (s'=s+1); endmodule rewards [go] true : 0.7; endrewards`)
	holds(t, "the most that is paid", check(t, steps, "quantile(r, P>=1[F{1}<=r s=3])", checker.Settings{})[0], 2.1)
}

// An impulse as large as a window with open ends jumps over it. One closed end catches the path.
func TestAnImpulseMayJumpOverAWindow(t *testing.T) {
	model := source(t, `ctmc module m s : [0..1]; [go] s=0 -> (s'=1); endmodule rewards [go] true : 1; endrewards`)
	for window, want := range map[string]float64{">0,{1}<1": 0, ">0,{1}<=1": -math.Expm1(-2), ">=0,{1}<1": 1} {
		holds(t, window, check(t, model, "P=?[F<=2,{1}"+window+" true]", checker.Settings{})[0], want)
	}
}

// The first jump comes early, but the goal goes on earning: Y(t) = 2t + 3T.
func TestAPathThatStillEarnsHasNotEnded(t *testing.T) {
	const text = "P=?[F=5000,{1}<=10001 s=1]"
	holds(t, text, check(t, source(t, slowGoal), text, checker.Settings{})[0], -math.Expm1(-1))
}

// The windows of one formula share their work, whichever of their four ends differ.
func TestWindowsTogetherGetWhatEachGetsAlone(t *testing.T) {
	eachSketch(t, 24**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		if s = s.simplify(rng); rng.IntN(2) == 0 {
			clear(s.rewards)
		}
		var formulas []logic.Expr
		for k := range 16 {
			text := fmt.Sprintf("P=?[a U[%v,%v][%v,%v] b]", 0.5*float64(k>>3), 1+k>>2&1, 0.3*float64(k&1), 1+k>>1&1)
			formulas = append(formulas, must(parser.Formula(text)))
		}
		model, settings := s.build(t, nil, 1), checker.Settings{Epsilon: 5e-3}
		for results, err := range checker.New(model, settings).CheckAll(t.Context(), formulas) {
			if text := formulas[0].String(); must(results, err)[0].Bound == numeric.Proved {
				agree(t, text, results[0], check(t, model, text, settings)[0])
			}
			formulas = formulas[1:]
		}
	})
}
