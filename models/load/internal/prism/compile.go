// Package prism builds models written in the PRISM language and its GSMP extension.
package prism

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A machine is a compiled program. It is the model's Source.
type machine struct {
	model   *mrm.Model
	layout  *mrm.Layout
	rules   []rule
	events  []event
	rewards []*structure
	// The initial states are start, or else those that satisfy all conditions.
	start      []int
	conditions []expr.Value
	initPos    logic.Pos
}

// A module is a body with the renamings that apply to it.
type module struct {
	program.Module
	renames map[string]string
	scope   expr.Scope
}

func (m *module) rename(name string) string { return cmp.Or(m.renames[name], name) }

type compiler struct {
	*machine
	program *program.Program
	names   *names
	scope   expr.Scope
	modules []*module
	slots   map[string]int
	// owners has the module of each variable, or nil for a global.
	owners  []*module
	actions map[string]uint16
}

// Compile checks a program and returns its model, with the state space not yet built.
func Compile(name string, p *program.Program, given map[string]any) (*mrm.Model, error) {
	c := &compiler{
		machine: &machine{model: &mrm.Model{Name: name, Format: "PRISM language"}}, program: p,
		slots: map[string]int{}, actions: map[string]uint16{"": 0},
		names: &names{
			declared: map[string]logic.Pos{}, constants: map[string]program.Constant{}, formulas: map[string]logic.Expr{},
			values: map[string]expr.Value{}, given: given, busy: map[string]bool{},
		},
	}
	c.scope = c.names.scope(nil)
	for _, pass := range []func() error{c.checkType, c.declare, c.copyModules, c.variables, c.definitions, c.compileEvents, c.compose, c.compileRewards, c.labels} {
		if err := pass(); err != nil {
			return nil, err
		}
	}
	m := c.model
	m.Source, m.Layout, m.Names = c.machine, c.layout, slices.Sorted(maps.Keys(c.names.declared))
	var mutex sync.Mutex
	m.Lookup = func(name string) (expr.Value, bool, error) {
		pos, ok := c.names.declared[name]
		if !ok {
			return expr.Value{}, false, nil
		}
		mutex.Lock()
		defer mutex.Unlock()
		v, err := c.scope(&logic.Name{Pos: pos, Name: name})
		return v, true, err
	}
	return m, nil
}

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
		return tree.Errorf(p.TypePos, "the model names no type, which PRISM takes as an MDP; MDPs are not supported, so start it with ctmc or gsmp")
	}
	kind := cmp.Or(map[string]string{"probabilistic": "dtmc", "nondeterministic": "mdp"}[p.Type], p.Type)
	return tree.Errorf(p.TypePos, "%s models are not supported; the model type must be ctmc or gsmp", strings.ToUpper(kind))
}

func (c *compiler) declare() error {
	for _, constant := range c.program.Constants {
		if err := c.names.declare(constant.Name, constant.Pos); err != nil {
			return err
		}
		c.names.constants[constant.Name] = constant
	}
	for _, formula := range c.program.Formulas {
		if err := c.names.declare(formula.Name, formula.Pos); err != nil {
			return err
		}
		c.names.formulas[formula.Name] = formula.Value
	}
	return nil
}

// copyModules gives each renamed module the body of its base.
func (c *compiler) copyModules() error {
	byName := map[string]program.Module{}
	for _, m := range c.program.Modules {
		if _, ok := byName[m.Name]; ok {
			return tree.Errorf(m.Pos, "there is already a module %s", m.Name)
		}
		byName[m.Name] = m
	}
	for _, declared := range c.program.Modules {
		m := &module{Module: declared, renames: map[string]string{}}
		for _, r := range declared.Renames {
			if m.renames[r.From] != "" {
				return tree.Errorf(r.Pos, "%s is renamed twice", r.From)
			}
			m.renames[r.From] = r.To
		}
		if base, ok := byName[m.Base]; m.Base != "" {
			if !ok {
				return tree.Errorf(m.Pos, "undefined module %s%s", m.Base, suggest.Hint(m.Base, slices.Collect(maps.Keys(byName))))
			}
			if base.Base != "" {
				return tree.Errorf(m.Pos, "%s is itself made by renaming; rename %s instead", m.Base, base.Base)
			}
			m.Variables, m.Events, m.Commands = base.Variables, base.Events, base.Commands
			for _, v := range m.Variables {
				if m.renames[v.Name] == "" {
					return tree.Errorf(m.Pos, "module %s must rename the variable %s", m.Name, v.Name)
				}
			}
		}
		m.scope = c.names.scope(m.renames)
		c.modules = append(c.modules, m)
	}
	return nil
}

