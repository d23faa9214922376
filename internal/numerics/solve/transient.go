package solve

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
)

// Transient returns, for each time and focus state, the expected value of the
// state occupied at that time, or its integral up to then if cumulative.
// Values must not be negative. Rewards play no part.
func Transient(j *job.Job, q chain.Question, times []float64, cumulative bool, epsilon float64) ([][]interval.Interval, error) {
	q.Chain = q.With(chain.Rewards{})
	horizon, most := chain.Largest(times), chain.Largest(q.Value)
	rate, delta := Rate(q.Chain, horizon), q.Delta()
	scale := 1.0 // from an error in a vector to the error in a result
	if cumulative {
		scale = horizon
	}
	p := &Pass{
		Task: "transient analysis", Matrix: StepMatrix(q.Chain, rate), Start: q.Value, Rows: q.Focus,
		Means: Scaled(times, rate), Tail: max(Tail/max(1, most*scale), 1e-200), cumulative: cumulative,
	}
	future := &outlook{chain: q.Chain, matrix: p.Matrix, delta: delta, largest: most, drift: math.Inf(1), most: most}
	// On a small chain, a pass that has not settled in the time that squaring takes gives way to it.
	const longPass = 1e5 // steps
	seconds, abandoned := squaringSeconds(q.Chain, p.Means), false
	step := 1e-9 * (p.Matrix.Nanoseconds() + 50)
	replaceable := most > 0 && rate*horizon > max(longPass, 4*seconds/step) && rate*horizon < 1e24 &&
		!slices.ContainsFunc(p.Means, func(mean float64) bool { return 0 < mean && mean < 1e-100 })
	p.settled = func(team *job.Team, w *sparse.Walk) bool {
		width := future.update(team, w)
		if width*scale <= epsilon/8 || width <= epsilon/8*future.least || width <= 64*delta*future.least {
			return true
		}
		abandoned = replaceable && float64(w.Steps)*step > min(seconds, 1)
		return abandoned
	}
	if err := p.Run(j); err != nil {
		return nil, err
	}
	results := make([][]interval.Interval, len(times))
	if abandoned {
		j.Logf("uniformization: %d states, rate %.4g, by squaring", q.Len(), rate)
		var err error
		for k := 0; k < len(times) && err == nil; k++ {
			results[k], err = squaring(j, q, times[k], cumulative)
		}
		return results, err
	}
	j.Logf("uniformization: %d states, rate %.4g, %d steps", q.Len(), rate, p.Steps)

	rounding := StepRounding(p.Steps+1, delta)
	for k, t := range times {
		weights, mass, steps := p.rest(k)
		results[k] = make([]interval.Interval, len(q.Focus))
		for i, sum := range p.Sums[k] {
			low, high := max(future.least, p.last[i]-future.drift), min(future.most, p.last[i]+future.drift)
			lower, upper, ceiling := sum+mass*low, sum+mass*high, most
			if cumulative {
				sum += mass * p.running[i]
				ahead := steps / rate
				if math.IsInf(steps, 1) {
					ahead = t
				}
				lower, upper, ceiling = sum/rate+ahead*low, sum/rate+ahead*high, most*t
			}
			result := interval.Between(lower, upper)
			result.Lower, result.Upper = weights.Sum(lower, ceiling).Lower, weights.Sum(upper, ceiling).Upper
			if cumulative { // the running sum rounds once a step, and Λt is rounded
				slack := float64(p.Steps+4) * interval.Unit * upper
				result = interval.Widen(result, slack, slack)
			}
			results[k][i] = interval.Clamp(rounding.Widen(result, ceiling), 0, ceiling*(1+4*delta))
			if t == 0 && !cumulative {
				results[k][i] = interval.Point(q.Value[q.Focus[i]])
			}
		}
	}
	return results, nil
}
