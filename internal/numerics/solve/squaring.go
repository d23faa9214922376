package solve

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

// A series is a number of terms of the exponential series. Up to a mean of 1 they
// leave out less than tail, which also covers the weights that addTimes skips.
type series struct {
	terms int
	tail  float64
}

func seriesFor(epsilon float64) series {
	if epsilon < TinyTolerance {
		return series{150, leastTail}
	}
	return series{40, 1e-45}
}

// squaringSeconds predicts the time of squaring, which is infinite if it is out of the question.
func squaringSeconds(c *chain.Chain, means []float64, epsilon float64) (seconds float64) {
	const most = 60
	n, terms := float64(c.Len()), float64(seriesFor(epsilon).terms)
	for _, mean := range means {
		seconds += 1e-8 * n * (n*n*math.Log2(2+mean) + terms*(float64(len(c.To))+2*n))
	}
	if !(seconds <= most) {
		return math.Inf(1)
	}
	return seconds
}

// squaring is Transient for one long time on a small chain. It finds the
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
	_, steps := poisson.Range(rate*time, leastTail)
	distance, drift := q.Delta()*math.Sqrt(q.MaxExit()*time), grow(q.Delta()*steps)
	relative := grow(math.Ldexp(4*float64(series.terms)*doubleError*float64(n+len(q.To)+4), halvings)) + 8*interval.Unit
	results := make([]interval.Interval, len(q.Focus))
	for i, s := range q.Focus {
		share := values[s].high / unit
		slack := relative*share + math.Ldexp(series.tail, halvings)
		root := math.Sqrt(share + slack)
		ofRates := distance * (2*root + distance)
		if drift < 1 {
			ofRates = min(ofRates, drift*(share+slack)+4*leastTail)
		}
		slack += ofRates
		results[i] = interval.Mul(interval.Clamp(interval.Around(share, slack), 0, 1),
			interval.Stretch(interval.Point(scale), 4*interval.Unit))
	}
	return results, nil
}
