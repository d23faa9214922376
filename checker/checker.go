// Package checker checks CSRL formulas on Markov reward models, and computes
// the distributions and moments of their rewards.
//
// Every number comes with an interval and says what that is worth. A verdict is
// true or false only if the whole interval lies on one side of the threshold.
//
// If its context ends, a method returns the best results that it knows beside the
// context's error, or nil if it knows nothing yet.
//
// Write struct literals with field names: later releases may add fields.
package checker

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// Check checks one formula.
func Check(ctx context.Context, model *models.Model, formula logic.Expr, settings Settings) ([]Result, error) {
	return New(model, settings).Check(ctx, formula)
}

// A Checker remembers the results of subformulas from one call to the next.
// It is not safe for concurrent use.
type Checker struct {
	model    *mrm.Model
	settings Settings
	cache    *cache
	warned   map[string]bool
}

// New returns a checker. Its methods report any fault in the model or the settings.
func New(model *models.Model, settings Settings) *Checker {
	if settings.Engine == nil {
		settings.Engine = numeric.Auto{}
	}
	settings.States, settings.Initial = slices.Clone(settings.States), slices.Clone(settings.Initial)
	c := &Checker{settings: settings, cache: newCache(settings.MaxMemory), warned: map[string]bool{}}
	if model != nil {
		c.model = mrm.Open((*mrm.Handle)(model))
	}
	return c
}

var errNoModel = errors.New("there is no model; get one from package load, or from a models.Builder")

// In returns a checker that shares c's cache but reports the given states, or
// all states if none is given.
func (c *Checker) In(states ...int) *Checker {
	other := *c
	other.settings.States, other.settings.Initial = slices.Clone(states), nil
	other.settings.AllStates = len(states) == 0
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
		const batch = 512 // bounds the wait for the first result, and the memory of the rest
		for chunk := range slices.Chunk(formulas, batch) {
			roots, errs := make([]*node, len(chunk)), make([]error, len(chunk))
			coming := map[string][]query.Window{}
			for i, formula := range chunk {
				roots[i], errs[i] = c.compile(formula)
				if errs[i] == nil {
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
