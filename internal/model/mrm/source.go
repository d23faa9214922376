package mrm

import (
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
)

// A Source generates a state space, or walks it without storing it. Package
// explore makes one for any modelling language.
type Source interface {
	// Explore builds the space. It returns nil if that has more than limit
	// states, and a *TooLarge if it is infinite or does not fit in memory.
	Explore(j *job.Job, limit int) (*Space, error)
	// Restrict builds the space of some packed states, as Model.Project describes.
	Restrict(j *job.Job, states []uint64) (*Space, error)
	// Starts returns the packed initial states, in order.
	Starts(j *job.Job) ([]uint64, error)
	// Expander returns a function for one goroutine's use, with the rewards of
	// the given structure, or none if that is -1. Each call of it overwrites
	// the last result.
	Expander(reward int) func(state []uint64) (*Expansion, error)
	// Ceiling bounds a reward structure in all states, from the model's text alone.
	Ceiling(reward int) Ceiling
}

// A Ceiling is the most that any state earns per unit of time: by its rate, and
// on average by its impulses. Either is infinite if no bound is known.
type Ceiling struct{ Rate, Impulses float64 }

// An Expansion is one state with its transitions, in the order of its row in the Space.
type Expansion struct {
	// Env is for evaluating labels and other expressions in the state.
	Env    *expr.Env
	Reward float64
	Moves  []Move
}

// A Move is a transition. Its Rate is a probability if Event is not 0.
type Move struct {
	Target []uint64
	Rate   float64
	// Action is an index into Model.Actions.
	Action  int
	Event   int
	Impulse float64
	Random  distribution.Sum
}

// TooLarge is the error of a state space that cannot be built. It wraps a *job.LimitError.
type TooLarge struct {
	// Infinite says that Variable grows without bound.
	Infinite bool
	Variable string
	// Memory is the limit that a finite space exceeds.
	Memory  float64
	Message string
}

func (e *TooLarge) Error() string { return e.Message }

func (e *TooLarge) Unwrap() error { return &job.LimitError{Message: e.Message} }
