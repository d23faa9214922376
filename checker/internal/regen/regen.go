// Package regen solves Markov regenerative reward models (Telek and Pfening
// 1996): those in which at most one general event is enabled at a time. It inverts
// their transforms, for questions with a horizon. All its errors are estimated.
package regen

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/moments"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Solver answers what it can about a model, and declines the rest.
type Solver struct{ Model *mrm.Model }

var byInversion = query.Method{Bound: numeric.Estimated, Engine: "transform"}

// A task is a question with its process.
type task struct {
	*query.Question
	*process
	job     *job.Job
	goal    chain.Set
	epsilon float64
	// free says that paths may stay anywhere.
	free bool
}

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	if q.Kind == query.Next {
		return nil, query.Decline("X has no numerical method for this model")
	}
	if q.Kind == query.Steady || query.Total <= q.Kind && q.Kind <= query.LongRunRate {
		return nil, query.Pass()
	}
	most := math.Inf(1)
	if q.Kind.IsProbability() {
		most = 1
	}
	var rows []query.Row
	tasks := map[bool]*task{}
	for _, w := range q.Windows {
		if q.Kind == query.Until && w.AsksForTheEnd() {
			everywhere, err := q.Everywhere(j, s.Model)
			if err != nil {
				return nil, err
			} else if everywhere {
				w.Time = span.At(w.Time.High)
			}
		}
		// An until ends in its goal, unless it asks about one point in time.
		absorbing := q.Kind == query.Until && w.Time.FromZero()
		if tasks[absorbing] == nil {
			t, err := s.newTask(j, q, absorbing)
			if err != nil {
				return nil, err
			}
			tasks[absorbing] = t
		}
		found, err := tasks[absorbing].solve(w)
		if err != nil {
			return nil, err
		}
		for _, row := range found {
			for i, v := range row.Values {
				row.Values[i] = interval.Clamp(v, 0, most)
			}
			if q.Complement {
				row = row.Complemented()
			}
			rows = append(rows, row)
		}
	}
	return rows, nil
}

func (s Solver) newTask(j *job.Job, q *query.Question, absorbing bool) (t *task, err error) {
	c := q.Space.Chain
	if q.Reward >= 0 {
		if c, err = s.Model.Rewarded(j, q.Reward); err != nil {
			return nil, err
		}
	}
	live, goal := chain.Full(c.Len()), chain.Full(c.Len())
	for set, v := range map[*chain.Set]expr.Value{&live: q.Stay, &goal: q.Goal} {
		if v.Holds != nil {
			if *set, err = s.Model.Where(j, q.Space, v); err != nil {
				return nil, err
			}
		}
	}
	t = &task{Question: q, job: j, epsilon: q.Aim(numeric.Estimated), free: live.All()}
	if absorbing {
		live = live.Minus(goal)
	}
	if t.process, err = newProcess(s.Model, q.Space, c, live, q.Focus); err != nil {
		return nil, err
	}
	t.goal = chain.Pick(goal, t.origin)
	return t, nil
}

func (t *task) solve(w query.Window) ([]query.Row, error) {
	var values []interval.Interval
	var err error
	time := w.Time.High
	switch t.Kind {
	case query.Until:
		values, err = t.until(w)
	case query.Instant:
		values, err = t.expected(t.rates(), time, 1)
	case query.Cumulative, query.Moments, query.NormalizedMoments:
		values, err = t.moments(time)
	case query.Completed:
		values, err = t.completed(time)
	default:
		values, err = t.completionMoments()
	}
	return query.Rows(slices.Collect(slices.Chunk(values, len(t.focus))), byInversion), err
}

func (t *task) rates() []float64 {
	rates := make([]float64, t.Len())
	copy(rates, t.Chain.Reward)
	return rates
}

func (t *task) inversion(values []float64, terms int) *inversion {
	return &inversion{
		transformer: transformer{process: t.process, values: values, terms: terms},
		job:         t.job,
		epsilon:     t.epsilon,
	}
}

func (t *task) ones() []float64 { return slices.Repeat([]float64{1}, t.Len()) }

// expected returns the expected value of the state at a time, or just before it if side is -1.
func (t *task) expected(values []float64, time float64, side int) ([]interval.Interval, error) {
	if time > 0 && slices.Min(values) < slices.Max(values) {
		return t.inversion(values, 1).inTime(time, side, 0)
	}
	results := make([]interval.Interval, len(t.focus))
	for i, s := range t.focus {
		results[i] = interval.Point(values[s])
	}
	return results, nil
}

// sideOf is the side from which a bound takes its limit.
func sideOf(open bool) int {
	if open {
		return -1
	}
	return 1
}

