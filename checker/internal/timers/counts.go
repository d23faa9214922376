package timers

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"gonum.org/v1/gonum/floats"
)

// stepCounts is the distribution of the number of Poisson steps within a delay.
type stepCounts struct {
	// chance is that of n steps. There are at least two, and the last is negligible.
	chance, more []float64
	// relative bounds the error of each and of a sum over them, and missing the distance from the truth beyond that.
	relative, missing float64
}

// countSteps leaves out about so much. Its errors do not cover the rule, which only some delays need.
func countSteps(delay distribution.Named, rate, tail float64, rule distribution.Rule) *stepCounts {
	const share = 1e-4 // which leaves room for the factors by which timeDefect exceeds a tail
	c, points, weights := new(stepCounts), []float64{delay.A}, []float64{1}
	if delay.NeedsQuadrature() {
		// The Poisson weight of n is a peak of relative width 1/√n, which the rule's step resolves up to this n.
		const resolved = 8
		rule.Step /= math.Sqrt(max(1, rate*delay.Mean()/resolved))
		points, weights = delay.Nodes(rule)
	}
	total := floats.Sum(weights)
	for i, x := range points {
		w := poisson.New(rate*x, share*tail)
		c.chance = append(c.chance, make([]float64, max(w.Last()+1-len(c.chance), 0))...)
		floats.AddScaled(c.chance[w.First:][:len(w.P)], weights[i]/total, w.P)
		c.relative, c.missing = max(c.relative, w.Error), max(c.missing, 2*w.Tail)
	}
	if delay.Name == distribution.Uniform {
		c.addUniform(rate*exact.Float(exact.Sub(exact.Rat(delay.B), exact.Rat(delay.A))), share*tail)
	}
	for last := len(c.chance) - 1; last > 1 && c.chance[last-1] < share*tail; last-- {
		c.chance, c.missing = c.chance[:last], c.missing+2*c.chance[last]
	}
	// The twin goes on counting beyond the last, with chances that fall.
	c.missing += 2 * c.chance[len(c.chance)-1]
	c.relative += float64(len(c.chance)+2) * interval.Unit
	return c
}

// addUniform adds the steps within a uniform share of a time that holds so many on average.
// The chance of j of them is that of more than j in the whole time, over the mean.
func (c *stepCounts) addUniform(mean, tail float64) {
	whole := poisson.New(mean, tail*min(mean, 1))
	sum, more := make([]float64, len(c.chance)+whole.Last()+1), 0.0
	for j := whole.Last() - 1; j >= 0; j-- {
		more += whole.At(j + 1)
		floats.AddScaled(sum[j:][:len(c.chance)], more/mean, c.chance)
	}
	c.chance = sum
	c.relative += 2*whole.Error + 4*interval.Unit // its weights, the sums, the mean and a product
	c.missing += 3*whole.Tail*float64(whole.Last()+1)/mean + safe.Underflow
}

// beyond returns the chance of more than n steps, for each n but the last. Over the rate, that is the mean time after just n.
func (c *stepCounts) beyond() []float64 {
	if c.more == nil {
		c.more = make([]float64, len(c.chance)-1)
		for n, sum := len(c.more)-1, 0.0; n >= 0; n-- {
			sum += c.chance[n+1]
			c.more[n] = sum
		}
	}
	return c.more
}

// hazards returns the rate of firing after each number of steps but the last.
func (c *stepCounts) hazards(rate float64) (hazards []float64) {
	for n, more := range c.beyond() {
		hazards = append(hazards, rate*(c.chance[n]/more))
	}
	return hazards
}

// timeDefect bounds what the missing chance does to the mean number of steps, and so to any other count of a period.
func (c *stepCounts) timeDefect() float64 { return 2 * float64(len(c.chance)+1) * c.missing }
