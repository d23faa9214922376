// Package phase takes the Erlang events out of a model. An Erlang delay is a row of exponential
// phases, so a state of the new model is a state of the old with the phase of each enabled event.
package phase

import (
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/timers"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Solver replaces the Erlang events of a model by their phases. If that leaves a CTMC,
// it goes to that solver, and otherwise to the one that proves results for timers.
type Solver struct {
	// Markov has the model, and says how to solve its chain.
	Markov ctmc.Solver
}

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	return s.solveWith(j, q, s.Markov.Model.Events)
}

// solveWith answers a question as if the model had these events.
func (s Solver) solveWith(j *job.Job, q *query.Question, events []mrm.Event) ([]query.Row, error) {
	if q.Kind == query.Next {
		return nil, query.Decline("X has no numerical method for this model")
	}
	m, c := s.Markov.Model, q.Space.Chain
	if !slices.ContainsFunc(events, hasPhases) {
		return s.solve(j, m, q)
	}
	var err error
	if q.Reward >= 0 {
		if c, err = m.Rewarded(j, q.Reward); err != nil {
			return nil, err
		}
	}
	product, err := expand(j, events, c, q.Space.Event, q.Focus)
	if err != nil {
		return nil, err
	}
	j.Logf("the phases of the Erlang events make %d states", product.Len())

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
	model := &mrm.Model{Name: m.Name, Rewards: []*mrm.Reward{mrm.FixedReward("", product.Rewards)}}
	if slices.ContainsFunc(events, func(e mrm.Event) bool { return !hasPhases(e) }) {
		model.Events, expanded.Space.Event = events, make([]uint16, len(product.To))
		for e, edge := range product.Edges {
			if edge != chain.NoEdge && q.Space.Event[edge] > 0 && !hasPhases(events[q.Space.Event[edge]-1]) {
				expanded.Space.Event[e] = q.Space.Event[edge]
			}
		}
	}
	model.SetSpace(expanded.Space)
	expanded.Reward = min(q.Reward, 0)
	return s.solve(j, model, &expanded)
}

func hasPhases(e mrm.Event) bool { return e.Delay.Phases() > 0 }

// solve answers a question about a model without Erlang events. Under auto, it declines one that would take too long.
func (s Solver) solve(j *job.Job, m *mrm.Model, q *query.Question) (rows []query.Row, err error) {
	markov := s.Markov
	markov.Model = m
	var solver query.Solver = markov
	if m.Events != nil {
		solver = timers.Solver{Model: m, Envelopes: markov.Abilities.Delegates || markov.Engine == numeric.Vaaler{}}
	}
	if !markov.Abilities.Delegates {
		return solver.Solve(j, q)
	}
	overrun, err := j.Unless(cost.Patient, func(j *job.Job) (err error) {
		rows, err = solver.Solve(j, q)
		return err
	})
	if overrun != nil {
		return nil, query.DeclineWindows("for a proof, %v", overrun)
	} else if errors.As(err, new(*job.LimitError)) && math.IsInf(j.Allowance(), 1) {
		return nil, query.DeclineWindows("for a proof, %v", err)
	}
	return rows, err
}
