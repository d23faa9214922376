package checker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A sketch is a small model with the labels a and b, from which variants are built.
type sketch struct {
	rewards []float64
	a, b    []bool
	arcs    []arc
}

type arc struct {
	from, to      int
	rate, impulse float64
}

// draw makes a model with loops, parallel transitions, absorbing states, and
// rewards that often coincide or are 0.
func draw(rng *rand.Rand, impulses bool) sketch {
	pick := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
	n := 2 + rng.IntN(5)
	var s sketch
	for state := range n {
		s.rewards = append(s.rewards, pick(0, 0, 0.5, 1, 1, 2.3, 3))
		s.a, s.b = append(s.a, state == 0 || rng.IntN(4) > 0), append(s.b, state == n-1 || rng.IntN(5) == 0)
		for k := rng.IntN(4); k > 0 || state == 0 && len(s.arcs) < 2; k-- {
			a := arc{state, rng.IntN(n), 0.1 * float64(1+rng.IntN(25)), 0}
			if impulses {
				a.impulse = pick(0, 0, 0.1, 0.3, 1)
			}
			s.arcs = append(s.arcs, a)
		}
	}
	return s
}

// build numbers state i as order[i], and measures time in a unit so many times longer.
func (s sketch) build(t testing.TB, order []int, unit float64) *models.Model {
	t.Helper()
	at := func(state int) int {
		if order == nil {
			return state
		}
		return order[state]
	}
	b := models.NewBuilder(len(s.rewards))
	b.AddLabel("a")
	b.AddLabel("b")
	b.AddLabel("init", at(0))
	for state, reward := range s.rewards {
		b.SetRewardRate(at(state), reward*unit)
		for name, set := range map[string][]bool{"a": s.a, "b": s.b} {
			if set[state] {
				b.AddLabel(name, at(state))
			}
		}
	}
	for _, a := range s.arcs {
		b.AddTransition(at(a.from), at(a.to), a.rate*unit, a.impulse)
	}
	model, err := b.Build()
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// eachSketch runs a seeded test on so many models.
func eachSketch(t *testing.T, count int, impulses bool, test func(t *testing.T, s sketch, rng *rand.Rand)) {
	for seed := range count {
		rng := rand.New(rand.NewPCG(uint64(seed), 2005))
		s := draw(rng, impulses)
		if !t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { test(t, s, rng) }) {
			t.Logf("the model: %+v", s)
		}
	}
}

// tenths returns a multiple of 0.1 from 0 to most, so that bounds often meet atoms.
func tenths(rng *rand.Rand, most float64) float64 { return float64(rng.IntN(int(most*10)+1)) / 10 }

func source(t testing.TB, text string) *models.Model {
	t.Helper()
	s, err := load.Text("test.sm", text)
	if err != nil {
		t.Fatal(err)
	}
	model, err := s.Build(t.Context(), load.Options{Lazy: true})
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func try(t testing.TB, model *models.Model, text string, settings checker.Settings) ([]checker.Result, error) {
	t.Helper()
	formula, err := parser.Formula(text)
	if err != nil {
		t.Fatal(err)
	}
	return checker.Check(t.Context(), model, formula, settings)
}

func check(t testing.TB, model *models.Model, text string, settings checker.Settings) []checker.Result {
	t.Helper()
	results, err := try(t, model, text, settings)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return results
}

func show(r checker.Result) string {
	return fmt.Sprintf("%.12g in [%.12g, %.12g] (%s, %s)", r.Value, r.Lower, r.Upper, r.Bound, r.Engine)
}

// agree requires two intervals to overlap, and both to have met their error.
func agree(t testing.TB, what string, a, b checker.Result) {
	t.Helper()
	if !(a.Lower <= b.Upper && b.Lower <= a.Upper) || a.Missed || b.Missed {
		t.Errorf("%s: %s, but also %s", what, show(a), show(b))
	}
}

// holds requires an interval to meet its error and to hold a value that is itself good to 1e-13.
func holds(t testing.TB, what string, r checker.Result, want float64) {
	t.Helper()
	slack := 1e-13 * min(math.Abs(want), 1e300)
	if !(r.Lower-slack <= want && want <= r.Upper+slack) || r.Missed || !r.HasValue {
		t.Errorf("%s: got %s, want %.12g", what, show(r), want)
	}
}

// simulated is the independent check. At this confidence it misleads once in ten million times.
func simulated(epsilon float64) checker.Settings {
	return checker.Settings{Simulate: true, Epsilon: epsilon, Confidence: 1 - 1e-7, Seed: 1}
}
