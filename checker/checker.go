// Package checker checks CSRL formulas on Markov reward models, and computes
// the distributions and moments of their rewards.
//
// Every number comes with an interval and says what that is worth. A verdict is
// true or false only if the whole interval lies on one side of the threshold.
// Write struct literals with field names: later releases may add fields.
package checker

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models"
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
	// Reward is the name or number of the reward structure for formulas that
	// name none. Empty means the first.
	Reward string

	// States lists the states to report, counted from 0, and AllStates asks for
	// every one. Initial instead gives each state its weight in an initial
	// distribution. With none of them, the initial states are reported.
	States    []int
	AllStates bool
	Initial   []float64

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

func (s *Settings) validate() error {
	given := 0
	for _, set := range []bool{len(s.States) > 0, s.AllStates, s.Initial != nil} {
		if set {
			given++
		}
	}
	switch {
	case s.Epsilon != 0 && !(s.Epsilon >= 1e-15 && s.Epsilon < 1):
		return fmt.Errorf("epsilon is %g; it must be at least 1e-15, the limit of double precision, and below 1", s.Epsilon)
	case s.Confidence != 0 && !(s.Confidence > 0 && s.Confidence < 1):
		return fmt.Errorf("the confidence is %g; it must lie between 0 and 1, as in 0.99", s.Confidence)
	case given > 1:
		return errors.New("choose one of: some states, all states, and an initial distribution")
	case s.Initial != nil && (!slices.ContainsFunc(s.Initial, func(w float64) bool { return w > 0 }) ||
		slices.ContainsFunc(s.Initial, func(w float64) bool { return !(w >= 0) || math.IsInf(w, 1) })):
		return errors.New("the weights of an initial distribution must be finite and not negative, and some must be positive")
	}
	return nil
}

// Check checks one formula.
func Check(ctx context.Context, model *models.Model, formula logic.Expr, settings Settings) ([]Result, error) {
	return New(model, settings).Check(ctx, formula)
}

// A Checker remembers the results of subformulas from one call to the next.
// It is not safe for concurrent use.
type Checker struct {
	model    *mrm.Model
	settings Settings
	memory   *memory
	warned   map[string]bool
}

// New returns a checker. Its methods report any fault in the settings.
func New(model *models.Model, settings Settings) *Checker {
	if settings.Engine == nil {
		settings.Engine = numeric.Auto{}
	}
	settings.States, settings.Initial = slices.Clone(settings.States), slices.Clone(settings.Initial)
	return &Checker{model: mrm.Open((*mrm.Handle)(model)), settings: settings, memory: new(memory), warned: map[string]bool{}}
}

// In returns a checker that shares c's memory but reports the given states, or
// all states if none is given.
func (c *Checker) In(states ...int) *Checker {
	other := *c
	other.settings.States, other.settings.AllStates, other.settings.Initial = slices.Clone(states), len(states) == 0, nil
	return &other
}

// Check returns a result for each reported state.
func (c *Checker) Check(ctx context.Context, formula logic.Expr) ([]Result, error) {
	root, err := c.compile(formula)
	if err != nil {
		return nil, err
	}
	return c.check(ctx, root, nil)
}

// Validate finds the mistakes in a formula without computing anything.
func (c *Checker) Validate(formula logic.Expr) error {
	_, err := c.compile(formula)
	return err
}

// CheckAll yields what Check would for each formula, in order. Formulas that
// differ only in their bounds and thresholds share their work.
func (c *Checker) CheckAll(ctx context.Context, formulas []logic.Expr) iter.Seq2[[]Result, error] {
	return func(yield func([]Result, error) bool) {
		const batch = 512
		for chunk := range slices.Chunk(formulas, batch) {
			roots, errs, coming := make([]*node, len(chunk)), make([]error, len(chunk)), map[string][]query.Window{}
			for i, formula := range chunk {
				if roots[i], errs[i] = c.compile(formula); errs[i] == nil {
					roots[i].announce(coming)
				}
			}
			for i, root := range roots {
				var results []Result
				if errs[i] == nil {
					results, errs[i] = c.check(ctx, root, coming)
				}
				if !yield(results, errs[i]) {
					return
				}
			}
		}
	}
}

// A run is one call of a Checker.
type run struct {
	*Checker
	job   *job.Job
	space *mrm.Space
	// coming lists the windows that later formulas will ask about, by the operator's key.
	coming map[string][]query.Window
}

// start finds the space, which simulation can do without unless whole is set.
func (c *Checker) start(ctx context.Context, whole bool) (*run, focus, error) {
	s := &c.settings
	r := &run{Checker: c, job: &job.Job{Context: ctx, Threads: s.Threads, MaxMemory: s.MaxMemory, Progress: s.Progress, Log: s.Log}}
	r.job.Warn = func(message string) {
		if s.Warn != nil && !c.warned[message] {
			c.warned[message] = true
			s.Warn(message)
		}
	}
	if err := errors.Join(s.validate(), ctx.Err()); err != nil {
		return nil, focus{}, err
	}
	var err error
	if s.Simulate && !whole && len(s.States) == 0 && !s.AllStates && s.Initial == nil {
		r.space, err = r.startingSpace()
	} else {
		r.space, err = c.model.Space(r.job)
	}
	if err != nil {
		return nil, focus{}, err
	}
	f, err := r.reported()
	return r, f, err
}

func (c *Checker) check(ctx context.Context, root *node, coming map[string][]query.Window) ([]Result, error) {
	r, f, err := c.start(ctx, root.needsSpace())
	if err != nil {
		return nil, err
	}
	r.coming = coming
	if filter, ok := root.source.(*logic.Filter); ok && prints(filter) {
		states, err := r.satisfying(root.args[1])
		if err != nil {
			return nil, err
		}
		root, f = root.args[0], focus{states: states.possible.Members()}
	}
	found, err := r.refine(func(epsilon float64) ([]values, error) {
		v, err := r.evaluate(root, f, epsilon)
		return []values{v}, err
	})
	if err != nil {
		return nil, err
	}
	return r.results(found[0], f)
}
