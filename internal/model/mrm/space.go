package mrm

import (
	"errors"
	"slices"
	"sort"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
)

// A Space is a model's states and transitions.
type Space struct {
	// Chain has no rewards. An event's transitions have probabilities for rates.
	*chain.Chain
	Initial []int32
	// Deadlock marks the states that had no transition. It may be nil.
	Deadlock chain.Set
	// Words holds the variables of each state, packed by the model's Layout.
	// A Source's states are in rising order.
	Words []uint64
	// Event has an entry for each transition, if the model has events. They
	// count from 1, with 0 for an exponential transition.
	Event []uint16
	// Escapes says that the last state stands for all that Model.Project left out.
	Escapes bool
}

// Kept is the number of states, without the one for escapes.
func (s *Space) Kept() int {
	if s.Escapes {
		return s.Len() - 1
	}
	return s.Len()
}

// Find returns the number of a packed state in a space that a Source made.
func (s *Space) Find(state []uint64) (int32, bool) {
	words := len(state)
	number, found := sort.Find(s.Kept(), func(i int) int { return slices.Compare(state, s.Words[i*words:][:words]) })
	return int32(number), found
}

// SetSpace completes a model that has no Source, and adds the labels "init"
// and "deadlock" if it lacks them. The initial states are those labelled
// "init", else the first.
func (m *Model) SetSpace(space *Space) {
	m.space.value.Store(space)
	first := expr.Predicate(func(env *expr.Env) bool { return env.State == 0 })
	m.AddLabel(Label{"init", first})
	label, env := m.Label("init"), new(expr.Env)
	space.Initial = chain.SetOf(space.Len(), func(s int32) bool {
		env.State = s
		return label.Value.Holds(env)
	}).Members()
	if len(space.Initial) == 0 {
		space.Initial, label.Value = []int32{0}, first
	}
	stuck := func(env *expr.Env) bool { return space.Start[env.State] == space.Start[env.State+1] }
	m.AddLabel(Label{"deadlock", expr.Predicate(stuck)})
}

// Space returns the state space, building it on first use. If the model is
// infinite or too large the error is a *TooLarge, which mostly takes a second or so.
func (m *Model) Space(j *job.Job) (*Space, error) {
	return m.space.get(j, func() (*Space, error) { return m.explore(j, chain.MaxSize) })
}

// SpaceWithin is like Space, but returns nil rather than build more than limit
// states. With a limit of 0 it never waits, and needs no job.
func (m *Model) SpaceWithin(j *job.Job, limit int) (*Space, error) {
	if limit == 0 {
		return m.space.value.Load(), nil
	}
	space, err := m.space.get(j, func() (*Space, error) { return m.explore(j, limit) })
	var refusal *TooLarge
	if errors.As(err, &refusal) && limit < chain.MaxSize {
		return nil, nil
	}
	return space, err
}

// explore asks the Source, unless that has already refused a job with as much memory.
func (m *Model) explore(j *job.Job, limit int) (*Space, error) {
	refusal := m.refusal.Load()
	if refusal != nil && (refusal.Infinite || j.Memory() <= refusal.Memory) {
		return nil, refusal
	}
	if space, err := m.followed(j, limit); space != nil || err != nil {
		return space, err
	}
	space, err := m.Source.Explore(j, limit)
	if errors.As(err, &refusal) {
		m.refusal.Store(refusal)
	}
	return space, err
}

// Project returns the model on some distinct packed states, which include the
// initial ones. Its space has one more state, the last, which takes every
// transition that leaves them. That state has no transitions and earns nothing.
// Its variables are those of state 0, so labels mean nothing there.
func (m *Model) Project(j *job.Job, states []uint64) (*Model, error) {
	space, err := m.Source.Restrict(j, states)
	if err != nil {
		return nil, err
	}
	projection := &Model{
		Name: m.Name, Format: m.Format, Layout: m.Layout, Lookup: m.Lookup, Names: m.Names,
		Events: m.Events, Source: m.Source, Actions: m.Actions,
	}
	for _, label := range m.Labels {
		projection.AddLabel(label)
	}
	for _, r := range m.Rewards {
		projection.Rewards = append(projection.Rewards, &Reward{Name: r.Name, Compute: r.Compute, Earn: r.Earn})
	}
	projection.space.value.Store(space)
	return projection, nil
}
