// Package numeric holds the engines that answer the one hard question of CSRL:
// the chance of being in a goal state at a time, with the reward earned so far
// within a bound (Cloth et al. 2005, Proposition 1).
//
// A program can plug in its own [Engine]. Write struct literals with field
// names: later releases may add fields.
package numeric

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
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

// A task is a checked Problem in the form that the engines work on.
type task struct {
	*job.Job
	chain.Question
	points  []Point
	above   bool
	epsilon float64
	// insists says that the engine was asked for by name, and has no other to give way to.
	insists bool
}

// A method answers a task, for each point and focus state. Its times are positive.
type method func(t *task) (*Solution, error)

// solveWith checks the problem, answers the points at time 0, and passes the rest on.
func solveWith(ctx context.Context, p *Problem, s Settings, run method) (*Solution, error) {
	if p == nil {
		return nil, errors.New("there is no problem to solve")
	}
	if err := checkParameter("Settings.Epsilon", s.Epsilon); err != nil {
		return nil, err
	}
	c, err := p.chain()
	if err != nil {
		return nil, err
	}
	q, places := chain.Question{Chain: c, Value: chain.Set(p.Goal).Indicator(), Focus: p.States}.Distinct()
	t := &task{
		Job: &job.Job{
			Context: ctx, Threads: s.Threads, MaxMemory: s.MaxMemory, Progress: s.Progress, Log: s.Log, Warn: s.Warn,
		},
		Question: q, above: p.Above, epsilon: s.Epsilon,
		points: slices.DeleteFunc(slices.Clone(p.Points), func(at Point) bool { return at.Time == 0 }),
	}
	solution := &Solution{Bound: Proved}
	if len(t.points) > 0 && len(places) > 0 {
		if solution, err = run(t); err != nil {
			return nil, err
		}
	}
	whole := &Solution{Values: make([][]Interval, len(p.Points)), Bound: solution.Bound, Engine: solution.Engine}
	solved := 0
	for k, at := range p.Points {
		whole.Values[k] = make([]Interval, len(places))
		for i, place := range places {
			if at.Time > 0 {
				whole.Values[k][i] = interval.Clamp(solution.Values[solved][place], 0, 1)
			} else if (at.Reward > 0 || !at.Strict) != p.Above {
				whole.Values[k][i] = interval.Point(q.Value[q.Focus[place]])
			}
		}
		bound, engine := Proved, solution.Engine
		if at.Time > 0 && len(places) > 0 {
			bound, engine = solution.methodAt(solved)
			solved++
		}
		whole.Bounds, whole.Engines = append(whole.Bounds, bound), append(whole.Engines, engine)
	}
	return whole, nil
}

// methodAt returns the kind of bound and the engine of one point.
func (s *Solution) methodAt(point int) (Bound, string) {
	if s.Bounds == nil {
		return s.Bound, s.Engine
	}
	return s.Bounds[point], s.Engines[point]
}

// checkParameter refuses a tolerance, step or threshold that has no meaning.
func checkParameter(name string, x float64) error {
	if !(x >= 0) || math.IsInf(x, 1) {
		return fmt.Errorf("%s is %v; it must be finite and not negative", name, x)
	}
	return nil
}

func (p *Problem) chain() (*chain.Chain, error) {
	n, m := len(p.Start)-1, len(p.To)
	outside := func(s int32) bool { return s < 0 || int(s) >= n }
	bad := func(x float64) bool { return !(x >= 0) || math.IsInf(x, 1) }
	switch {
	case n < 1 || p.Start[0] != 0 || int(p.Start[n]) != m || !slices.IsSorted(p.Start) || len(p.Rate) != m || len(p.Goal) != n,
		p.RewardRate != nil && len(p.RewardRate) != n, p.Impulse != nil && len(p.Impulse) != m:
		return nil, errors.New("the lengths of the problem's slices do not fit together")
	case slices.ContainsFunc(p.To, outside) || slices.ContainsFunc(p.States, outside):
		return nil, errors.New("the problem names a state that does not exist")
	case slices.ContainsFunc(p.Rate, bad) || slices.ContainsFunc(p.RewardRate, bad) || slices.ContainsFunc(p.Impulse, bad),
		slices.ContainsFunc(p.Points, func(at Point) bool { return bad(at.Time) || bad(at.Reward) }):
		return nil, errors.New("rates, rewards, times and bounds must be finite and not negative")
	}
	c := &chain.Chain{Start: p.Start, To: p.To, Rate: p.Rate, Slack: p.RateError}
	c.Reward, c.Impulse = p.RewardRate, p.Impulse
	if p.RandomImpulse == nil {
		return c, nil
	}
	var table distribution.Table
	c.Random = make([]int32, m)
	for e := range c.Random {
		var sum distribution.Sum
		for _, d := range p.RandomImpulse(e) {
			if err := distribution.Named(d).Check(); err != nil {
				return nil, err
			}
			sum = append(sum, distribution.Named(d))
		}
		c.Random[e] = table.Number(sum)
	}
	c.Randoms = table.Sums()
	return c, nil
}

// aim sets the error to fallback if the user gave none.
func (t *task) aim(fallback float64) {
	if t.epsilon <= 0 {
		t.epsilon = fallback
	}
}

// The errors aimed at when none is given.
const (
	provedEpsilon    = 1e-6
	estimatedEpsilon = 1e-4
)

func (t *task) requireFixed(engine string) error {
	if t.HasRandom() {
		return fmt.Errorf("the %s engine cannot handle random impulses; "+
			"use Settings.Engine auto, fourier or transform, or Settings.Simulate", engine)
	}
	return nil
}

func (t *task) horizon() (latest float64) {
	for _, at := range t.points {
		latest = max(latest, at.Time)
	}
	return latest
}

func (t *task) largestBudget() (largest float64) {
	for _, at := range t.points {
		largest = max(largest, at.Reward)
	}
	return largest
}

// times returns the distinct times, and the index of each point's time.
func (t *task) times() (times []float64, index []int) {
	known := map[float64]int{}
	for _, at := range t.points {
		if _, ok := known[at.Time]; !ok {
			known[at.Time], times = len(times), append(times, at.Time)
		}
		index = append(index, known[at.Time])
	}
	return times, index
}

// eachPoint solves the points one at a time.
func (t *task) eachPoint(bound Bound, solve func(at Point) ([]Interval, error)) (*Solution, error) {
	solution := &Solution{Bound: bound}
	for _, at := range t.points {
		values, err := solve(at)
		if err != nil {
			return nil, err
		}
		solution.Values = append(solution.Values, values)
	}
	return solution, nil
}
