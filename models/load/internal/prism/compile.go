// Package prism compiles the PRISM language and its GSMP extension to guarded commands.
package prism

import (
	"cmp"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/models/load/internal/guarded"
	"github.com/csrlcheck/csrlcheck/models/load/internal/names"
)

// A compiler holds what each pass leaves for the later ones.
type compiler struct {
	program *program.Program
	model   *mrm.Model
	names   *names.Table
	// global stands for the part of the program outside its modules.
	global  *module
	modules []*module

	layout  *mrm.Layout
	slots   map[string]int
	owners  []*module // of each variable
	initial guarded.Initial

	// events has each event under its owner's name for it, and the first of each name under no owner too.
	events     map[eventName]*guarded.Event
	eventCount int
	actions    map[string]uint16
	rules      []guarded.Rule
	rewards    []explore.Reward
}

// Compile checks a program and returns its model, with the state space not yet built.
func Compile(name string, p *program.Program, given map[string]any) (*mrm.Model, error) {
	c := &compiler{
		program: p, model: &mrm.Model{Name: name, Format: "PRISM language"}, names: names.NewTable(given),
		slots: map[string]int{}, actions: map[string]uint16{}, events: map[eventName]*guarded.Event{},
	}
	c.global = &module{Module: program.Module{Variables: p.Globals, Events: p.Events}, scope: c.names.Scope(nil)}
	passes := []func() error{
		c.checkType, c.declare, c.copyModules, c.declareVariables, c.layOutVariables, c.checkDefinitions,
		c.compileEvents, c.compose, c.compileRewards, c.install, c.compileLabels,
	}
	for _, pass := range passes {
		if err := pass(); err != nil {
			return nil, err
		}
	}
	return c.model, nil
}

// holders lists everything that may declare variables and events, in PRISM's order.
func (c *compiler) holders() []*module { return slices.Concat([]*module{c.global}, c.modules) }

func (c *compiler) checkType() error {
	p := c.program
	switch p.Type {
	case "ctmc", "stochastic", "gsmp":
		if len(p.Modules) == 0 {
			return tree.Errorf(p.TypePos, "the model has no module")
		}
		return nil
	case "":
		if len(p.Modules) == 0 {
			return tree.Errorf(p.TypePos, "the model is empty: it has no type and no module")
		}
		return tree.Errorf(p.TypePos, "the model names no type, which PRISM takes as an MDP; "+
			"MDPs are not supported, so start it with ctmc or gsmp")
	}
	kind := cmp.Or(map[string]string{"probabilistic": "dtmc", "nondeterministic": "mdp"}[p.Type], p.Type)
	return tree.Errorf(p.TypePos, "%s models are not supported; the model type must be ctmc or gsmp",
		strings.ToUpper(kind))
}

func (c *compiler) declare() error {
	for _, constant := range c.program.Constants {
		if err := c.names.AddConstant(constant); err != nil {
			return err
		}
	}
	for _, formula := range c.program.Formulas {
		if err := c.names.AddFormula(formula.Name, formula.Value, formula.Pos); err != nil {
			return err
		}
	}
	return nil
}

func (c *compiler) checkDefinitions() error { return c.names.Check(c.global.scope) }

func (c *compiler) install() error {
	machine, err := guarded.New(c.layout, c.initial, c.rules, c.eventCount)
	if err != nil {
		return err
	}
	machine.Install(c.model, c.rewards)
	c.names.Publish(c.model, c.global.scope)
	return nil
}

func (c *compiler) compileLabels() error {
	for _, label := range c.program.Labels {
		value, err := c.global.as(expr.Bool, label.Value, "a label")
		if err != nil {
			return err
		}
		if !c.model.AddLabel(mrm.Label{Name: label.Name, Value: value}) {
			return tree.Errorf(label.Pos, "there is already a label %q", label.Name)
		}
	}
	return nil
}
