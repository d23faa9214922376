package invert

import (
	"errors"
	"math"
	"math/cmplx"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// All transforms here are from the usual tables.

// problem has one output, and costs the given seconds for each value.
func problem(outer Axis, seconds float64, f func(v, s complex128) complex128) Problem {
	return Problem{
		Outer: outer, Outputs: 1, Epsilon: 1e-4,
		Seconds: func(vs, ss []complex128) float64 { return seconds * float64(len(vs)*len(ss)) },
		Evaluate: func(vs, ss []complex128) (values []complex128, err error) {
			for _, v := range vs {
				for _, s := range ss {
					values = append(values, f(v, s))
				}
			}
			return values, nil
		},
	}
}

func solve(t *testing.T, p Problem) interval.Interval {
	t.Helper()
	values, err := Solve(&job.Job{Context: t.Context()}, p)
	if err != nil {
		t.Fatal(err)
	}
	return values[0]
}

func holds(t *testing.T, what string, got interval.Interval, want, err float64) {
	t.Helper()
	if !(got.Lower <= want && want <= got.Upper && interval.Excess(got) <= err) {
		t.Errorf("%s: got %v, want %v within %g", what, got, want, err)
	}
}

// step is the transform of a jump from 0 to 1 at 1.
func step(v, _ complex128) complex128 { return cmplx.Exp(-v) / v }

func TestSmoothFunctions(t *testing.T) {
	decay := problem(Axis{X: 2}, 0, func(v, _ complex128) complex128 { return 1 / (v + 1) })
	holds(t, "exp(-x)", solve(t, decay), math.Exp(-2), 1e-4)

	// Aliasing adds the value at 3X, which is 81 times as large.
	power := problem(Axis{X: 5}, 0, func(v, _ complex128) complex128 { return 24 / (v * v * v * v * v) })
	power.Degree, power.Outer.Least = 4, 256
	holds(t, "x⁴", solve(t, power), 625, 1e-4)
}

func TestAJumpAtThePoint(t *testing.T) {
	for side, want := range map[int]float64{1: 1, -1: 0} {
		p := problem(Axis{X: 1, Side: side, Reach: 1, Grain: math.Inf(1)}, 0, step)
		holds(t, "a known side", solve(t, p), want, 1e-4)
		holds(t, "an unknown side", solve(t, problem(Axis{X: 1}, 0.01, step)), want, 1)
	}
}

// The function is 1 - exp(-rate·(x-1)) beyond 1. From afar it looks like a jump.
func TestALayerIsNotSkipped(t *testing.T) {
	for _, rate := range []float64{3, 100, 1e4, 1e9} {
		layer := func(v, s complex128) complex128 { return step(v, s) * complex(rate, 0) / (v + complex(rate, 0)) }
		for _, after := range []float64{0, 1 / rate} {
			p := problem(Axis{X: 1 + after, Side: 1, Reach: 1, Grain: 1 / rate}, 0.002, layer)
			holds(t, "a layer", solve(t, p), -math.Expm1(-rate*after), 1)
		}
	}
}

func TestLeastShowsARipple(t *testing.T) {
	const frequency = 500
	sine := func(v, _ complex128) complex128 { return frequency / (v*v + frequency*frequency) }
	p := problem(Axis{X: 1, Least: TermsFor(1, 2*math.Pi/frequency)}, 0, sine)
	holds(t, "a sine", solve(t, p), math.Sin(frequency), 1e-4)

	p.Outer.Least = TermsFor(1, 1e-12)
	if _, err := Solve(&job.Job{Context: t.Context()}, p); !errors.Is(err, ErrTooMuchWork) {
		t.Errorf("a ripple beyond reach: got the error %v", err)
	}
}

// The function is Pr{min(T, t) ≤ x} for a unit exponential T, which jumps along x = t.
func TestTwoVariables(t *testing.T) {
	p := problem(Axis{X: 1}, 0, func(v, s complex128) complex128 { return (1 + 1/s) / (1 + s + v) / v })
	p.Inner, p.Slope = &Axis{X: 3}, 1
	holds(t, "a stopped clock", solve(t, p), -math.Expm1(-1), 1e-4)
}

func TestNoiseWidensTheResult(t *testing.T) {
	const noise = 1e-7
	p := problem(Axis{X: 1, Least: 256}, 0, func(v, _ complex128) complex128 {
		if imag(v) == 0 {
			return (1 + noise) / v
		}
		return 1 / v
	})
	p.Epsilon, p.Rounding = 1e-7, noise
	holds(t, "a constant", solve(t, p), 1, 0.01)
}

func TestWorkIsCountedAndLimited(t *testing.T) {
	j, meter := (&job.Job{Context: t.Context()}).Metered()
	if _, err := Solve(j, problem(Axis{X: 1}, 0.001, step)); err != nil {
		t.Fatal(err)
	}
	if spent := meter.Seconds(); !(stalledPatience/2 <= spent && spent <= stalledPatience) {
		t.Errorf("an error that never falls took %g s of work, want up to %d", spent, stalledPatience)
	}
}
