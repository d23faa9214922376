// Package simulate answers questions by following random paths. It works from
// the path semantics alone and shares nothing with the numerical reductions,
// which makes it an independent check on them.
package simulate

import (
	"cmp"
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Solver simulates a model, with or without general delays.
type Solver struct {
	Model *mrm.Model
	Seed  uint64
	// Confidence holds for all focus states together. Zero means 0.99.
	Confidence float64
}

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	e := &estimator{
		experiment: &experiment{job: j, seed: scramble(s.Seed)},
		binary:     q.Kind.IsProbability() && q.Kind != query.Steady, epsilon: q.Aim(numeric.Statistical),
	}
	for range j.Workers() {
		g, err := newGraph(j, s.Model, q)
		if err != nil {
			return nil, err
		}
		e.paths = append(e.paths, e.newPath(g, s))
	}
	starts, sum := len(q.Focus), 0.0
	for _, weight := range q.Weights {
		starts, sum = 1, sum+weight
		e.upTo = append(e.upTo, sum)
	}
	e.alpha = (1 - cmp.Or(s.Confidence, 0.99)) / float64(starts)
	rows := make([]query.Row, len(q.Windows)*max(q.Order, 1))
	for e.start = 0; e.start < starts; e.start++ {
		if err := s.equip(e, q); err != nil {
			return nil, err
		}
		estimate := e.fixed
		if q.Enough != nil {
			estimate = func() ([]interval.Interval, error) { return e.sequential(q.Enough) }
		}
		values, err := estimate()
		if err != nil {
			return nil, err
		}
		for k := range rows {
			value := values[k]
			if e.rows > len(rows) { // a long-run average, followed by its drift
				value = interval.Widen(value, math.Abs(values[1].Value)/2, math.Abs(values[1].Value)/2)
			}
			if value, err = finish(j, q, value); err != nil {
				return nil, err
			}
			rows[k].Values, rows[k].Early = append(rows[k].Values, value), q.Enough != nil
			rows[k].Method = query.Method{Bound: numeric.Statistical, Engine: "simulation"}
		}
	}
	return rows, nil
}

func finish(j *job.Job, q *query.Question, value interval.Interval) (interval.Interval, error) {
	switch {
	case q.Kind.IsProbability():
		return interval.Clamp(value, 0, 1), nil
	case q.Kind == query.CompletionMoments && math.IsInf(value.Lower, 1):
		j.Warnf(query.NeverCompleted)
	case q.Order > 0 && !(value.Upper < math.Inf(1)):
		return value, errors.New("a moment is too large to represent; use a lower order or larger units")
	}
	return interval.Clamp(value, 0, math.Inf(1)), nil
}

// equip gives e the sampler for a question.
func (s Solver) equip(e *estimator, q *query.Question) error {
	times, order := q.Times(), max(q.Order, 1)
	e.rows = len(times) * order
	switch q.Kind {
	case query.Next:
		e.sample = sampleNext
	case query.Until:
		e.sample = untilSampler(q.Windows)
	case query.Total:
		e.sample = sampleTotal
	case query.UntilGoal:
		e.sample = sampleUntilGoal
	case query.Instant:
		e.sample = timedSampler(times, func(p *path, k int, out []float64) { out[k] = p.at.rate })
	case query.Cumulative, query.Moments:
		e.sample = timedSampler(times, func(p *path, k int, out []float64) { powers(out[k*order:][:order], p.rewardAt(times[k])) })
	case query.NormalizedMoments:
		c, err := s.Model.Rewarded(e.job, q.Reward)
		if err != nil {
			return err
		}
		top := chain.Largest(c.Reward)
		e.sample = timedSampler(times, func(p *path, k int, out []float64) { powers(out[k*order:][:order], p.rewardAt(times[k])/times[k]/top) })
	case query.Completed:
		deadline := chain.Largest(times)
		e.sample = func(p *path, out []float64) error {
			done, err := p.completion(deadline)
			for k, time := range times {
				out[k] = indicator(compare(done, time) <= 0)
			}
			return err
		}
	case query.CompletionMoments:
		e.sample = func(p *path, out []float64) error {
			done, err := p.completion(math.Inf(1))
			powers(out, done)
			return err
		}
	case query.Steady, query.LongRunRate:
		e.epsilon = 0.7 * q.Aim(numeric.Statistical) // the rest is for the drift
		horizon, err := e.horizon(q.Kind == query.Steady)
		if err != nil {
			return err
		}
		e.job.Warnf("simulation takes the long run to have begun by time %.3g; the interval does not cover behaviour that is slower than that", horizon/2)
		e.sample = averageSampler(horizon, q.Kind == query.Steady)
	}
	if plain := e.sample; q.Complement {
		e.sample = func(p *path, out []float64) error {
			err := plain(p, out)
			for k := range out {
				out[k] = 1 - out[k]
			}
			return err
		}
	}
	return nil
}
