package search

import (
	"errors"
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// problem asks where f reaches a target. Like a real solver, it is only as sure as it was asked to be.
func problem(f func(x float64) float64, target float64, calls *int) Crossing {
	const usual = 1e-3
	return Crossing{
		Target: target, Guess: 1, Most: 1e15,
		Tolerance: func(x float64) float64 { return 1e-6 * max(1, x) },
		Errors:    func() (float64, float64) { return usual, 1e-15 },
		Evaluate: func(xs []float64, epsilon float64, _ query.Runs) (probes []Probe, err error) {
			*calls++
			if epsilon == 0 {
				epsilon = usual
			}
			for _, x := range xs {
				p := Probe{X: x, Y: f(x)}
				if math.Abs(p.Y-target) > epsilon {
					p.Side = int(math.Copysign(1, p.Y-target))
				}
				probes = append(probes, p)
			}
			return probes, nil
		},
	}
}

func exponential(x float64) float64 { return -math.Expm1(-x) }

// The expected points are those of the inverse functions.
func TestLeastBracketsTheCrossingInFewRounds(t *testing.T) {
	for name, c := range map[string]struct {
		f            func(float64) float64
		target, want float64
		rounds       int
	}{
		"smooth":  {exponential, 0.5, math.Ln2, 10},
		"flat":    {exponential, 1 - 1e-6, -math.Log(1e-6), 25},
		"far":     {func(x float64) float64 { return exponential(x / 1e9) }, 0.5, 1e9 * math.Ln2, 30},
		"near":    {func(x float64) float64 { return exponential(x * 1e4) }, 0.5, math.Ln2 / 1e4, 10},
		"jump":    {func(x float64) float64 { return math.Floor(x / 2.7) }, 0.5, 2.7, 12},
		"at once": {func(float64) float64 { return 1 }, 0.5, 0, 1},
	} {
		calls := 0
		got, err := Least(problem(c.f, c.target, &calls))
		narrow := got.Upper-got.Lower <= 1e-6*max(1, got.Upper)
		if err != nil || !(got.Lower <= c.want && c.want <= got.Upper) || !narrow || calls > c.rounds {
			t.Errorf("%s: got %v, %v in %d rounds, want %v", name, got, err, calls, c.want)
		}
		if name == "jump" && got.Value != c.want {
			t.Errorf("the jump is placed at %v, want %v", got.Value, c.want)
		}
	}
}

func TestLeastGivesUpOnATargetThatIsNeverSurelyReached(t *testing.T) {
	for _, target := range []float64{1, 2} {
		got, err := Least(problem(exponential, target, new(int)))
		if err != nil || !math.IsInf(got.Upper, 1) || math.IsInf(got.Lower, 1) {
			t.Errorf("target %v: got %v, %v, want an interval without an end", target, got, err)
		}
	}
}

func TestLeastKeepsItsBracketWhenStopped(t *testing.T) {
	calls, stop := 0, errors.New("stopped")
	p := problem(exponential, 0.5, &calls)
	evaluate := p.Evaluate
	p.Evaluate = func(xs []float64, epsilon float64, runs query.Runs) ([]Probe, error) {
		if calls == 1 {
			return nil, stop
		}
		return evaluate(xs, epsilon, runs)
	}
	got, err := Least(p)
	if err != stop ||
		(interval.Interval{Lower: got.Lower, Upper: got.Upper} != interval.Interval{Lower: 0.5, Upper: 1}) {
		t.Errorf("got %v, %v, want 0.5 to 1 and the error", got, err)
	}
}
