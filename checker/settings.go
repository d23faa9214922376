package checker

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/csrlcheck/csrlcheck/numeric"
)

// Settings adjust checking. The zero value works.
type Settings struct {
	// Engine solves the questions that bound both time and reward. Nil means numeric.Auto.
	Engine numeric.Engine
	// Simulate estimates each outermost operator from random runs instead.
	Simulate bool
	// Seed and Confidence serve any simulation. Zero confidence means 0.99.
	Seed       uint64
	Confidence float64

	// Epsilon is the error allowed: absolute for values up to 1, relative above.
	// Zero means 1e-6 and four significant digits for proved bounds, 1e-4 for
	// estimated ones, and 1e-3 for simulation.
	Epsilon float64
	// Relative, if set, is the error allowed as a share of the value, however small
	// that is. It takes the place of Epsilon's default. If both are set, both must hold.
	Relative float64
	// Reward is the name or number of the reward structure for formulas that
	// name none. Empty means the first.
	Reward string

	// States lists the states to report, counted from 0, and AllStates asks for
	// every one. Initial instead gives each state its weight in an initial
	// distribution. With none of them, the initial states are reported.
	States    []int
	AllStates bool
	Initial   []float64

	// Explore says whether to build all states of a model, or only the likely ones.
	Explore Exploration
	// NoLumping keeps equivalent states apart.
	NoLumping bool
	// Threads and MaxMemory, in bytes, default to most of the machine.
	Threads   int
	MaxMemory int64
	// Progress is told the fraction of a task that is done, or a negative
	// number if that is unknown. It may be called often, and concurrently.
	Progress func(task string, fraction float64)
	// Log is told about choices of method, and Warn what every user should know.
	Log, Warn func(message string)
}

// leastEpsilon is the least absolute error that a value near 1 can have, in double precision.
const leastEpsilon = 1e-15

func (s *Settings) validate() error {
	choices := 0
	for _, chosen := range []bool{len(s.States) > 0, s.AllStates, s.Initial != nil} {
		if chosen {
			choices++
		}
	}
	engine := reflect.ValueOf(s.Engine)
	switch {
	case engine.Kind() == reflect.Pointer && engine.IsNil():
		return errors.New("the engine is a nil pointer")
	case s.Epsilon != 0 && !(s.Epsilon >= leastEpsilon && s.Epsilon < 1):
		return fmt.Errorf("epsilon is %g; it must be at least %g, the limit of double precision, and below 1",
			s.Epsilon, leastEpsilon)
	case s.Relative != 0 && !(s.Relative >= leastEpsilon && s.Relative < 1):
		return fmt.Errorf("Settings.Relative is %g; it must be at least %g, the limit of double precision, and below 1",
			s.Relative, leastEpsilon)
	case s.Confidence != 0 && !(s.Confidence > 0 && s.Confidence < 1):
		return fmt.Errorf("the confidence is %g; it must lie between 0 and 1, as in 0.99", s.Confidence)
	case !slices.Contains([]Exploration{"", ExploreAuto, ExploreAll, ExploreLikely}, s.Explore):
		return fmt.Errorf("Settings.Explore is %q; it must be auto, all or likely", s.Explore)
	case choices > 1:
		return errors.New("choose one of: some states, all states, and an initial distribution")
	case s.Initial != nil && !isDistribution(s.Initial):
		return errors.New("the weights of an initial distribution must be finite and not negative, and some " +
			"must be positive")
	}
	return nil
}

func isDistribution(weights []float64) bool {
	positive := func(w float64) bool { return w > 0 }
	return slices.ContainsFunc(weights, positive) && !slices.ContainsFunc(weights, isNoAmount)
}

// isNoAmount reports whether x is negative, infinite or NaN.
func isNoAmount(x float64) bool { return !(x >= 0) || math.IsInf(x, 1) }

// abilities asks the engine what it can do.
func (s *Settings) abilities() (numeric.Abilities, error) {
	capable, ok := s.Engine.(numeric.Capable)
	if !ok {
		return numeric.Abilities{}, nil
	}
	abilities := capable.Abilities()
	if isNoAmount(abilities.GridStep) {
		return abilities, fmt.Errorf("the step of the %s engine is %v; it must be finite and not negative",
			s.Engine.Name(), abilities.GridStep)
	}
	return abilities, nil
}
