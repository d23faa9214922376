package checker

import (
	"errors"
	"fmt"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/logic"
)

// This file decides which states a run builds. Without all of them, its space has
// no Chain and holds only the states that are asked about.

// An Exploration says which states of a model written in a language are built.
type Exploration string

// The explorations. The empty one means ExploreAuto.
const (
	ExploreAuto   Exploration = "auto"   // all, unless they are infinitely many or do not fit in memory
	ExploreAll    Exploration = "all"    // all, or an error
	ExploreLikely Exploration = "likely" // for each operator, those that are likely to matter
)

// A need says what a formula or a measure needs of the space.
type need int

const (
	onlyPaths  need = iota // the paths from the reported states, which simulation can follow
	nearStates             // the value of an operator in the states on those paths
	allStates
)

// needs says what n needs.
func (n *node) needs() need {
	most := onlyPaths
	n.each(func(inner *node) {
		_, isFilter := inner.source.(*logic.Filter)
		_, isQuantified := inner.source.(*logic.Quantified)
		switch {
		case isQuantified || isFilter && !inner.args[1].onlyInitial():
			most = allStates
		case inner.operator != nil && (inner.operator.stay.filters() || inner.operator.goal.filters()):
			most = allStates
		case isFilter || inner.operator != nil && inner.operator.nests():
			most = max(most, nearStates)
		}
	})
	return most
}

// onlyInitial reports whether n is the label of the initial states.
func (n *node) onlyInitial() bool {
	name, isName := n.source.(*logic.Name)
	return isName && name.Quoted && name.Name == "init"
}

// filters reports whether n holds a filter.
func (n *node) filters() (found bool) {
	n.each(func(inner *node) {
		_, isFilter := inner.source.(*logic.Filter)
		found = found || isFilter
	})
	return found
}

// findSpace sets the run's space.
func (r *run) findSpace(needed need) (err error) {
	s := &r.settings
	if !s.reportsInitialStates() {
		needed = allStates
	}
	if s.Simulate && needed == onlyPaths {
		const small = 50_000 // states, which take a few milliseconds to build
		if r.cache.starts == nil {
			r.space, err = r.model.SpaceWithin(r.job, small)
		}
		if r.space == nil && err == nil {
			r.space, err = r.startingSpace()
		}
		return err
	}

	const why = "choosing states, an initial distribution, a filter, E, A, atoms and normalizing need all states"
	possible := needed != allStates && !s.Simulate
	if s.Explore == ExploreLikely && r.model.Source != nil {
		if !possible {
			return errors.New(why + ", as does a nested operator in a simulation; use Settings.Explore all")
		}
		r.space, err = r.startingSpace()
		return err
	}
	r.space, err = r.model.Space(r.job)
	var tooLarge *mrm.TooLarge
	switch {
	case !errors.As(err, &tooLarge) || s.Explore == ExploreAll || s.Simulate:
		return err
	case !possible:
		return fmt.Errorf("%w. Likely states cannot serve here: %s", err, why)
	case tooLarge.Infinite:
		r.job.Logf("%s grows without bound, so only the likely states are built", tooLarge.Variable)
	default:
		r.job.Logf("the states do not fit in memory, so only the likely ones are built")
	}
	r.space, err = r.startingSpace()
	return err
}

// partial reports whether the run does without the whole space.
func (r *run) partial() bool { return r.space.Chain == nil }

// size is the number of states in the run's space.
func (r *run) size() int {
	if r.partial() {
		return len(r.space.Words) / r.model.Layout.Words
	}
	return r.space.Len()
}

// startingSpace returns a space that has only the initial states.
func (r *run) startingSpace() (*mrm.Space, error) {
	if r.cache.starts != nil {
		return r.cache.starts, nil
	}
	words, err := r.model.Source.Starts(r.job)
	if err != nil {
		return nil, err
	}
	width, expand := r.model.Layout.Words, r.model.Source.Expander(-1)
	space := &mrm.Space{Words: words, Initial: chain.Identity(len(words) / width)}
	for _, state := range space.Initial {
		found, err := expand(words[int(state)*width:])
		if err != nil {
			return nil, err
		}
		space.Deadlock = append(space.Deadlock, found.Env.Deadlock)
	}
	r.cache.starts = space
	return space, nil
}

// nested returns the function that evaluates o's operands in states that a solver has found.
func (r *run) nested(o *operator) func(states *mrm.Space) (*query.Operands, error) {
	return func(states *mrm.Space) (*query.Operands, error) {
		checker, inner := *r.Checker, *r
		checker.cache = newCache(r.settings.MaxMemory) // what is remembered holds for one numbering of the states
		inner.Checker, inner.space, inner.coming = &checker, states, nil
		stay, err := inner.satisfying(o.stay)
		if err != nil {
			return nil, err
		}
		goal, err := inner.satisfying(o.goal)
		if err != nil {
			return nil, err
		}
		return &query.Operands{
			SureStay: stay.sure, PossibleStay: stay.possible, SureGoal: goal.sure, PossibleGoal: goal.possible,
			Method: stay.Join(goal.Method),
		}, nil
	}
}
