package jani

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models/load/internal/guarded"
	"github.com/csrlcheck/csrlcheck/models/load/internal/names"
)

type compiler struct {
	*Model
	model  *mrm.Model
	names  *names.Table
	scope  expr.Scope
	layout *mrm.Layout
	slots  map[string]int
	rules  []guarded.Rule
	// variants has the compiled commands of each edge.
	variants map[*edge][]variant
	// payments has what the transitions of each of the model's actions set.
	payments [][]program.Definition
}

// Compile returns the model for some values of its constants, with the state space not yet built.
func (m *Model) Compile(given map[string]any) (*mrm.Model, error) {
	c := &compiler{
		Model: m, model: &mrm.Model{Name: m.name, Format: "JANI"}, names: names.NewTable(given),
		slots: map[string]int{}, variants: map[*edge][]variant{},
	}
	c.scope = c.names.Scope(nil)
	if err := catch(c.compile); err != nil {
		return nil, err
	}
	return c.model, nil
}

func (c *compiler) compile() {
	c.declare()
	for _, constant := range c.bounded {
		c.checkBounds(constant)
	}
	initial := c.layOut()
	check(c.names.Check(c.scope))
	c.compose()
	machine, err := guarded.New(c.layout, initial, c.rules, 0)
	check(err)
	machine.Install(c.model, c.structures())
	c.names.Publish(c.model, c.scope)
	for _, t := range c.transients {
		if t.Bool {
			c.label(t)
		}
	}
}

func (c *compiler) declare() {
	for _, constant := range c.Constants {
		check(c.names.AddConstant(constant))
	}
	for slot, v := range c.variables {
		c.slots[v.Name] = slot
		check(c.names.AddVariable(v.Name, slot, v.Bool, v.Pos))
	}
	for _, t := range c.transients {
		check(c.names.AddFormula(t.Name, t.value, t.Pos))
	}
}

// checkBounds holds a constant to its declared range, whether its value is the file's or the user's.
func (c *compiler) checkBounds(constant program.Variable) {
	value, known := c.known(&logic.Name{Pos: constant.Pos, Name: constant.Name}, "the constant "+constant.Name)
	if !known {
		return
	}
	if low, known := c.known(constant.Low, "the lower bound of "+constant.Name); known && !(value >= low) {
		fail(constant.Pos, "the constant %s is %v, below its declared lower bound %v", constant.Name, value, low)
	}
	if high, known := c.known(constant.High, "the upper bound of "+constant.Name); known && !(value <= high) {
		fail(constant.Pos, "the constant %s is %v, above its declared upper bound %v", constant.Name, value, high)
	}
}

// known evaluates a constant number, unless it is absent or waits for a constant without a value.
func (c *compiler) known(e logic.Expr, what string) (float64, bool) {
	if e == nil {
		return 0, false
	}
	value, err := c.scope.Constant(expr.Double, e, what)
	if c.names.Waits(err) {
		return 0, false
	}
	check(err)
	return value.Real(nil), true
}

// label adds a transient Boolean as a label, unless it waits for a constant that only some properties need.
func (c *compiler) label(t *transient) {
	value, err := c.scope(&logic.Name{Pos: t.Pos, Name: t.Name})
	if err != nil {
		return
	}
	if value.Type != expr.Bool {
		fail(t.value.Position(), "type error: %s must be %s", t.Name, expr.Bool.Article())
	}
	c.model.AddLabel(mrm.Label{Name: t.Name, Value: value})
}

func (c *compiler) as(want expr.Type, e logic.Expr, what string) expr.Value {
	value, err := c.scope.As(want, e, what)
	check(err)
	return value
}

// stored evaluates a constant as a variable would hold it.
func (c *compiler) stored(want expr.Type, e logic.Expr, what string) int {
	value, err := c.scope.Constant(want, e, what)
	check(err)
	return value.Stored()(nil)
}

// layOut packs the variables, and describes the initial states.
func (c *compiler) layOut() guarded.Initial {
	initial := guarded.Initial{Name: "the restriction of the initial states", Pos: c.pos}
	var variables []mrm.Variable
	var conditions []logic.Expr
	single := len(c.restrictions) == 0
	for _, declared := range c.variables {
		v := c.variable(declared)
		variables = append(variables, v)
		if declared.Init == nil {
			single, initial.Pos = false, declared.Pos
			continue
		}
		start := c.stored(v.Type(), declared.Init, "the initial value of "+v.Name)
		if start < v.Low || start > v.High {
			fail(declared.Pos, "the initial value %d of %s is outside its range [%d..%d]", start, v.Name, v.Low, v.High)
		}
		initial.Values = append(initial.Values, start)
		conditions = append(conditions, binary(declared.Pos, &logic.Name{Pos: declared.Pos, Name: v.Name}, "=",
			declared.Init))
	}
	c.layout = mrm.NewLayout(variables)
	if single {
		return initial
	}
	initial.Conditions = []expr.Value{expr.BoolConstant(true)}
	for _, condition := range append(conditions, c.restrictions...) {
		check(initial.Require(c.scope, condition))
	}
	return initial
}

func (c *compiler) variable(declared program.Variable) mrm.Variable {
	if declared.Bool {
		return mrm.Variable{Name: declared.Name, Bool: true, High: 1}
	}
	v := mrm.Variable{
		Name: declared.Name, Low: math.MinInt32, High: math.MaxInt32,
		Unbounded: declared.Low == nil || declared.High == nil,
	}
	if declared.Low != nil {
		v.Low = c.stored(expr.Int, declared.Low, "the lower bound of "+v.Name)
	}
	if declared.High != nil {
		v.High = c.stored(expr.Int, declared.High, "the upper bound of "+v.Name)
	}
	if v.Low > v.High {
		fail(declared.Pos, "the range [%d..%d] of %s is empty", v.Low, v.High, v.Name)
	}
	return v
}
