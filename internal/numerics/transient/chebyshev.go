package transient

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A chebyshev expands exp(z(P - I))·x in Chebyshev polynomials of P, which takes
// about √z products in place of z. "Chebyshev steps" in docs/stiff.md has the bound.
// Time is counted in steps of the uniformized chain.
type chebyshev struct {
	*analysis
	series *sparse.Chebyshev
	places []int32

	// now is the time of the series' first vector, and err that vector's error.
	now, err float64
	// norm is that vector's, and falling says that it may yet die away before rounding has used up the tolerance.
	norm    float64
	falling bool
	// length is that of the next step, and pace the latest work per unit of time.
	length, pace float64
	// longestStep keeps the steps well below one that has failed. It grows again by the share recovery.
	longestStep, recovery float64
	// passed is the integral up to now at the focus, with its error.
	passed    []float64
	passedErr float64
	results   [][]interval.Interval
}

// The control of the steps, which affects only the work. It was tuned on the benchmark's QComp rows.
const (
	// firstLength is short enough for most chains, and long enough to show their hump.
	firstLength = 1024
	// Below leastLength a step takes about as many products as uniformization.
	leastLength = 48
	// One step is at most lengthChange times as long or as short as the last.
	lengthChange  = 6
	firstRecovery = 0.7
)

// weightRoundings is what a term of the sum meets besides the additions: its weight, the doubling, the
// product, the two roundings of the time, and the division by Λ, with two to spare.
const weightRoundings = 8

// chebyshevProducts is about the number of products in one step of some length.
func chebyshevProducts(length float64) float64 { return 7*math.Sqrt(length) + 10 }

// plainRounding is the rounding per unit of time if the vectors do not grow.
func (c *chebyshev) plainRounding() float64 {
	return (uniformize.StepDeltas*c.delta + interval.Unit) * c.norm
}

func newChebyshev(t *analysis) *chebyshev {
	c := &chebyshev{analysis: t, length: firstLength, recovery: firstRecovery, results: make([][]interval.Interval, len(t.times))}
	c.norm, c.falling, c.longestStep = t.most, true, math.Inf(1)
	const usualSteps = 4
	c.pace = usualSteps * chebyshevProducts(t.longest/usualSteps) / t.longest
	return c
}

func (c *chebyshev) plan(team *job.Team) (*cost.Plan[table], error) {
	if math.IsInf(c.seconds(), 1) {
		return nil, cost.Unsuitable("their rounding would be too large")
	}
	return &cost.Plan[table]{Seconds: c.seconds(), Run: func() (table, error) { return c.run(team) }}, nil
}

// seconds predicts the time that the steps still need, which is infinite if they are out of the question.
func (c *chebyshev) seconds() float64 {
	// Rounding grows with the horizon as in uniformization, unless the vector dies away.
	ahead := c.longest - c.now
	if c.falling {
		ahead = min(ahead, 2*c.length)
	}
	if c.length < leastLength || !(c.plainRounding()*ahead <= (c.tolerance-c.err)/4) {
		return math.Inf(1)
	}
	return cost.ChebyshevStep * c.stepSeconds * c.pace * (c.longest - c.now)
}

// run goes on from where it last paused. It pauses if it finds itself much slower than predicted.
func (c *chebyshev) run(team *job.Team) ([][]interval.Interval, error) {
	if c.series == nil {
		c.series = c.matrix.Chebyshev(team, c.Value)
		c.passed = make([]float64, len(c.Focus))
		for _, s := range c.Focus {
			c.places = append(c.places, c.matrix.Place(s))
		}
	}
	const patience = 3
	allowed := patience*c.seconds()/(cost.ChebyshevStep*c.stepSeconds) + 4*chebyshevProducts(firstLength)
	for slices.ContainsFunc(c.results, func(r []interval.Interval) bool { return r == nil }) {
		if allowed < 0 || math.IsInf(c.seconds(), 1) {
			return nil, cost.ErrRevised
		}
		if err := c.step(); err != nil {
			return nil, err
		}
		allowed -= float64(c.series.Steps)
	}
	return c.results, nil
}

// A reading sums the series at the focus for one time within a step.
type reading struct {
	time    int // an index, or -1 for the integral over the whole step
	length  float64
	weights []float64
	sums    []float64
}

func (c *chebyshev) readings(length float64, whole besselWeights) []reading {
	var readings []reading
	add := func(time int, length float64, w besselWeights) {
		weights := w.b
		if c.cumulative {
			weights = w.integral
		}
		readings = append(readings, reading{time, length, weights, make([]float64, len(c.places))})
	}
	for k, t := range c.times {
		if part := c.rate*t - c.now; c.results[k] == nil && part <= length {
			add(k, part, newBessel(part, len(whole.b)))
		}
	}
	if c.cumulative {
		add(-1, length, whole)
	}
	return readings
}

// read adds the current vector to the readings.
func (c *chebyshev) read(readings []reading) {
	k := c.series.Steps
	for _, r := range readings {
		weight := r.weights[k] * float64(min(k+1, 2))
		for i, place := range c.places {
			r.sums[i] += weight * c.series.X[place]
		}
	}
}

