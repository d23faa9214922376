// Package ctmc reduces questions about a continuous-time Markov chain to the
// problems that the engines and solvers take. docs/methods.md lists the reductions.
package ctmc

import (
	"math"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Solver answers questions about a model without general delays.
type Solver struct {
	Model     *mrm.Model
	Engine    numeric.Engine
	NoLumping bool
}

// The methods that need no engine.
var (
	byGraph          = query.Method{Bound: numeric.Proved, Engine: "graph"}
	byFormula        = query.Method{Bound: numeric.Proved, Engine: "closed-form"}
	byUniformization = query.Method{Bound: numeric.Proved, Engine: "uniformization"}
	byLinearSystem   = query.Method{Bound: numeric.Proved, Engine: "linear-system"}
	byClock          = query.Method{Bound: numeric.Proved, Engine: "reward-clock"}
)

// A task is one question on its way to an answer.
type task struct {
	Solver
	*query.Question
	job *job.Job
	// chain has the question's rewards, if it has any.
	chain   *chain.Chain
	reverse func() *chain.Reverse
	// epsilon is the error allowed to methods that prove their bounds.
	epsilon float64
}

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) (rows []query.Row, err error) {
	t := &task{Solver: s, Question: q, job: j, chain: q.Space.Chain, epsilon: q.Aim(numeric.Proved)}
	if q.Reward >= 0 {
		if t.chain, err = s.Model.Rewarded(j, q.Reward); err != nil {
			return nil, err
		}
	}
	t.reverse = sync.OnceValue(func() *chain.Reverse { return t.chain.Reverse(false) })
	switch q.Kind {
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

func (t *task) where(v expr.Value) (chain.Set, error) { return t.Model.Where(t.job, t.Space, v) }

// plain returns the chain without its rewards.
func (t *task) plain() *chain.Chain { return t.chain.With(chain.Rewards{}) }

// smallChain is the number of transitions up to which any pass over the graph is free.
const smallChain = 50_000

// exacting reports whether to spend a pass over the graph on finding exact zeros and ones.
func (t *task) exacting() bool { return t.Extreme || len(t.chain.To) <= smallChain }

// lump merges states if that is cheap beside the solve that follows, which will
// pass over the transitions about so many times.
func (t *task) lump(q chain.Question, passes float64) chain.Question {
	const visitsPerPass = 0.002 // lumping gets a sixth of the solve's time, and is 80 times slower per transition
	switch {
	case t.NoLumping:
		return q
	case len(q.To) <= smallChain:
		return q.Lump(t.job, math.Inf(1))
	}
	return q.Lump(t.job, visitsPerPass*passes*float64(len(q.To)))
}

// steps is about the number of uniformization steps for a horizon.
func steps(c *chain.Chain, horizon float64) float64 {
	mean := c.MaxExit() * min(horizon, 1e100)
	return mean + 8*math.Sqrt(mean) + 10
}

// The passes that a linear system takes, at the pace of a uniformization step.
const systemPasses = 500

// settle marks which values are positive and which are below 1, given those sets
// of states, and makes the other values exact. A nil set says nothing.
func (t *task) settle(row *query.Row, positive, belowOne chain.Set) {
	for _, side := range []struct {
		set   chain.Set
		marks *[]bool
		limit float64
	}{{positive, &row.Positive, 0}, {belowOne, &row.BelowOne, 1}} {
		if side.set == nil {
			continue
		}
		*side.marks = chain.Pick(side.set, t.Focus)
		for i, away := range *side.marks {
			if !away {
				row.Values[i] = interval.Point(side.limit)
			}
		}
	}
}

// carry takes intervals on to a linear map with non-negative weights that sum
// to at most 1. It returns their values, and a function that widens the map's
// result by what their errors can do to it.
func carry(list []interval.Interval) ([]float64, func(interval.Interval) interval.Interval) {
	const relative = 1e-9
	values, absolute, beyond := make([]float64, len(list)), 0.0, 0.0
	for i, a := range list {
		values[i] = a.Value
		err := interval.Error(a)
		absolute, beyond = max(absolute, err), max(beyond, err-relative*a.Value)
	}
	return values, func(a interval.Interval) interval.Interval {
		slack := 1.001 * min(absolute, beyond+relative*a.Upper)
		return interval.Widen(a, slack, slack)
	}
}

// on returns the task with another chain and focus.
func (t *task) on(c *chain.Chain, focus []int32) *task {
	other, q := *t, *t.Question
	other.Question, other.chain, q.Focus = &q, c, focus
	other.reverse = sync.OnceValue(func() *chain.Reverse { return c.Reverse(false) })
	return &other
}
