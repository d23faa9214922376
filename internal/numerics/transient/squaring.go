package transient

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A series is a number of terms of the exponential series. Up to a mean of 1 they
// leave out less than tail, which also covers the weights that addTimes skips.
type series struct {
	terms int
	tail  float64
}

func seriesFor(epsilon float64) series {
	if epsilon < safe.TinyTolerance {
		return series{150, safe.AboveFloor}
	}
	return series{40, 1e-45}
}

// planSquaring serves small chains that oscillate, or are stiffer than implicit steps allow.
func (t *analysis) planSquaring(float64) (*cost.Plan[table], error) {
	const (
		// Up to so many steps the pass loses less to rounding.
		longPass = 1e5
		// Outside this range of Λt the scaled numbers overflow or underflow.
		leastMean, greatestMean = safe.Negligible, 1e24
	)
	n, terms, seconds := float64(t.Len()), float64(seriesFor(t.epsilon).terms), 0.0
	for _, mean := range uniformize.Scaled(t.times, t.rate) {
		if 0 < mean && mean < leastMean || mean > greatestMean || t.longest < longPass {
			return nil, cost.Unsuitable("it would lose more to rounding")
		}
		seconds += cost.SquaringEntry * n * (n*n*math.Log2(2+mean) + terms*(float64(len(t.To))+2*n))
	}
	if !(seconds <= cost.Patient) {
		return nil, cost.ErrBeaten
	}
	return &cost.Plan[table]{Seconds: seconds, Run: func() (results table, err error) {
		results = make(table, len(t.times))
		for k, time := range t.times {
			if results[k], err = squaring(t.job, t.Question, time, t.cumulative, t.epsilon); err != nil {
				return nil, err
			}
		}
		return results, nil
	}}, nil
}

// squaring is Solve for one long time on a small chain. It finds the
// transition matrix of a short time, and squares that again and again.
func squaring(
	j *job.Job, q chain.Question, time float64, cumulative bool, epsilon float64,
) ([]interval.Interval, error) {
	n, most, series := q.Len(), chain.Largest(q.Value), seriesFor(epsilon)
	// With a power of two for the rate, the scaling is exact.
	_, exponent := math.Frexp(2 * q.MaxExit())
	rate := math.Ldexp(1, exponent)
	_, halvings := math.Frexp(rate * time)
	halvings = max(halvings, 0)
	mean := math.Ldexp(rate*time, -halvings)
	newMatrix := func() [][]double { return slices.Collect(slices.Chunk(make([]double, n*n), n)) }
	apply := func(m [][]double, x []double) []double {
		y := make([]double, n)
		for s, row := range m {
			for to, weight := range row {
				y[s] = y[s].plus(weight.times(x[to]))
			}
		}
		return y
	}

	// power is Pᵏ, and running is x + Px + ... up to the power before.
	x, running, integral := make([]double, n), make([]double, n), make([]double, n)
	power, sum := newMatrix(), newMatrix()
	for s := range n {
		x[s], power[s][s] = double{q.Value[s] / most, 0}, double{1, 0}
	}
	weights, total := []double{{1, 0}}, double{1, 0}
	for k := 1; k < series.terms; k++ {
		weights = append(weights, weights[k-1].times(double{mean, 0}).over(double{float64(k), 0}))
		total = total.plus(weights[k])
	}
	for _, weight := range weights {
		weight = weight.over(total)
		addTimes(integral, weight, running)
		addTimes(running, double{1, 0}, apply(power, x))
		next := newMatrix()
		for s := range int32(n) {
			addTimes(sum[s], weight, power[s])
			stay := double{1, 0}
			for e := q.Start[s]; e < q.Start[s+1]; e++ {
				if q.To[e] != s {
					addTimes(next[s], double{q.Rate[e] / rate, 0}, power[q.To[e]])
					stay = stay.plus(double{-q.Rate[e] / rate, 0})
				}
			}
			addTimes(next[s], stay, power[s])
		}
		power = next
	}
	for k := range halvings {
		addTimes(integral, double{1, 0}, apply(sum, integral))
		next := newMatrix()
		err := j.Each(n, func(_, s int) error {
			for via, weight := range sum[s] {
				addTimes(next[s], weight, sum[via])
			}
			return j.Step("squaring", float64(k)/float64(halvings))
		})
		sum = next
		if err != nil {
			return nil, err
		}
	}

	// Each value becomes a share of the most that it could be.
	values, unit, scale := apply(sum, x), 1.0, most
	if cumulative && time == 0 {
		return make([]interval.Interval, len(q.Focus)), nil
	} else if cumulative {
		values, unit, scale = integral, rate*time, most*time
	}
	// The rates' own error moves the root of a share by at most distance, and the share itself by a relative drift.
	_, steps := poisson.Range(rate*time, safe.AboveFloor)
	distance, drift := q.Delta()*math.Sqrt(q.MaxExit()*time), safe.Compound(q.Delta()*steps)
	// Each term of the series takes a product and a sum for every transition and state, and four more operations,
	// twice over for the integral. Each squaring doubles the error. Leaving the 30 digits rounds the value, the unit and the quotient.
	const operationsPerEntry, leaving = 4, 8
	ofSeries := operationsPerEntry * float64(series.terms) * doubleError * float64(n+len(q.To)+4)
	relative := safe.Compound(math.Ldexp(ofSeries, halvings)) + leaving*interval.Unit
	results := make([]interval.Interval, len(q.Focus))
	for i, s := range q.Focus {
		share := values[s].high / unit
		slack := relative*share + math.Ldexp(series.tail, halvings)
		root := math.Sqrt(share + slack)
		ofRates := distance * (2*root + distance)
		if drift < 1 {
			ofRates = min(ofRates, drift*(share+slack)+4*safe.AboveFloor)
		}
		slack += ofRates
		const scaleRounding = 4 * interval.Unit // the largest value and the time as read, their product, and the share's quotient
		results[i] = interval.Mul(interval.Clamp(interval.Around(share, slack), 0, 1),
			interval.Stretch(interval.Point(scale), scaleRounding))
	}
	return results, nil
}
