// Package mrm holds a Markov reward model with its names: labels, variables,
// reward structures and events. Package models is its public face.
package mrm

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
)

// A Handle hides a Model from other modules. models.Model has it as its
// underlying type, so packages of this module can convert between the two.
type Handle struct{ model *Model }

// Wrap hides m.
func Wrap(m *Model) *Handle { return &Handle{m} }

// Open reveals the model in h.
func Open(h *Handle) *Model { return h.model }

// A Model is safe for concurrent use once it is loaded.
type Model struct {
	Name, Format string
	// Origin is the number of the first state in the model's files.
	Origin  int
	Labels  []Label
	Rewards []*Reward
	Layout  *Layout
	// Lookup resolves the model's variables, constants and formulas, whose
	// names are in Names. It is nil if there are none.
	Lookup func(name string) (value expr.Value, found bool, err error)
	Names  []string
	// Events are the delays that are not exponential. Without them the model is a CTMC.
	Events []Event
	// Source generates the states of a model written in a language.
	Source Source

	mutex sync.Mutex
	space *Space
}

// A Space is a model's states and transitions.
type Space struct {
	// Chain has no rewards. An event's transitions have probabilities for rates.
	*chain.Chain
	Initial []int32
	// Deadlock marks the states that had no transition. It may be nil.
	Deadlock chain.Set
	// Words holds the variables of each state, packed by the model's Layout.
	Words []uint64
	// Action and Event have an entry for each transition, if the model has any.
	// Event counts from 1, with 0 for an exponential transition.
	Action, Event []uint16
}

// A Label names a set of states.
type Label struct {
	Name  string
	Value expr.Value
}

// SetLabel makes a label of a set.
func SetLabel(name string, set chain.Set) Label {
	return Label{name, expr.Predicate(func(env *expr.Env) bool { return set[env.State] })}
}

// An Event is a general delay.
type Event struct {
	Name  string
	Delay law.Law
}

// A Reward is a reward structure, computed when first needed.
type Reward struct {
	Name    string
	Compute func(j *job.Job, space *Space) (chain.Rewards, error)
	// Averaged says that the file kept only one mean impulse for each state.
	Averaged bool

	mutex    sync.Mutex
	computed *chain.Chain
}

// FixedReward makes a structure whose values are known.
func FixedReward(name string, values chain.Rewards) *Reward {
	return &Reward{Name: name, Compute: func(*job.Job, *Space) (chain.Rewards, error) { return values, nil }}
}

// A Source generates a state space, or walks it without storing it.
type Source interface {
	// Explore builds the space. It returns nil if that has more than limit states.
	Explore(j *job.Job, limit int) (*Space, error)
	// Starts returns the packed initial states, in order.
	Starts(j *job.Job) ([]uint64, error)
	// Expander returns a function for one goroutine's use, with the rewards of
	// the given structure, or none if that is -1. Each call of it overwrites
	// the last result.
	Expander(reward int) func(state []uint64) (*Expansion, error)
}

// An Expansion is one state with its transitions.
type Expansion struct {
	Env    *expr.Env
	Reward float64
	Moves  []Move
}

// A Move is a transition. Its Rate is a probability if Event is not 0.
type Move struct {
	Target  []uint64
	Rate    float64
	Event   int
	Impulse float64
	Random  law.Sum
}

// SetSpace completes a model that has no Source, and adds the labels "init"
// and "deadlock" if it lacks them. The initial states are those labelled
// "init", else the first.
func (m *Model) SetSpace(space *Space) {
	m.space = space
	if label := m.Label("init"); label != nil {
		env := new(expr.Env)
		space.Initial = chain.SetOf(space.Len(), func(s int32) bool { env.State = s; return label.Value.Holds(env) }).Members()
		m.Labels = slices.DeleteFunc(m.Labels, func(l Label) bool { return l.Name == "init" && len(space.Initial) == 0 })
	}
	if len(space.Initial) == 0 {
		space.Initial = []int32{0}
		m.Labels = append(m.Labels, Label{"init", expr.Predicate(func(env *expr.Env) bool { return env.State == 0 })})
	}
	if m.Label("deadlock") == nil {
		stuck := func(env *expr.Env) bool { return space.Start[env.State] == space.Start[env.State+1] }
		m.Labels = append(m.Labels, Label{"deadlock", expr.Predicate(stuck)})
	}
}

// Space returns the state space, building it on first use.
func (m *Model) Space(j *job.Job) (*Space, error) { return m.SpaceWithin(j, chain.MaxSize) }

// SpaceWithin is like Space, but returns nil rather than build more than limit states.
func (m *Model) SpaceWithin(j *job.Job, limit int) (*Space, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	var err error
	if m.space == nil && limit > 0 {
		m.space, err = m.Source.Explore(j, limit)
	}
	return m.space, err
}

// Label returns the label with a name, or nil.
func (m *Model) Label(name string) *Label {
	if i := slices.IndexFunc(m.Labels, func(l Label) bool { return l.Name == name }); i >= 0 {
		return &m.Labels[i]
	}
	return nil
}

// LabelNames lists the labels.
func (m *Model) LabelNames() []string {
	names := make([]string, len(m.Labels))
	for i, l := range m.Labels {
		names[i] = l.Name
	}
	return names
}

// RewardNames lists the reward structures, giving a number to each that has no name.
func (m *Model) RewardNames() []string {
	names := make([]string, len(m.Rewards))
	for i, r := range m.Rewards {
		names[i] = cmp.Or(r.Name, strconv.Itoa(i+1))
	}
	return names
}

// FindReward returns the index of a structure, given its name, its number
// counted from 1, or "" for the first.
func (m *Model) FindReward(name string) (int, error) {
	names := m.RewardNames()
	if len(names) == 0 {
		return 0, fmt.Errorf("%s has no rewards; they come from a rewards block, or from .rew, .rewi, .srew or .trew files beside a .tra file", m.Name)
	}
	if i := slices.Index(names, name); i >= 0 || name == "" {
		return max(i, 0), nil
	}
	if number, err := strconv.Atoi(name); err == nil && 1 <= number && number <= len(names) {
		return number - 1, nil
	}
	return 0, fmt.Errorf("unknown reward structure %s%s; the model has: %s", name, suggest.Hint(name, names), strings.Join(names, ", "))
}

// Rewarded returns the chain with the rewards of one structure.
func (m *Model) Rewarded(j *job.Job, index int) (*chain.Chain, error) {
	space, err := m.Space(j)
	if err != nil {
		return nil, err
	}
	r := m.Rewards[index]
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.computed == nil {
		values, err := r.Compute(j, space)
		if err != nil {
			return nil, err
		}
		r.computed = space.With(values)
	}
	return r.computed, nil
}
