package contour

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain/chaintest"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

func leaving(t *testing.T, budget, epsilon float64) *plan {
	q, _ := chaintest.Leaving(budget)
	points := []joint.Point{{Time: 3, Reward: budget}}
	return newPlan(&joint.Task{Job: &job.Job{Context: t.Context()}, Question: q, Points: points, Epsilon: epsilon})
}

// For S = c₀X₀ + c₁X₁ the integral is ½ - Pr{S ≤ 0}, or ½ - |c₀|/(|c₀| + c₁). With Λt = 2,
// B exceeds the G² that two factors need. Each of the rule's two errors is measured apart.
func TestTheRulesErrorsAreWithinTheirBounds(t *testing.T) {
	for _, epsilon := range []float64{0.5, 1e-2, 1e-5} {
		for _, reward := range []float64{0.01, 1, 2.5} {
			p := leaving(t, reward, 0.5)
			r := newRule(p.Budget(p.Points[0]), 2, epsilon)
			term := func(omega float64) float64 {
				return imag(1 / (complex(1, -omega*r.c[0]) * complex(1, -omega*r.c[1])))
			}
			kept, omitted := 0.0, 0.0
			for j, omega := range r.omegas {
				kept += r.weights[j] * term(omega)
			}
			d, h := widestStep(2*(1+1e-9), r.gamma(), ruleShare*epsilon)
			for x := (float64(len(r.omegas)) + 0.5) * h; x < 100; x += h {
				omitted += h / math.Tanh(x) / math.Pi * term(math.Sin(d)*math.Sinh(x))
			}
			actual := math.Abs(kept + omitted - (0.5 + r.c[0]/(r.c[1]-r.c[0])))
			if !(actual <= r.ruleError && math.Abs(omitted) <= r.omitted) {
				t.Errorf("ε = %g, r = %g: the rule is off by %g with a bound of %g, and omits %g with a bound of %g",
					epsilon, reward, actual, r.ruleError, omitted, r.omitted)
			}

			// The step must meet the inequality of docs/bounds.md.
			g := 1 / math.Pow(math.Cos(d), 2)
			kappa := math.Log(4/(r.gamma()*math.Sin(d))) + math.Asinh(1/math.Sin(d)) + 2.78
			bound := 2 / math.Pi * g * math.Exp(2*(g-1)) * kappa / math.Expm1(2*math.Pi*d/h)
			if !(bound <= r.ruleError && d <= 0.75) {
				t.Errorf("ε = %g: d = %g and h = %g prove only %g, not %g", epsilon, d, h, bound, r.ruleError)
			}
		}
	}
}

// The true errors lie far below the bound, so only its width can show a lost term.
// The terms are those of docs/bounds.md. The first three weigh most at the coarse tolerance, and rounding at the fine one.
func TestTheContourIntervalHoldsEveryTerm(t *testing.T) {
	for _, epsilon := range []float64{1e-2, 1e-15} {
		plan := leaving(t, 1, epsilon)
		r := plan.rules[plan.Points[0]]
		weights := poisson.New(plan.rate*3, epsilon/8/r.weight/4)
		steps, nodes, u := float64(weights.Last()+1), float64(len(r.omegas)), interval.Unit
		terms := []float64{
			epsilon / 4,
			1 / (math.Pi * r.gamma() * r.omegas[len(r.omegas)-1]),
			epsilon / 8,
			r.weight * (2*weights.Tail + weights.Error),
			r.weight * steps * (5*plan.Delta() + 16*u),
			r.weight * math.Sqrt(steps) * 256 * u,
			r.weight * nodes * u * (1 + float64(len(weights.P))/8),
		}
		want := 0.0
		for _, term := range terms {
			want += term
		}
		s, err := plan.solve()
		if err != nil {
			t.Fatal(err)
		}
		_, slack, _ := plan.integrate(plan.stepMatrix(), r, 3)
		if got := s[0][0]; !(slack >= want*(1-1e-9) && got.Value-got.Lower >= slack) {
			t.Errorf("ε = %g: the slack is %g and the interval %v, but the terms %g add up to %g", epsilon, slack, got, terms, want)
		}
	}
}
