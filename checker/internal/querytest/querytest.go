// Package querytest builds questions for the tests of the solvers.
package querytest

import (
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// An Arc is a transition. Event counts from 1, and makes Rate a probability.
type Arc struct {
	From, To      int32
	Rate, Impulse float64
	Event         uint16
}

// Model returns a model with the given events, and one state for each reward rate.
func Model(delays []distribution.Named, rewards []float64, arcs ...Arc) *mrm.Model {
	m, space := &mrm.Model{}, &mrm.Space{}
	for _, delay := range delays {
		m.Events = append(m.Events, mrm.Event{Name: delay.String(), Delay: delay})
	}
	b := chain.NewBuilder(&chain.Chain{Rewards: chain.Rewards{Reward: rewards, Impulse: []float64{}}}, 0, 0)
	for s, reward := range rewards {
		b.State(reward)
		for _, a := range arcs {
			if int(a.From) == s {
				b.Transition(a.To, a.Rate, chain.ImpulseKind{Fixed: a.Impulse})
				space.Event = append(space.Event, a.Event)
			}
		}
	}
	c := b.Chain()
	space.Chain, m.Rewards = c.With(chain.Rewards{}), []*mrm.Reward{mrm.FixedReward("", c.Rewards)}
	m.SetSpace(space)
	return m
}

// Job returns a job on one thread.
func Job(t testing.TB) *job.Job { return &job.Job{Context: t.Context(), Threads: 1} }

// Question starts in state 0, has one state for its goal, and a window from 0 to each time.
func Question(t testing.TB, m *mrm.Model, kind query.Kind, goal int32, times ...float64) *query.Question {
	t.Helper()
	space, err := m.Space(Job(t))
	if err != nil {
		t.Fatal(err)
	}
	q := &query.Question{Kind: kind, Space: space, Focus: []int32{0}, Stay: expr.BoolConstant(true)}
	q.Goal = expr.Predicate(func(env *expr.Env) bool { return env.State == goal })
	for _, time := range times {
		q.Windows = append(q.Windows, query.Window{Time: span.Span{High: time}, Reward: span.All})
	}
	if len(times) == 0 {
		q.Windows = []query.Window{query.Always}
	}
	return q
}

// Holds requires a solver's first value to hold want, with at most the given error. It returns that row.
func Holds(t testing.TB, s query.Solver, q *query.Question, want, allowed float64) query.Row {
	t.Helper()
	rows, err := s.Solve(Job(t), q)
	if err != nil {
		t.Fatal(err)
	}
	got := rows[0].Values[0]
	if !(got.Lower <= want && want <= got.Upper && interval.Excess(got) <= allowed) {
		t.Errorf("kind %d in %v: got %v, want %v within %g", q.Kind, q.Windows[0], got, want, allowed)
	}
	return rows[0]
}
