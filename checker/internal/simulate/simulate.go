// Package simulate answers questions by following random paths. It works from
// the path semantics alone and shares nothing with the numerical reductions,
// which makes it an independent check on them.
package simulate

import (
	"cmp"
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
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

// defaultConfidence is that of a Solver that gives none.
const defaultConfidence = 0.99

func (s Solver) newEstimator(j *job.Job, q *query.Question, threads int) (*estimator, error) {
	e := &estimator{
		experiment: &experiment{job: j, seed: scramble(s.Seed), binary: q.Kind.IsProbability() && q.Kind != query.Steady},
		epsilon:    q.Aim(numeric.Statistical),
	}
	if q.Runs.Pilot {
		e.seed = scramble(e.seed + 1)
	}
	for range threads {
		g, err := newGraph(j, s.Model, q)
		if err != nil {
			return nil, err
		}
		e.paths = append(e.paths, e.newPath(g, s))
	}
	var err error
	if !e.binary {
		e.rewardBounds, err = findRewardBounds(j, s.Model, e.paths[0].graph)
	}
	return e, err
}

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	e, err := s.newEstimator(j, q, j.Workers())
	if err != nil {
		return nil, err
	}
	starts, sum := len(q.Focus), 0.0
	for _, weight := range q.Weights {
		starts, sum = 1, sum+weight
		e.upTo = append(e.upTo, sum)
	}
	// By the union bound, the confidence then holds for all starts together.
	e.alpha = (1 - cmp.Or(s.Confidence, defaultConfidence)) / float64(starts)
	rows := make([]query.Row, len(q.Windows)*max(q.Order, 1))
	for k := range rows {
		rows[k].Values = interval.Fill(starts, q.Kind.Range())
		rows[k].Method = query.Method{Bound: numeric.Statistical, Engine: "simulation"}
	}
	e.starts = starts
	for e.start = range starts {
		e.first = e.made
		values, err := s.estimate(e, q)
		if err != nil && (j.Context.Err() == nil || values == nil && e.start == 0) {
			return nil, err
		}
		for k := range min(len(values), len(rows)) {
			value, fault := finish(j, q, values[k])
			if fault != nil {
				return nil, fault
			}
			rows[k].Values[e.start], rows[k].Early = value, q.Enough != nil && err == nil
		}
		if err != nil {
			return rows, err
		}
	}
	if q.Runs.Count == 0 && sawNothing(rows) {
		j.Warnf("no simulated run saw anything that counts, so the result 0 says only that the truth is below the interval's upper end")
	}
	return rows, nil
}

// sawNothing reports whether every estimate is 0, and some truth may be more.
func sawNothing(rows []query.Row) (open bool) {
	for _, row := range rows {
		for _, v := range row.Values {
			if v.Value != 0 {
				return false
			}
			open = open || v.Upper > 0
		}
	}
	return open
}

// estimate returns the intervals from one start. If it is stopped, it returns
// beside the error what all runs so far show, pilots included.
func (s Solver) estimate(e *estimator, q *query.Question) (values []interval.Interval, err error) {
	if err := s.equip(e, q); err != nil {
		return nil, err
	}
	e.all = make([]tally, e.rows)
	switch {
	case q.Runs.Count > 0:
		values, err = e.counted(q.Runs.Count)
	case q.Enough != nil:
		values, err = e.sequential(q.Enough)
	default:
		values, err = e.fixed()
	}
	if err != nil && e.all[0].n > 0 {
		e.job.Logf("simulation: stopped after %.0f runs", e.all[0].n)
		values = e.intervals(e.all, e.nextAlpha)
	}
	if isLongRun(q.Kind) && values != nil {
		// Row 1 is the drift between two stretches of time. The later stretch is twice as long
		// and further from the start, so half of the drift is allowed for the bias that is left.
		drift := math.Abs(values[1].Value) / 2
		values[0] = interval.Widen(values[0], drift, drift)
	}
	return values, err
}

func isLongRun(kind query.Kind) bool { return kind == query.Steady || kind == query.LongRunRate }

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
	times, order, horizon := q.Times(), max(q.Order, 1), 0.0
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
		e.sample = timedSampler(times, func(p *path, k int, out []float64) {
			powers(out[k*order:][:order], p.rewardAt(times[k]))
		})
	case query.NormalizedMoments:
		e.sample = timedSampler(times, func(p *path, k int, out []float64) {
			powers(out[k*order:][:order], p.rewardAt(times[k])/times[k]/q.TopRate)
		})
	case query.Completed:
		e.sample = completedSampler(times)
	case query.CompletionMoments:
		e.sample = sampleCompletionTime
	case query.Steady, query.LongRunRate:
		const samplingShare = 0.7 // of the error allowed; the rest is for the drift that estimate adds
		e.epsilon = samplingShare * q.Aim(numeric.Statistical)
		var err error
		if horizon, err = e.horizon(q.Kind == query.Steady); err != nil {
			return err
		}
		e.job.Warnf("simulation takes the long run to have begun by time %.3g; "+
			"the interval does not cover behaviour that is slower than that", horizon/2)
		e.sample = averageSampler(horizon, q.Kind == query.Steady)
	}
	if q.Complement {
		e.sample = complementSampler(e.sample)
	}
	if !e.binary {
		e.unseen = e.rewardBounds.unseen(q, e.rewardBounds.rate, horizon)
	}
	return nil
}
