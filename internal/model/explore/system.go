// Package explore finds the states of a model that is written in a language.
//
// A language implements [System], which gives initial states and successors.
// [Attach] makes an mrm.Source of that, which builds the whole state space,
// builds a projection of it, or expands single states for simulation.
//
// The whole space takes two passes. The first finds the states and keeps no
// transitions. The second visits the states in sorted order, and writes each
// transition straight to its final place. So the peak of memory is the result itself.
package explore

import (
	"math"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A System is a model as its language defines it. Its states are packed by the model's Layout.
type System interface {
	// Starts returns the distinct initial states, in rising order.
	Starts(j *job.Job) ([]uint64, error)
	// Boxed reports whether every guard only keeps single variables within ranges.
	// A move that is possible at two points of a line then is between them too.
	Boxed() bool
	// NewStepper returns a Stepper for one goroutine's use.
	NewStepper() Stepper
	// MostRate bounds the total rate of an action in any state whose variables are within some ranges.
	MostRate(action uint16, variables []expr.Range) float64
}

// A Stepper finds the transitions of one state after another.
type Stepper interface {
	// Step appends the transitions of a state, the same ones every time, and
	// returns its variables. They are valid until the next call. A mistake in
	// the model is their Fault.
	Step(state []uint64, to *Successors) *expr.Env
}

// Successors is a list of transitions.
type Successors struct {
	Moves []Move
	// Targets has one packed state for each move.
	Targets []uint64
}

// A Move is a transition without its ends.
type Move struct {
	// Rate is positive. It is a probability if Event is not 0.
	Rate float64
	// Action is an index into Model.Actions. Event counts Model.Events from 1.
	Action, Event uint16
}

// MaxActions limits Model.Actions.
const MaxActions = math.MaxUint16

// stuck is the action of the loop that a deadlock gets. No impulse is paid on it.
const stuck = MaxActions

func (s *Successors) reset() { s.Moves, s.Targets = s.Moves[:0], s.Targets[:0] }

// A source implements mrm.Source.
type source struct {
	System
	model *mrm.Model
	words int
	// rewards return each structure, which they compile only once.
	rewards []func() (*indexed, error)
}

// Attach gives a model that has its Layout and Actions a Source and its reward structures.
func Attach(m *mrm.Model, system System, rewards []Reward) {
	s := &source{System: system, model: m, words: m.Layout.Words}
	m.Source = s
	for _, reward := range rewards {
		e := evaluator{s, sync.OnceValues(reward.index)}
		s.rewards = append(s.rewards, e.structure)
		m.Rewards = append(m.Rewards, &mrm.Reward{Name: reward.Name, Compute: e.compute, Earn: e.earn})
	}
}

// An expander collects the transitions of some states, for one goroutine.
type expander struct {
	Successors
	stepper Stepper
	layout  *mrm.Layout
}

func (s *source) newExpander() *expander {
	return &expander{stepper: s.NewStepper(), layout: s.model.Layout}
}

// expand appends the transitions of a state. One without any gets a loop of rate 1, as in PRISM.
func (w *expander) expand(state []uint64) (*expr.Env, error) {
	before := len(w.Moves)
	env := w.stepper.Step(state, &w.Successors)
	if env.Fault != nil {
		return nil, w.layout.Blame(env.Fault, env.Vars)
	}
	env.Deadlock = len(w.Moves) == before
	if env.Deadlock {
		w.Moves = append(w.Moves, Move{Rate: 1, Action: stuck})
		w.Targets = append(w.Targets, state...)
	}
	return env, nil
}

// successors returns the targets of one state, and forgets those before.
func (w *expander) successors(state []uint64) ([]uint64, error) {
	w.reset()
	_, err := w.expand(state)
	return w.Targets, err
}

// row returns the packed state with a number.
func row(states []uint64, words, number int) []uint64 {
	return states[number*words : (number+1)*words]
}

// Expander implements mrm.Source.
func (s *source) Expander(reward int) func(state []uint64) (*mrm.Expansion, error) {
	structure := &indexed{Structure: new(Structure), rates: newItemList(nil)}
	if reward >= 0 && reward != mrm.Clock {
		var err error
		if structure, err = s.rewards[reward](); err != nil {
			return func([]uint64) (*mrm.Expansion, error) { return nil, err }
		}
	}
	w, sums, x := s.newExpander(), s.newAdder(structure), new(mrm.Expansion)
	return func(state []uint64) (*mrm.Expansion, error) {
		w.reset()
		env, err := w.expand(state[:s.words])
		if err != nil {
			return nil, err
		}
		x.Env, x.Moves = env, x.Moves[:0]
		x.Reward = sums.rate(env)
		if reward == mrm.Clock {
			x.Reward = 1
		}
		for i, found := range w.Moves {
			move := mrm.Move{Target: row(w.Targets, s.words, i), Rate: found.Rate, Event: int(found.Event)}
			if found.Action != stuck {
				move.Action = int(found.Action)
			}
			if sums.paysOn(found.Action) {
				move.Impulse, move.Random = sums.impulse(found.Action, env, move.Target)
			}
			x.Moves = append(x.Moves, move)
		}
		return x, w.layout.Blame(env.Fault, env.Vars)
	}
}
