// Package numeric holds the engines that answer the one hard question of CSRL:
// the chance of being in a goal state at a time, with the reward earned so far
// within a bound (Cloth et al. 2005, Proposition 1).
//
// A program can plug in its own [Engine]. Write struct literals with field
// names: later releases may add fields.
package numeric

import (
	"context"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// An Engine computes joint distributions of state and accumulated reward.
type Engine interface {
	// Name is the word that results carry.
	Name() string
	// Solve must not change the problem. If it cannot reach the error asked
	// for, it returns wider intervals rather than an error. If the context ends,
	// it may return the best solution that it knows beside the context's error.
	Solve(ctx context.Context, problem *Problem, settings Settings) (*Solution, error)
}

// A Problem asks for Pr{X(t) ∈ Goal, Y(t) ≤ r} at each point (t, r), from each
// of some states. States count from 0.
type Problem struct {
	// The transitions of state s are numbered from Start[s] to Start[s+1]-1.
	// There may be loops, and several transitions between two states.
	Start, To []int32
	Rate      []float64
	// RewardRate has an entry for each state, and Impulse one for each
	// transition. Nil stands for zeros.
	RewardRate, Impulse []float64
	// RandomImpulse is nil unless some impulses are random. It then gives the
	// independent amounts that a transition earns on top of its Impulse.
	// The checker gives such problems only to an engine whose Abilities allow it.
	RandomImpulse func(transition int) []Distribution
	// RateError is the relative error that the rates already carry.
	RateError float64

	Goal   []bool
	States []int32
	Points []Point
	// Above turns Y(t) ≤ r into Y(t) > r, and Y(t) < r into Y(t) ≥ r.
	Above bool
}

// A Point is a time and a reward bound, both finite. Strict turns ≤ into <.
type Point struct {
	Time, Reward float64
	Strict       bool
}

// A Distribution is dirac(A), exponential(A), erlang(A, B), uniform(A, B) or
// weibull(A, B), with the parameters in the order of the modelling language.
type Distribution struct {
	Name string
	A, B float64
}

// Settings say how well and with what means to solve. The zero value works.
type Settings struct {
	// Epsilon is the absolute error allowed. Zero means 1e-6 for engines that
	// prove their bounds, and 1e-4 for those that estimate them.
	Epsilon float64
	// Threads and MaxMemory, in bytes, default to most of the machine.
	Threads   int
	MaxMemory int64
	// Progress is told the fraction of a task that is done, or a negative
	// number if that is unknown. It may be called often, and concurrently.
	Progress func(task string, fraction float64)
	// Log is told about choices of method, and Warn what every user should know.
	Log, Warn func(message string)
}

// A Bound says what an interval is worth.
type Bound string

// The kinds of bound, strongest first.
const (
	Proved      Bound = "proved"      // the true value lies in the interval
	Estimated   Bound = "estimated"   // from extrapolation or from comparing resolutions
	Statistical Bound = "statistical" // a confidence interval
)

// An Interval is a struct with the float64 fields Value, Lower and Upper.
type Interval = interval.Interval

// A Solution answers a Problem.
type Solution struct {
	// Values is indexed by point, then as the problem's States.
	Values [][]Interval
	Bound  Bound
	// Engine names the engine that did the work, if it was not the one asked.
	Engine string
	// Bounds and Engines are nil, or give each point its own. Bound is then the weakest of them.
	Bounds  []Bound
	Engines []string
}
