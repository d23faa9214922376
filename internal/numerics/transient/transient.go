// Package transient finds expected values at a time, and their integrals, with proved bounds.
// It starts with uniformization, and hands over to a quicker method if that is slow to settle.
package transient

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
	"github.com/csrlcheck/csrlcheck/internal/numerics/truncate"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

const transientTask = "transient analysis"

// Solve returns, for each time and focus state, the expected value of the
// state occupied at that time, or its integral up to then if cumulative.
// Values must not be negative. Rewards play no part.
func Solve(j *job.Job, q chain.Question, times []float64, cumulative bool, epsilon float64) ([][]interval.Interval, error) {
	q.Chain = q.With(chain.Rewards{})
	t := newAnalysis(j, q, times, cumulative, epsilon)
	if t.longest < cost.PassesOfTruncation || t.tolerance < safe.AbsoluteFloor*t.most || t.most == 0 {
		return t.solve()
	}
	// A small share costs few more states, and usually leaves four digits.
	const escapeShare = 1.0 / 128
	kept, escape, err := truncate.ByVisits(j, q, t.horizon, escapeShare*min(t.tolerance/t.most, 1))
	if err != nil {
		return nil, err
	}
	results, err := newAnalysis(j, kept, times, cumulative, epsilon).solve()
	for k, row := range results {
		lost := escape * t.ceiling(k)
		for i := range row {
			row[i] = interval.Clamp(interval.Widen(row[i], lost, lost), 0, math.Inf(1))
		}
	}
	return results, err
}

// An analysis is one call of Solve.
type analysis struct {
	chain.Question
	job        *job.Job
	times      []float64
	cumulative bool
	epsilon    float64

	// horizon is the last time, and longest the mean number of steps up to it.
	horizon, longest float64
	rate, delta      float64
	// most is the largest value, and tolerance the error allowed in a vector.
	most, tolerance float64

	matrix      *sparse.Matrix
	stepSeconds float64
}

func newAnalysis(j *job.Job, q chain.Question, times []float64, cumulative bool, epsilon float64) *analysis {
	t := &analysis{Question: q, job: j, times: times, cumulative: cumulative, epsilon: epsilon}
	t.horizon, t.most = chain.Largest(times), chain.Largest(q.Value)
	t.rate, t.delta = uniformize.Rate(q.Chain, t.horizon), q.Delta()
	t.longest = t.rate * t.horizon
	t.tolerance = epsilon / t.scale()
	if cumulative {
		// The error allowed is relative above 1. If the result turns out to be
		// below this share of its ceiling, the checker asks again.
		const smallShare = 1e-4
		t.tolerance = max(t.tolerance, epsilon*t.most*smallShare)
	}
	return t
}

// scale takes an error in a vector to the error in a result.
func (t *analysis) scale() float64 {
	if t.cumulative {
		return t.horizon
	}
	return 1
}

// ceiling is the most that the result for time k can be.
func (t *analysis) ceiling(k int) float64 {
	if t.cumulative {
		return t.most * t.times[k]
	}
	return t.most
}

// enclose turns values for time k into intervals.
func (t *analysis) enclose(k int, values []float64, err float64) []interval.Interval {
	results := make([]interval.Interval, len(values))
	for i, value := range values {
		const ownRounding = 4 * interval.Unit // of the chain's values as read, and of scaling them there and back
		around := interval.Around(value, err+ownRounding*math.Abs(value))
		results[i] = interval.Clamp(around, 0, t.ceiling(k)*(1+4*t.delta))
	}
	return results
}

// solve starts with uniformization, which often settles early, and lets a quicker method take over if it does not.
func (t *analysis) solve() ([][]interval.Interval, error) {
	t.matrix = uniformize.StepMatrix(t.Chain, t.rate)
	p := &uniformize.Pass{
		Task: transientTask, Matrix: t.matrix, Start: t.Value, Rows: t.Focus, Cumulative: t.cumulative,
		Means: uniformize.Scaled(t.times, t.rate), Tail: max(min(uniformize.Tail, t.epsilon/16)/max(1, t.most*t.scale()), safe.AboveFloor),
	}
	future := &steadyState{chain: t.Chain, matrix: t.matrix, delta: t.delta, largest: t.most, drift: math.Inf(1), most: t.most}
	other := &handover{analysis: t}
	p.Settled = func(team *job.Team, w *sparse.Walk) bool {
		width := future.update(team, w)
		if width*t.scale() <= t.epsilon/8 || width <= max(t.epsilon/8, 64*t.delta)*future.least {
			return true
		}
		return other.takesOver(team, w.Steps)
	}
	if err := p.Run(t.job); err != nil {
		return nil, err
	}
	if other.done || other.err != nil {
		return other.results, other.err
	}
	t.job.Logf("uniformization: %d states, rate %.4g, %d steps", t.Len(), t.rate, p.Steps)
	results := make([][]interval.Interval, len(t.times))
	for k := range results {
		results[k] = t.finish(p, future, k)
	}
	return interval.NarrowTable(results, other.results), nil
}

// finish bounds the terms that the pass left out for time k, and adds the rounding.
func (t *analysis) finish(p *uniformize.Pass, future *steadyState, k int) []interval.Interval {
	if t.times[k] == 0 && !t.cumulative {
		results := make([]interval.Interval, len(t.Focus))
		for i, s := range t.Focus {
			results[i] = interval.Point(t.Value[s])
		}
		return results
	}
	rounding, ceiling := uniformize.StepRounding(p.Steps+1, t.delta), t.ceiling(k)
	weights, mass, steps := p.Rest(k)
	ahead := steps / t.rate // the expected time after the last step
	if math.IsInf(steps, 1) {
		ahead = t.times[k]
	}
	results := make([]interval.Interval, len(t.Focus))
	for i, sum := range p.Sums[k] {
		// Every later vector has its entry between low and high.
		low := max(future.least, p.Last[i]-future.drift)
		high := min(future.most, p.Last[i]+future.drift)
		lower, upper := sum+mass*low, sum+mass*high
		if t.cumulative {
			passed := (sum + mass*p.Running[i]) / t.rate
			lower, upper = passed+ahead*low, passed+ahead*high
		}
		result := interval.Between(lower, upper)
		result.Lower = weights.Sum(lower, ceiling).Lower
		result.Upper = weights.Sum(upper, ceiling).Upper
		if t.cumulative {
			const scalingUlps = 4 // for Λ, t, their product and the division by Λ; the running sum rounds once a step
			summing := float64(p.Steps+scalingUlps) * interval.Unit * upper
			result = interval.Widen(result, summing, summing)
		}
		results[i] = interval.Clamp(rounding.Widen(result, ceiling), 0, ceiling*(1+4*t.delta))
	}
	return results
}
