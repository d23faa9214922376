// Package mrm holds a Markov reward model with its names: labels, variables,
// reward structures and events. Package models is its public face.
package mrm

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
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
	Origin int
	// Labels grows by AddLabel.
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
	// Actions names the actions of the Source's moves. The first is "", for none.
	// Several may have the same name.
	Actions []string

	labels  map[string]int // positions in Labels
	space   lazy[Space]
	refusal atomic.Pointer[TooLarge]
	outline atomic.Pointer[Space] // what Follow left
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
	Delay distribution.Named
}

// A Reward is a reward structure, computed when first needed.
type Reward struct {
	Name    string
	Compute func(j *job.Job, space *Space) (chain.Rewards, error)
	// Earn finds the earnings without computing the impulses first. It may be nil.
	Earn func(j *job.Job, space *Space) (*Earnings, error)
	// Averaged says that the file kept only one mean impulse for each state.
	Averaged bool
	// Ambiguous is set if the file leaves open which transitions earn its impulses.
	// Only the rates that Compute gives are then right.
	Ambiguous error

	computed lazy[chain.Chain]
	earnings lazy[Earnings]
}

// FixedReward makes a structure whose values are known.
func FixedReward(name string, values chain.Rewards) *Reward {
	return &Reward{Name: name, Compute: func(*job.Job, *Space) (chain.Rewards, error) { return values, nil }}
}

// AddLabel adds a label, and reports false if there is one of that name already.
func (m *Model) AddLabel(label Label) bool {
	if m.Label(label.Name) != nil {
		return false
	}
	if m.labels == nil {
		m.labels = map[string]int{}
	}
	m.labels[label.Name] = len(m.Labels)
	m.Labels = append(m.Labels, label)
	return true
}

// ClearLabels removes all labels.
func (m *Model) ClearLabels() { m.Labels, m.labels = nil, nil }

// Label returns the label with a name, or nil.
func (m *Model) Label(name string) *Label {
	if i, ok := m.labels[name]; ok {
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
		return 0, fmt.Errorf("%s has no rewards; they come from a rewards block, "+
			"or from .rew, .rewi, .srew or .trew files beside a .tra file", m.Name)
	}
	if i := slices.Index(names, name); i >= 0 || name == "" {
		return max(i, 0), nil
	}
	if number, err := strconv.Atoi(name); err == nil && 1 <= number && number <= len(names) {
		return number - 1, nil
	}
	return 0, fmt.Errorf("unknown reward structure %s%s; the model has: %s",
		name, suggest.Hint(name, names), strings.Join(names, ", "))
}

// Rewarded returns the chain with the rewards of one structure.
func (m *Model) Rewarded(j *job.Job, index int) (*chain.Chain, error) {
	space, err := m.Space(j)
	if err != nil {
		return nil, err
	}
	if index == Clock {
		return clocked(space), nil
	}
	r := m.Rewards[index]
	if r.Ambiguous != nil {
		return nil, r.Ambiguous
	}
	return r.computed.get(j, func() (*chain.Chain, error) {
		values, err := r.Compute(j, space)
		if err != nil {
			return nil, err
		}
		return space.With(values), nil
	})
}

// RewardRates is like Rewarded, for questions that impulses have no bearing on.
// The chain may lack them.
func (m *Model) RewardRates(j *job.Job, index int) (*chain.Chain, error) {
	if index == Clock || m.Rewards[index].Ambiguous == nil {
		return m.Rewarded(j, index)
	}
	space, err := m.Space(j)
	if err != nil {
		return nil, err
	}
	values, err := m.Rewards[index].Compute(j, space)
	return space.With(chain.Rewards{Reward: values.Reward}), err
}
