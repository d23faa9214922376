package regen

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/querytest"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// These tests call the solver directly, so no simulation can cover for it.

type arc = querytest.Arc

// With one state that is left at rate 2, fired is the delay's Laplace transform,
// which package distribution finds in closed form or along a turned ray.
func TestKernelsAreLaplaceTransforms(t *testing.T) {
	for _, delay := range []distribution.Named{
		{Name: distribution.Dirac, A: 1}, {Name: distribution.Uniform, A: 0.5, B: 2}, {Name: distribution.Erlang, A: 3, B: 5},
		{Name: distribution.Weibull, A: 1, B: 0.1}, {Name: distribution.Weibull, A: 2, B: 1.5}, {Name: distribution.Weibull, A: 1, B: 300},
	} {
		for _, s := range []complex128{0, 1, 0.5 + 200i} {
			a, one := newSeries(1, 1, 1).shift(-2), newSeries(1, 1, 1).shift(1)
			newKernel, horizon := shiftedKernel, 20.0
			if s == 0 {
				newKernel, horizon = directKernel, math.Inf(1)
			}
			fired, during := newKernel(a, delay, resolution{horizon: horizon, frequency: imag(s)})(s, one)
			want := delay.Transform(2 + s)
			if !(cmplx.Abs(fired[0].Data[0]-want) < quadratureError && cmplx.Abs(during[0].Data[0]-(1-want)/(2+s)) < 1e-8) {
				t.Errorf("%v at %v: got %v and %v, want %v", delay, s, fired[0].Data[0], during[0].Data[0], want)
			}
		}
	}
}

// After a timer of 10, state 1 is left at a high rate. The chances are those of that one step.
func TestAFastStepAfterATimer(t *testing.T) {
	for _, rate := range []float64{10, 100} {
		m := querytest.Model([]distribution.Named{{Name: distribution.Dirac, A: 10}}, make([]float64, 3),
			arc{To: 1, Rate: 1, Event: 1}, arc{From: 1, To: 2, Rate: rate})
		q := querytest.Question(t, m, query.Until, 2, 10+1/rate)
		q.Epsilon = 1e-2
		querytest.Holds(t, Solver{m}, q, -math.Expm1(-1), 1e-2)

		// At this tolerance the spike's area would pass for nothing.
		q = querytest.Question(t, m, query.Until, 1, 10+1/rate)
		q.Windows[0].Time.Low, q.Epsilon = 10+1/rate, 0.2
		querytest.Holds(t, Solver{m}, q, math.Exp(-1), 0.2)
	}
}

// A repair takes 1, so less than 2.5 is lost exactly when at most 2 failures come in an uptime of 97.5.
func TestUptimeWithAFixedRepair(t *testing.T) {
	const fail, uptime = 0.02, 97.5
	m := querytest.Model([]distribution.Named{{Name: distribution.Dirac, A: 1}}, []float64{1, 0},
		arc{To: 1, Rate: fail}, arc{From: 1, Rate: 1, Event: 1})
	q := querytest.Question(t, m, query.Until, 0)
	q.Goal, q.Windows[0] = q.Stay, query.Window{Time: span.At(100), Reward: span.Above(uptime, false)}
	const mean = fail * uptime
	querytest.Holds(t, Solver{m}, q, math.Exp(-mean)*(1+mean+mean*mean/2), 1e-4)
}

// Work of 3 is interrupted at rate 0.5, each time for one delay, so its mean time is 3 plus 1.5 delays.
func TestMeanCompletionTime(t *testing.T) {
	for _, delay := range []distribution.Named{{Name: distribution.Uniform, A: 1, B: 5}, {Name: distribution.Weibull, A: 1, B: 0.3}} {
		m := querytest.Model([]distribution.Named{delay}, []float64{1, 0}, arc{To: 1, Rate: 0.5}, arc{From: 1, Rate: 1, Event: 1})
		q := querytest.Question(t, m, query.CompletionMoments, 0)
		q.Work, q.Order = distribution.Named{Name: distribution.Dirac, A: 3}, 1
		querytest.Holds(t, Solver{m}, q, 3+1.5*delay.Mean(), 1e-4)
	}
}
