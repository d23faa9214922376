// Package phase turns a model whose events are all Erlang into the CTMC that it
// is. An Erlang delay is a row of exponential phases, so a state of that chain
// is a state of the model with the phase of each enabled event.
package phase

import (
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// Applies reports whether a model has events, and all are Erlang or exponential.
func Applies(m *mrm.Model) bool {
	return len(m.Events) > 0 && !slices.ContainsFunc(m.Events, func(e mrm.Event) bool { return e.Delay.Phases() == 0 })
}

// A Solver answers questions about a model to which the package applies.
type Solver struct {
	// Markov has the model, and says how to solve its chain.
	Markov ctmc.Solver
}

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	if q.Kind == query.Next {
		return nil, query.Decline("X has no numerical method for this model")
	}
	m, c := s.Markov.Model, q.Space.Chain
	var err error
	if q.Reward >= 0 {
		if c, err = m.Rewarded(j, q.Reward); err != nil {
			return nil, err
		}
	}
	product, err := expand(j, m.Events, c, q.Space.Event, q.Focus)
	if err != nil {
		return nil, err
	}
	j.Logf("the phases of the Erlang events make a CTMC of %d states", product.Len())

	expanded := *q
	expanded.Space, expanded.Focus = &mrm.Space{Chain: product.With(chain.Rewards{})}, product.Starts
	for _, condition := range []*expr.Value{&expanded.Stay, &expanded.Goal} {
		if condition.Holds == nil {
			continue
		}
		set, err := m.Where(j, q.Space, *condition)
		if err != nil {
			return nil, err
		}
		*condition = expr.Predicate(func(env *expr.Env) bool { return set[product.Pairs[env.State].State] })
	}
	markov := s.Markov
	markov.Model = &mrm.Model{Name: m.Name, Rewards: []*mrm.Reward{mrm.FixedReward("", product.Rewards)}}
	markov.Model.SetSpace(expanded.Space)
	expanded.Reward = min(q.Reward, 0)
	if !s.Markov.Abilities.Delegates {
		return markov.Solve(j, &expanded)
	}
	var rows []query.Row
	overrun, err := j.Unless(cost.Patient, func(j *job.Job) (err error) {
		rows, err = markov.Solve(j, &expanded)
		return err
	})
	if overrun != nil {
		return nil, query.DeclineWindows("with the phases of the Erlang events, %v", overrun)
	} else if errors.As(err, new(*job.LimitError)) && math.IsInf(j.Allowance(), 1) {
		return nil, query.DeclineWindows("with the phases of the Erlang events, %v", err)
	}
	return rows, err
}
