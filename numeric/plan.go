package numeric

import (
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
)

// A plan is one engine's way to answer a task, with its predicted cost.
type plan struct {
	engine         Engine
	seconds, bytes float64
	// floor is about the least error that it can reach.
	floor float64
	solve func() (*Solution, error)
}

// A planner gives up, with an unsuitable error, once it sees that its plan would take over so many seconds.
type planner func(t *task, seconds float64) (*plan, error)

// An unsuitable error says why an engine has no plan for a task.
type unsuitable struct{ reason string }

func (u unsuitable) Error() string { return u.reason }

var errTooSlow = unsuitable{"it would take too long"}

// leaveItToAuto is the advice of an engine that was asked for by name. Auto is never slower.
const leaveItToAuto = "leave the choice to Settings.Engine auto"

// carryOut refuses a plan that is too large, warns of one that is slow, and solves.
func (t *task) carryOut(p *plan, remedy string) (*Solution, error) {
	name := fmt.Sprintf("the %s engine", p.engine.Name())
	if err := t.Reserve(p.bytes, name, remedy); err != nil {
		return nil, err
	}
	if err := t.Forecast(p.seconds, name, remedy); err != nil {
		return nil, err
	}
	t.Logf("%s should take %s", name, job.Duration(p.seconds))
	return p.solve()
}

// byName returns the method of an engine for stiff models that was asked for by name.
func byName(engine Engine, planner planner) method {
	return func(t *task) (*Solution, error) {
		t.aim(provedEpsilon)
		t.insists = true
		return t.onLikelyStates(func(t *task) (*Solution, error) {
			p, err := planner(t, longestPlan)
			if reason, ok := err.(unsuitable); ok {
				return nil, fmt.Errorf("the %s engine cannot answer this, since %v; use Settings.Engine auto", engine.Name(), reason)
			} else if err != nil {
				return nil, err
			}
			return t.carryOut(p, leaveItToAuto)
		})
	}
}

// longestPlan is the time, in seconds, beyond which nothing is planned in detail.
const longestPlan = 7200

// patience is how many times its prediction a plan with implicit steps may take, or 0 for no limit.
func (t *task) patience() float64 {
	if t.insists {
		return 0
	}
	const farOff = 16 // well beyond the error of a prediction, so only a plan that is stuck gives way
	return farOff
}

// onLikelyStates runs a method on the states that are likely to be visited, and allows for the others.
func (t *task) onLikelyStates(run method) (*Solution, error) {
	const (
		// Every engine passes over the chain at least the square of so many times, more than the search does.
		worthwhileSteps = 20
		// A small share costs few more states, and often saves the checker a second try.
		escapeShare = 1.0 / 32
	)
	if t.MaxExit()*t.horizon() < worthwhileSteps || t.epsilon < solve.AbsoluteFloor {
		return run(t)
	}
	likely, escape, err := solve.Likely(t.Job, t.Question, t.horizon(), escapeShare*t.epsilon)
	if err != nil {
		return nil, err
	}
	smaller := *t
	smaller.Question = likely
	solution, err := run(&smaller)
	if solution != nil {
		for _, row := range solution.Values {
			for i := range row {
				row[i] = interval.Widen(row[i], escape, escape)
			}
		}
	}
	return solution, err
}

// goalIsCertain reports whether every state is in the goal.
func (t *task) goalIsCertain() bool { return !slices.Contains(t.Value, 0) }

// complement replaces the values at the chosen points by the chance of the goal less those.
func (t *task) complement(values [][]Interval, chosen func(point int) bool) (*Solution, error) {
	const goalShare = 1.0 / 64
	times, timeOf := t.times()
	var goal [][]Interval
	for k, row := range values {
		if !chosen(k) {
			continue
		}
		if goal == nil && t.goalIsCertain() {
			goal = slices.Repeat([][]Interval{interval.Fill(len(row), interval.Point(1))}, len(times))
		} else if goal == nil {
			var err error
			if goal, err = solve.Transient(t.Job, t.Question, times, false, goalShare*t.epsilon); err != nil {
				return nil, err
			}
		}
		for i := range row {
			row[i] = interval.Sub(goal[timeOf[k]][i], row[i])
		}
	}
	return &Solution{Values: values, Bound: Proved}, nil
}

// weight is the time by which plans are compared. A plan that does not fit comes
// last, and one that will miss the error is worth some waiting to avoid.
func (t *task) weight(p *plan) float64 {
	const slower, wait = 4, 10 // times, and seconds
	switch {
	case p == nil:
		return math.Inf(1)
	case p.bytes > t.Memory():
		return math.MaxFloat64
	case p.floor > t.epsilon/4:
		return max(slower*p.seconds, wait)
	}
	return p.seconds
}
