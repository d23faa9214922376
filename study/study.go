// Package study turns checks into decisions. It checks one formula at many values
// of its constants, to find where a requirement starts to hold, which value is
// best, and how much each constant matters.
//
// Write struct literals with field names: later releases may add fields.
package study

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/models/load"
)

// A Study is a formula about a model, with constants in either. Where only rates change from
// one check to the next, the states are not explored again. Its fields may change between
// calls. It is not safe for concurrent use.
type Study struct {
	Source  *load.Source
	Formula logic.Expr
	// Options build the model. Their Constants may also give values to the formula's
	// own names; an int there makes that name a whole number.
	Options load.Options
	// Settings must report one state, or one distribution. Their Epsilon is the error allowed
	// to what is sought, and each method says how it is measured.
	Settings checker.Settings

	// previous is the model that was built last.
	previous *mrm.Model
}

// A trial is one call of a Study.
type trial struct {
	*Study
	ctx context.Context
	// model is that of the model's own constants in built.
	model *models.Model
	built map[string]any
	// The task has made so many checks, of about as many as expected.
	task             string
	checks, expected int
	warned           sync.Map
}

func (s *Study) begin(ctx context.Context, task string, expected int) (*trial, error) {
	if s.Source == nil || s.Formula == nil {
		return nil, errors.New("a study needs a source and a formula")
	}
	return &trial{Study: s, ctx: ctx, task: task, expected: expected}, nil
}

// A setup is the model and the formula at some values of the constants.
type setup struct {
	*checker.Checker
	model     *mrm.Model
	formula   logic.Expr
	constants map[string]any
}

// prepare builds nothing yet. Name, unless it is empty, gets the value x.
func (t *trial) prepare(name string, x float64, settings checker.Settings) (*setup, error) {
	constants, own := map[string]any{}, map[string]any{}
	maps.Copy(constants, t.Options.Constants)
	if name != "" {
		constants[name] = x
	}
	for _, declared := range t.Source.Constants() {
		if value, given := constants[declared]; given {
			own[declared] = value
		}
	}
	if err := t.build(own); err != nil {
		return nil, err
	}
	m := mrm.Open((*mrm.Handle)(t.model))
	formula := tree.Substitute(t.Formula, func(n *logic.Name) logic.Expr {
		v, given := expr.Given(constants[n.Name], "")
		if n.Quoted || !given || slices.Contains(m.Names, n.Name) {
			return nil
		}
		return v.Literal(n.Pos)
	})
	settings.Progress, settings.Warn = t.progress, t.warnOnce(settings.Warn)
	return &setup{checker.New(t.model, settings), m, formula, constants}, nil
}

func (t *trial) build(own map[string]any) error {
	if t.model != nil && reflect.DeepEqual(own, t.built) {
		return nil
	}
	options := t.Options
	options.Constants, options.Lazy, options.Warn = own, true, t.warnOnce(options.Warn)
	model, err := t.Source.Build(t.ctx, options)
	if err != nil {
		return err
	}
	m := mrm.Open((*mrm.Handle)(model))
	m.Follow(t.previous)
	t.model, t.built, t.previous = model, own, m
	return nil
}

func (t *trial) warnOnce(warn func(string)) func(string) {
	return func(message string) {
		_, again := t.warned.LoadOrStore(message, true)
		if warn != nil && !again {
			warn(message)
		}
	}
}

// progress reports the whole task in the place of a step of one check.
func (t *trial) progress(_ string, fraction float64) {
	if t.Settings.Progress != nil {
		done := float64(t.checks) + min(max(fraction, 0), 1)
		t.Settings.Progress(t.task, done/float64(max(t.expected, t.checks+2)))
	}
}

// check returns the one result of the formula where a constant has the value x.
func (t *trial) check(name string, x float64, settings checker.Settings) (*setup, checker.Result, error) {
	t.progress("", 0)
	s, err := t.prepare(name, x, settings)
	var result checker.Result
	if err == nil {
		result, err = s.one(t.ctx, s.formula)
	}
	t.checks++
	if err != nil && name != "" && t.ctx.Err() == nil {
		err = fmt.Errorf("with %s=%v: %w", name, x, err)
	} else if err == nil && name != "" && t.Settings.Log != nil {
		t.Settings.Log(fmt.Sprintf("check %d, %s=%v: %s", t.checks, name, x, describe(result)))
	}
	return s, result, err
}

func describe(r checker.Result) string {
	if !r.HasValue {
		return string(r.Verdict)
	}
	return strings.TrimSpace(fmt.Sprintf("%.10g %s", r.Value, r.Verdict))
}

func (s *setup) one(ctx context.Context, e logic.Expr) (checker.Result, error) {
	results, err := s.Check(ctx, e)
	if err != nil {
		return checker.Result{}, err
	}
	if len(results) != 1 {
		return checker.Result{}, fmt.Errorf("this needs one result, but %d states are reported; "+
			"choose one with Settings.States, or use Settings.Initial or a filter", len(results))
	}
	return results[0], nil
}

// constants lists the model's constants, and then the other names that the formula uses outside the model.
func (t *trial) constants(m *mrm.Model) []string {
	names := t.Source.Constants()
	tree.Substitute(t.Formula, func(n *logic.Name) logic.Expr {
		_, given := t.Options.Constants[n.Name]
		_, builtin := expr.Builtin(n.Name)
		free := given || !builtin && m.Label(n.Name) == nil
		if !n.Quoted && free && !slices.Contains(m.Names, n.Name) && !slices.Contains(names, n.Name) {
			names = append(names, n.Name)
		}
		return nil
	})
	return names
}

// constant returns the value and the type of a constant.
func (t *trial) constant(s *setup, name string) (expr.Value, error) {
	known := t.constants(s.model)
	if !slices.Contains(known, name) {
		return expr.Value{}, unknownConstant(name, known)
	}
	if slices.Contains(t.Source.Constants(), name) {
		v, _, err := s.model.Lookup(name)
		return v, err
	}
	want := expr.Double
	switch t.Options.Constants[name].(type) {
	case int:
		want = expr.Int
	case bool:
		want = expr.Bool
	}
	v, fits := expr.Given(s.constants[name], want)
	if !fits || v.Type != want {
		return v, fmt.Errorf("the constant %s must be %s, not %v", name, want.Article(), s.constants[name])
	}
	return v, nil
}

// rounded keeps so many significant digits. Short decimals are easier to read, and quicker in exact arithmetic.
func rounded(x float64, digits int) float64 {
	y, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return y
}
