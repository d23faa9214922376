package numeric

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
)

// The errors aimed at when none is given.
const (
	provedEpsilon    = 1e-6
	estimatedEpsilon = 1e-4
)

// aiming returns the task with a default for its error.
func aiming(t *joint.Task, epsilon float64) *joint.Task {
	aimed := *t
	aimed.Epsilon = cmp.Or(t.Epsilon, epsilon)
	return &aimed
}

// candidate offers an engine for a task.
func candidate(t *joint.Task, engine Engine, plan joint.Planner) cost.Candidate[joint.Table] {
	return cost.Candidate[joint.Table]{
		Method: engine.Name(), Plan: func(toBeat float64) (*joint.Plan, error) { return plan(t, toBeat) },
	}
}

// byName is the method of a proving engine that was asked for by name.
func byName(engine Engine, plan joint.Planner) method {
	return func(t *joint.Task) (*Solution, error) {
		t = aiming(t, provedEpsilon)
		t.Insists = true
		choice := cost.Choice[joint.Table]{
			Job: t.Job, Subject: joint.Subject, Epsilon: t.Epsilon,
			Candidates: []cost.Candidate[joint.Table]{candidate(t, engine, plan)},
			Remedy:     cost.Always("leave the choice to Settings.Engine auto"),
		}
		values, err := choice.Solve()
		switch reason := choice.Obstacles[engine.Name()]; {
		case err == nil:
			return &Solution{Values: values, Bound: Proved}, nil
		case errors.As(reason, new(cost.Unsuitable)):
			return nil, fmt.Errorf("the %s engine cannot answer this, since %v; use Settings.Engine %s",
				engine.Name(), reason, alternatives(t))
		default:
			return nil, cmp.Or(reason, err)
		}
	}
}

// alternatives names the engines that take any task of t's kind.
func alternatives(t *joint.Task) string {
	if t.HasRandom() {
		return "auto, fourier or transform, or Settings.Simulate"
	}
	return "bernstein or auto"
}

// estimating is the method of an engine that estimates its error.
func estimating(solve func(t *joint.Task) (joint.Table, error)) method {
	return func(t *joint.Task) (*Solution, error) {
		values, err := solve(aiming(t, estimatedEpsilon))
		return &Solution{Values: values, Bound: Estimated}, err
	}
}

// truncated runs a method without the states that are hardly ever visited, and allows for them.
func truncated(run method) method {
	return func(t *joint.Task) (*Solution, error) {
		smaller, escape, err := aiming(t, provedEpsilon).Truncated()
		if err != nil {
			return nil, err
		}
		smaller.Epsilon = t.Epsilon
		solution, err := run(smaller)
		if err != nil {
			return nil, err
		}
		for _, row := range solution.Values {
			for i := range row {
				row[i] = interval.Widen(row[i], escape, escape)
			}
		}
		return solution, nil
	}
}