// variables declares the globals and then each module's variables, as PRISM orders them.
func (c *compiler) variables() error {
	holders := append([]*module{{Module: program.Module{Variables: c.program.Globals}, scope: c.scope}}, c.modules...)
	for i, m := range holders {
		for _, v := range m.Variables {
			name := m.rename(v.Name)
			if err := c.names.declare(name, v.Pos); err != nil {
				return err
			}
			c.slots[name], c.names.values[name] = len(c.owners), expr.Variable(len(c.owners), v.Bool)
			if c.owners = append(c.owners, m); i == 0 {
				c.owners[len(c.owners)-1] = nil
			}
		}
	}
	var variables []mrm.Variable
	for _, m := range holders {
		for _, v := range m.Variables {
			variable, start, err := c.variable(m, v)
			if err != nil {
				return err
			}
			variables, c.start = append(variables, variable), append(c.start, start)
		}
	}
	c.layout = mrm.NewLayout(variables)
	if c.program.Init != nil {
		c.start, c.initPos = nil, c.program.Init.Position()
		return c.condition(c.program.Init)
	}
	return nil
}

func (c *compiler) variable(m *module, v program.Variable) (variable mrm.Variable, start int, err error) {
	variable = mrm.Variable{Name: m.rename(v.Name), Bool: v.Bool, Low: math.MinInt32, High: math.MaxInt32}
	constant := func(want expr.Type, e logic.Expr, what string) int {
		var value expr.Value
		if err == nil {
			value, err = m.scope.Constant(want, e, what+" of "+variable.Name)
		}
		if err != nil {
			return 0
		}
		return value.Stored()(nil)
	}
	kind := expr.Int
	if v.Bool {
		variable.Low, variable.High, kind = 0, 1, expr.Bool
	} else if v.Low != nil {
		variable.Low, variable.High = constant(expr.Int, v.Low, "the lower bound"), constant(expr.Int, v.High, "the upper bound")
		start = variable.Low
	}
	if v.Init != nil {
		start = constant(kind, v.Init, "the initial value")
	}
	switch {
	case err != nil:
	case v.Init != nil && c.program.Init != nil:
		err = tree.Errorf(v.Pos, "%s cannot have an initial value, since the model has an init block", variable.Name)
	case variable.Low > variable.High:
		err = tree.Errorf(v.Pos, "the range [%d..%d] of %s is empty", variable.Low, variable.High, variable.Name)
	case start < variable.Low || start > variable.High:
		err = tree.Errorf(v.Pos, "the initial value %d of %s is outside its range [%d..%d]", start, variable.Name, variable.Low, variable.High)
	}
	return variable, start, err
}

// condition splits the init block into its conjuncts.
func (c *compiler) condition(e logic.Expr) error {
	if and, ok := e.(*logic.Binary); ok && and.Op == "&" {
		if err := c.condition(and.X); err != nil {
			return err
		}
		return c.condition(and.Y)
	}
	v, err := c.scope.As(expr.Bool, e, "the init block")
	c.conditions = append(c.conditions, v)
	return err
}

// definitions checks the constants and formulas that nothing else may use.
// Those that wait for a constant without a value are left until they are needed.
func (c *compiler) definitions() error {
	open := map[string]bool{}
	for _, constant := range c.program.Constants {
		open[constant.Name] = constant.Value == nil && c.names.given[constant.Name] == nil || constant.Type == "distribution"
	}
	var waiting []logic.Pos
	for name, pos := range c.names.declared {
		if open[name] {
			waiting = append(waiting, pos)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.names.declared)) {
		_, err := c.scope(&logic.Name{Pos: c.names.declared[name], Name: name})
		if placed, ok := err.(*logic.Error); ok && !slices.Contains(waiting, placed.Pos) {
			return err
		}
	}
	return nil
}

func (c *compiler) labels() error {
	m, start, conditions := c.model, c.start, c.conditions
	m.Labels = []mrm.Label{
		{Name: "init", Value: expr.Predicate(func(env *expr.Env) bool {
			if conditions == nil {
				return slices.Equal(env.Vars, start)
			}
			return !slices.ContainsFunc(conditions, func(v expr.Value) bool { return !v.Holds(env) })
		})},
		{Name: "deadlock", Value: expr.Predicate(func(env *expr.Env) bool { return env.Deadlock })},
	}
	for _, label := range c.program.Labels {
		if m.Label(label.Name) != nil {
			return tree.Errorf(label.Pos, "there is already a label %q", label.Name)
		}
		v, err := c.scope.As(expr.Bool, label.Value, "a label")
		if err != nil {
			return err
		}
		m.Labels = append(m.Labels, mrm.Label{Name: label.Name, Value: v})
	}
	return nil
}