func (t *task) until(w query.Window) ([]interval.Interval, error) {
	time := w.Time.High
	snapshot := w.Time.Low == time && t.free
	firstPassage := w.Time.FromZero() && w.Reward.FromZero()
	switch {
	case w.Time.Empty() || w.Reward.Empty() || time == 0 && !w.Reward.Holds(0):
		return make([]interval.Interval, len(t.focus)), nil
	case w == query.Always:
		return nil, query.Pass()
	case w.Time.Endless() || time > 0 && !snapshot && !firstPassage:
		return nil, query.DeclineWindows("with general delays, the numerical method takes only an until " +
			"that is bounded by [0,t] or [0,t][0,r], and F at one point in time")
	}
	below := func(bound float64, strict bool) ([]interval.Interval, error) {
		if time == 0 || math.IsInf(bound, 1) {
			return t.expected(t.goal.Indicator(), time, sideOf(w.Time.HighOpen))
		}
		inverse := t.inversion(t.goal.Indicator(), 1)
		if !w.Reward.FromZero() && !w.Reward.Endless() {
			inverse.epsilon /= 2
		}
		return inverse.inBoth(time, sideOf(w.Time.HighOpen), bound, sideOf(strict))
	}
	values, err := below(w.Reward.High, w.Reward.HighOpen)
	if err != nil || w.Reward.FromZero() {
		return values, err
	}
	less, err := below(w.Reward.Low, !w.Reward.LowOpen)
	for i := range less {
		values[i] = interval.Sub(values[i], less[i])
	}
	return values, err
}

// moments counts reward in a unit near its size, so that small moments keep their digits.
func (t *task) moments(time float64) ([]interval.Interval, error) {
	order, top := max(t.Order, 1), chain.Largest(t.Chain.Reward)
	most := top * time
	for e := range int32(len(t.To)) {
		most = max(most, t.MeanImpulse(e))
	}
	if time == 0 || most == 0 {
		return make([]interval.Interval, order*len(t.focus)), nil
	}
	inverse := t.inversion(t.ones(), order+1)
	inverse.rewardUnit, inverse.epsilon = min(most, 1), t.epsilon/factorial(order)
	values, err := inverse.inTime(time, 1, 0)
	if err != nil {
		return nil, err
	}
	unit := inverse.rewardUnit
	if t.Kind == query.NormalizedMoments {
		unit /= t.TopRate * time
	}
	return t.fromSeries(values[len(t.focus):], unit, unit)
}

func factorial(k int) float64 { return math.Gamma(float64(k) + 1) }

// fromSeries turns the terms of a power series into moments: moment k is term k-1 times k!·first·unit^(k-1).
func (t *task) fromSeries(values []interval.Interval, first, unit float64) ([]interval.Interval, error) {
	for i, v := range values {
		k := i/len(t.focus) + 1
		factor := factorial(k) * first * math.Pow(unit, float64(k-1))
		values[i] = interval.Mul(v, interval.Point(factor))
		if !(values[i].Upper < math.Inf(1)) {
			return nil, moments.TooHigh(k)
		}
	}
	return values, nil
}

// mayStopEarning reports whether there are states from which nothing more is earned.
func (t *task) mayStopEarning() bool {
	return !t.Reverse(false).CanReach(chain.SetOf(t.Len(), t.Earns), nil).All()
}

func (t *task) completed(time float64) ([]interval.Interval, error) {
	if t.Work.Name != distribution.Dirac {
		return nil, query.Decline("with general delays, the numerical method takes only a fixed amount of work")
	}
	if t.mayStopEarning() {
		t.job.Warnf("the work may never be completed: the model has states from which nothing more is earned")
	}
	return t.until(query.Window{Time: span.At(time), Reward: span.Above(t.Work.A, false)})
}

// completionMoments uses E[C(w)^k] = ∫ k·t^(k-1)·Pr{Y(t) < w} dt.
func (t *task) completionMoments() ([]interval.Interval, error) {
	switch {
	case t.Work.Name != distribution.Dirac:
		return nil, query.Decline("for this model, the numerical method takes only a fixed amount of work")
	case t.Work.A == 0:
		return make([]interval.Interval, t.Order*len(t.focus)), nil
	case t.mayStopEarning():
		return nil, query.Decline("the model has states from which nothing more is earned, " +
			"so the work may never be completed")
	}
	inverse := t.inversion(t.ones(), t.Order)
	inverse.timeUnit, inverse.epsilon = 1, t.epsilon/factorial(t.Order)
	values, err := inverse.inReward(t.Work.A)
	if err != nil {
		return nil, err
	}
	return t.fromSeries(values, 1, 1)
}
