// Package ctmc reduces questions about a continuous-time Markov chain to the
// problems that the engines and solvers take. docs/methods.md lists the reductions.
package ctmc

import (
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Solver answers questions about a model without general delays.
type Solver struct {
	Model     *mrm.Model
	Engine    numeric.Engine
	Abilities numeric.Abilities
	NoLumping bool
}

// The methods that need no engine.
var (
	byGraph          = query.Method{Bound: numeric.Proved, Engine: "graph"}
	byFormula        = query.Method{Bound: numeric.Proved, Engine: "closed-form"}
	byUniformization = query.Method{Bound: numeric.Proved, Engine: "uniformization"}
	byLinearSystem   = query.Method{Bound: numeric.Proved, Engine: "linear-system"}
	byDuality        = query.Method{Bound: numeric.Proved, Engine: "reward-clock"}
)

// A task is one question on its way to an answer.
type task struct {
	Solver
	*query.Question
	job *job.Job
	// chain has the question's rewards, if it has any and is no expectation.
	chain   *chain.Chain
	reacher chain.Reacher
	// epsilon is the error allowed to methods that prove their bounds.
	epsilon float64
	// stop is the context's error, once a method has been cut short by it.
	stop *error
}

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	c := q.Space.Chain
	// An expectation needs only the earnings, which take far less memory than impulses.
	expectation := query.Cumulative <= q.Kind && q.Kind <= query.LongRunRate
	if q.Reward >= 0 && !expectation {
		var err error
		if c, err = s.Model.Rewarded(j, q.Reward); err != nil {
			return nil, err
		}
	}
	t := &task{Solver: s, Question: q, job: j, epsilon: q.Aim(numeric.Proved), stop: new(error)}
	rows, err := t.on(c, q.Focus).answer()
	if err != nil {
		return nil, err
	}
	return rows, *t.stop
}

func (t *task) answer() ([]query.Row, error) {
	switch t.Kind {
	case query.Next:
		return t.next()
	case query.Until:
		return t.until()
	case query.Steady:
		return t.steady()
	case query.Moments, query.NormalizedMoments:
		return t.moments()
	case query.Completed:
		return t.completed()
	case query.CompletionMoments:
		return t.completionMoments()
	}
	return t.expectation()
}

// unlessStopped returns err, unless the context has ended and the method has still
// left usable values. The answer is then built from those, and Solve reports the stop.
func (t *task) unlessStopped(err error, usable bool) error {
	if err == nil || !usable || t.job.Context.Err() == nil {
		return err
	}
	*t.stop = err
	return nil
}

// allowing returns the task with a share of its error.
func (t *task) allowing(share float64) *task {
	other, q := *t, *t.Question
	q.Epsilon *= share
	other.Question, other.epsilon = &q, t.epsilon*share
	return &other
}

// sharing returns the task with the error of one of so many parts of its result.
func (t *task) sharing(parts int) *task { return t.allowing(1 / float64(parts)) }

func (t *task) where(v expr.Value) (chain.Set, error) { return t.Model.Where(t.job, t.Space, v) }

// plain returns the chain without its rewards.
func (t *task) plain() *chain.Chain { return t.chain.With(chain.Rewards{}) }

// wantsTiny reports whether the error allowed is below what a difference of two ordinary chances can have.
func (t *task) wantsTiny() bool { return t.epsilon < 1e-14 }

// smallChain is the number of transitions up to which any pass over the graph is free.
const smallChain = 50_000

// exacting reports whether to spend a pass over the graph on finding exact zeros and ones.
func (t *task) exacting() bool { return t.Extreme || len(t.chain.To) <= smallChain }

// lump merges states if that is cheap beside the solve that follows, which will
// pass over the transitions about so many times.
func (t *task) lump(q chain.Question, passes float64) chain.Question {
	switch {
	case t.NoLumping:
		return q
	case len(q.To) <= smallChain:
		return q.Lump(t.job, math.Inf(1))
	}
	return q.Lump(t.job, cost.LumpingPerPass*passes*float64(len(q.To)))
}

// steps is about the number of uniformization steps for a horizon.
func steps(c *chain.Chain, horizon float64) float64 {
	const endless = 1e100           // keeps the product finite
	const deviations, spare = 8, 10 // the Poisson tail that is kept
	mean := c.MaxExit() * min(horizon, endless)
	return mean + deviations*math.Sqrt(mean) + spare
}

// makeExact marks which values are positive and which are below 1, given those sets
// of states, and makes the other values exact. A nil set says nothing.
func (t *task) makeExact(row *query.Row, positive, belowOne chain.Set) {
	for i, s := range t.Focus {
		if positive != nil && !positive[s] {
			row.Values[i] = interval.Point(0)
		} else if belowOne != nil && !belowOne[s] {
			row.Values[i] = interval.Point(1)
		}
	}
	row.Positive, row.BelowOne = t.mark(nil, positive), t.mark(nil, belowOne)
}

// carry takes intervals on to a linear map with non-negative weights that sum
// to at most 1. It returns their values, and a function that widens the map's
// result by what their errors can do to it.
func carry(list []interval.Interval) ([]float64, func(interval.Interval) interval.Interval) {
	// Each error is at most an absolute one, and at most this share of its value plus another.
	const relative = 1e-9
	values, absolute, beyond := make([]float64, len(list)), 0.0, 0.0
	for i, a := range list {
		values[i] = a.Value
		err := interval.Error(a)
		absolute, beyond = max(absolute, err), max(beyond, err-relative*a.Value)
	}
	return values, func(a interval.Interval) interval.Interval {
		slack := safe.Margin * min(absolute, beyond+relative*a.Upper)
		return interval.Widen(a, slack, slack)
	}
}

// on returns the task with another chain and focus.
func (t *task) on(c *chain.Chain, focus []int32) *task {
	other, q := *t, *t.Question
	other.Question, other.chain, q.Focus = &q, c, focus
	other.reacher = c.Reacher()
	return &other
}
