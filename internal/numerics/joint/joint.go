// Package joint states the one hard question of CSRL as the engines see it: the joint
// distribution of the state and the accumulated reward (Cloth et al. 2005, Proposition 1).
// It also holds what all engines need for it.
package joint

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transient"
	"github.com/csrlcheck/csrlcheck/internal/numerics/truncate"
)

// A Point is a positive time and a reward bound, both finite. Strict turns ≤ into <.
type Point struct {
	Time, Reward float64
	Strict       bool
}

// A Task asks for Pr{X(t) has value 1, Y(t) ≤ r} at each point, from each focus state. Those are distinct.
type Task struct {
	*job.Job
	chain.Question
	Points []Point
	// Above turns Y(t) ≤ r into Y(t) > r, and Y(t) < r into Y(t) ≥ r.
	Above   bool
	Epsilon float64
	// Insists says that the engine was asked for by name, and has no other to give way to.
	Insists bool
}

// A Table is indexed by point, then by focus state.
type Table = [][]interval.Interval

// A Plan is one engine's way to answer a task.
type Plan = cost.Plan[Table]

// A Planner is an engine. It gives up with a cost.Unsuitable once it sees that it cannot beat so many seconds.
type Planner func(t *Task, toBeat float64) (*Plan, error)

// Subject is what messages call the task.
const Subject = "solving for the reward bound"

// ErrRandom is the reason of the engines that take only fixed impulses.
const ErrRandom cost.Unsuitable = "some impulses are random"

// At returns the task for other points.
func (t *Task) At(points []Point) *Task {
	other := *t
	other.Points = points
	return &other
}

// Horizon is the latest time.
func (t *Task) Horizon() (latest float64) {
	for _, at := range t.Points {
		latest = max(latest, at.Time)
	}
	return latest
}

// LargestBudget is the largest reward bound.
func (t *Task) LargestBudget() (largest float64) {
	for _, at := range t.Points {
		largest = max(largest, at.Reward)
	}
	return largest
}

// Times returns the distinct times, and the index of each point's time.
func (t *Task) Times() (times []float64, index []int) {
	known := map[float64]int{}
	for _, at := range t.Points {
		if _, ok := known[at.Time]; !ok {
			known[at.Time], times = len(times), append(times, at.Time)
		}
		index = append(index, known[at.Time])
	}
	return times, index
}

// EachPoint solves the points one at a time.
func (t *Task) EachPoint(solve func(at Point) ([]interval.Interval, error)) (table Table, err error) {
	table = make(Table, len(t.Points))
	for k, at := range t.Points {
		if table[k], err = solve(at); err != nil {
			return nil, err
		}
	}
	return table, nil
}

// Patience is how many times its prediction a plan with implicit steps may take, or 0 for no limit.
func (t *Task) Patience() float64 {
	if t.Insists {
		return 0
	}
	return cost.FarOff
}

// GoalIsCertain reports whether every state is in the goal.
func (t *Task) GoalIsCertain() bool { return !slices.Contains(t.Value, 0) }

// Complement replaces the values at the chosen points by the chance of the goal less those.
func (t *Task) Complement(values Table, chosen func(point int) bool) (Table, error) {
	const goalShare = 1.0 / 64
	times, timeOf := t.Times()
	var goal Table
	for k, row := range values {
		if !chosen(k) {
			continue
		}
		if goal == nil && t.GoalIsCertain() {
			goal = slices.Repeat(Table{interval.Fill(len(row), interval.Point(1))}, len(times))
		} else if goal == nil {
			var err error
			if goal, err = transient.Solve(t.Job, t.Question, times, false, goalShare*t.Epsilon); err != nil {
				return nil, err
			}
		}
		for i := range row {
			row[i] = interval.Sub(goal[timeOf[k]][i], row[i])
		}
	}
	return values, nil
}

// Truncated returns the task without the states that are hardly ever visited, and the chance
// of escaping to them. That chance must be added to each side of its results.
func (t *Task) Truncated() (smaller *Task, escape float64, err error) {
	const (
		// Every engine passes over the chain at least the square of so many times, more than the search does.
		worthwhileSteps = 20
		// A small share costs few more states, and often saves the checker a second try.
		escapeShare = 1.0 / 32
	)
	smaller = t.At(t.Points)
	if t.MaxExit()*t.Horizon() >= worthwhileSteps && t.Epsilon >= safe.AbsoluteFloor {
		smaller.Question, escape, err = truncate.ByVisits(t.Job, t.Question, t.Horizon(), escapeShare*t.Epsilon)
	}
	return smaller, escape, err
}
