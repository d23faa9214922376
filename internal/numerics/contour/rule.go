package contour

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// The shares of the error allowed that go to each term of the contour engine's bound.
const (
	ruleShare      = 1.0 / 4
	omittedShare   = 1.0 / 4
	stoppingShare  = 1.0 / 8
	transientShare = 1.0 / 16 // for φ(0), and for the atom
)

// A rule is the quadrature for one point. Its letters are those of docs/bounds.md.
type rule struct {
	// c is ρ - r/t for each rate, scaled into [-1, 1].
	c []float64
	// The probability is (φ(0) ± atom)/2 - Σ weights[j]·Im φ(omegas[j]). Weight is the sum of the weights.
	omegas, weights []float64
	weight          float64
	// ruleError bounds the error of the midpoint rule with all its nodes, and omitted what those after the last add.
	ruleError, omitted float64
}

// newRule returns the rule for a budget, where mean is Λt.
func newRule(b joint.Budget, mean, epsilon float64) *rule {
	const largest = 1e100 // a node whose square is still finite
	top := len(b.Earned) - 1
	r := &rule{c: make([]float64, top+1)}
	scale := max(math.Abs(b.Left(0)), math.Abs(b.Left(top)), math.SmallestNonzeroFloat64)
	for class := range r.c {
		r.c[class] = -b.Left(class) / scale
	}
	if r.c[0] >= 0 || r.c[top] <= 0 {
		return r // the sum has one sign, and needs no integral
	}
	gamma := r.gamma()
	d, h := widestStep(mean*safe.FineMargin, gamma, ruleShare*epsilon) // the mean is rounded upward
	r.ruleError = safe.Margin * ruleShare * epsilon
	for j := 0.5; ; j++ {
		omega := math.Sin(d) * math.Sinh(j*h)
		weight := h / math.Tanh(j*h) / math.Pi
		r.omegas, r.weights = append(r.omegas, omega), append(r.weights, weight)
		r.weight += weight

		omitted := 1 / (math.Pi * gamma * omega)
		enough := omitted <= omittedShare*epsilon || omega > largest
		if enough && len(r.omegas)%kernel.Lanes == 0 {
			r.omitted = safe.Margin * omitted
			return r
		}
	}
}

// gamma is the least |c| that is not 0, or 1.
func (r *rule) gamma() float64 {
	least := 1.0
	for _, c := range r.c {
		if c != 0 {
			least = min(least, math.Abs(c))
		}
	}
	return least
}

// widestStep returns the half-width d of the strip that allows the longest step h,
// such that the rule's error (2/π)·Bκ/(exp(2πd/h) - 1) is at most allowed.
func widestStep(mean, gamma, allowed float64) (d, h float64) {
	// Any d up to widest is valid, and the best is found to a tenth.
	const widest, narrowest, shrink = 0.75, 1e-8, 0.9
	for try := widest; try > narrowest; try *= shrink {
		growth := math.Pow(math.Tan(try), 2) // G - 1
		logB := mean*growth + math.Log1p(growth)
		kappa := math.Log(4/(gamma*math.Sin(try))) + math.Asinh(1/math.Sin(try)) + 2.78
		exponent := logB + math.Log(2*kappa/(math.Pi*allowed)+1)
		step := 2 * math.Pi * try / exponent
		if step > h {
			d, h = try, step
		}
	}
	return d, h
}

// rounding bounds the effect of rounding on the rule's sum, when each node takes so many steps.
func (r *rule) rounding(steps, delta float64) float64 {
	const (
		// eta is the relative error of a node, or of c. The argument of sinh is at most 231, which magnifies its one rounding.
		eta = 256 * interval.Unit
		// A product with P adds 3δ to each part of a complex number, so 3√2δ to its modulus.
		stepDeltas = 5
		// An entry of D has 4 roundings in each part, and a complex product adds 3: √2·7, rounded up.
		factorRoundings = 16
	)
	factors := steps + 1
	ofSteps := factors * (stepDeltas*delta + factorRoundings*interval.Unit)
	ofNodes := math.Sqrt(factors) * eta
	ofWeights := float64(len(r.omegas)) * interval.Unit
	return r.weight * (ofSteps + ofNodes + ofWeights)
}

// factors returns 1/(1 - iωc) for each class of rate and each node of a batch.
func (r *rule) factors(batch int) []float64 {
	factors := kernel.NewBlock(len(r.c))
	for class, c := range r.c {
		for lane, omega := range r.omegas[batch*kernel.Lanes:][:kernel.Lanes] {
			x := omega * c
			kernel.SetLane(kernel.RowOf(factors, class), lane, complex(1/(1+x*x), x/(1+x*x)))
		}
	}
	return factors
}