// step tries one step, and sets the length of the next.
func (c *chebyshev) step() error {
	length := c.length
	if left := c.longest - c.now; left <= 1.25*length {
		length = left
	}
	w := newBessel(length, besselTerms(length))
	readings := c.readings(length, w)
	// Rounding gets half of the tolerance. More terms are cheap, so truncation gets little.
	share := length / (c.longest - c.now)
	plain := c.plainRounding() * length
	roundingLimit := max((c.tolerance-c.err)/2*share, 2*plain)
	// On a long step a lower hump costs little, and often saves the checker a second try.
	const modestShare, modestHump = 1.0 / 32, 20
	if length > firstLength {
		roundingLimit = min(roundingLimit, max(modestShare*roundingLimit, modestHump*plain))
	}
	truncationLimit := c.tolerance / 1024 * max(length/c.longest, 1.0/64)

	norm := c.series.Restart(w.b[0])
	c.read(readings)
	// sizes bounds Σ weight·‖vₖ‖ for any time within the step.
	rounding, sizes := 0.0, norm
	for k := 0; k+1 < len(w.b) && rounding <= roundingLimit; k++ {
		if k%16 == 0 {
			done := c.now + length*min(float64(k)/chebyshevProducts(length), 1)
			if err := c.job.Step(transientTask, done/c.longest); err != nil {
				return err
			}
		}
		next := c.series.Next(2 * w.b[k+1])
		c.read(readings)
		// vₖ₊₁ = 2Pvₖ - vₖ₋₁ doubles the 3δ and the floor of a product, and the difference rounds twice.
		defect := 2*(uniformize.StepDeltas*c.delta*norm+2*kernel.Floor) + sumRounding*next
		rounding += w.integral[k] * defect
		sizes += 2 * w.tail[k+1] * max(next-norm, 0)
		// The residual is that of the sum up to vₖ, and the term after it counts as an error.
		truncation := w.integral[k+1]*norm + (w.integral[k]+2*w.tail[k+1])*next
		norm = next
		if truncation <= truncationLimit {
			summing := float64(k+weightRoundings) * interval.Unit * sizes
			c.lengthen(length, rounding, roundingLimit)
			c.accept(length, readings, safe.Margin*(truncation+rounding+summing))
			return nil
		}
	}
	c.longestStep = length / 2
	if c.now > 0 { // a rough first vector says little about later ones
		c.recovery /= 3
	}
	c.setLength(length / 3)
	return nil
}

func (c *chebyshev) setLength(length float64) {
	c.length = math.Floor(length) // whole numbers add up without rounding
	c.pace = chebyshevProducts(c.length) / max(c.length, 1)
}

// lengthen picks the next length. Eigenvalues off the real axis make the vectors
// grow, by a factor whose logarithm is about proportional to the length.
func (c *chebyshev) lengthen(length, rounding, limit float64) {
	const caution, unseenHump = 0.7, 0.05
	plain := c.plainRounding() * length
	hump, room := math.Log(rounding/plain), math.Log(limit/plain)
	factor := float64(lengthChange)
	if hump > unseenHump {
		factor = min(factor, caution*room/hump)
	}
	c.setLength(min(length*max(factor, caution), c.longestStep))
	c.longestStep *= 1 + c.recovery
}

// accept ends a step, and gives the results that are known by then.
func (c *chebyshev) accept(length float64, readings []reading, stepErr float64) {
	c.err += stepErr
	for _, r := range readings {
		err := c.err
		if c.cumulative {
			for i, passed := range c.passed {
				r.sums[i] += passed
			}
			err = c.passedErr + r.length*c.err + sumRounding*c.most*(c.now+r.length)
		}
		if r.time < 0 {
			c.passed, c.passedErr = r.sums, err
			continue
		}
		c.record(r.time, r.sums, err)
	}
	c.now += length
	c.series.Accept()

	// All later vectors lie between the least and the greatest entry of this one.
	least, most := c.series.Range()
	norm := max(most, -least)
	const lower, smallShare = 0.999, 1.0 / 8
	c.norm, c.falling = norm, norm < lower*c.norm && c.err < smallShare*c.tolerance
	middle, err := least/2+most/2, c.err+(most-least)/2+sumRounding*c.most
	for k, t := range c.times {
		if c.results[k] != nil || most-least > c.tolerance/256 {
			continue
		}
		if !c.cumulative {
			c.record(k, slices.Repeat([]float64{middle}, len(c.places)), err)
			continue
		}
		ahead, sums := c.rate*t-c.now, slices.Clone(c.passed)
		for i := range sums {
			sums[i] += ahead * middle
		}
		c.record(k, sums, c.passedErr+ahead*err+2*sumRounding*c.most*c.rate*t)
	}
}

func (c *chebyshev) record(time int, values []float64, err float64) {
	if c.cumulative {
		for i := range values {
			values[i] /= c.rate
		}
		err /= c.rate
	}
	c.results[time] = c.enclose(time, values, err)
}

// sumRounding is the relative error of a + b·c, for one product and one sum.
const sumRounding = 2 * interval.Unit
