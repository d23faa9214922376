package prism

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// declareVariables gives each variable a slot.
func (c *compiler) declareVariables() error {
	for _, m := range c.holders() {
		for _, v := range m.Variables {
			name, slot := m.Rename(v.Name), len(c.owners)
			if err := c.names.AddVariable(name, slot, v.Bool, v.Pos); err != nil {
				return err
			}
			c.slots[name] = slot
			c.owners = append(c.owners, m)
		}
	}
	return nil
}

// layOutVariables evaluates the ranges, and describes the initial states.
func (c *compiler) layOutVariables() error {
	var variables []mrm.Variable
	for _, m := range c.holders() {
		for _, declared := range m.Variables {
			v, err := m.variable(declared)
			if err != nil {
				return err
			}
			if declared.Init != nil && c.program.Init != nil {
				return tree.Errorf(declared.Pos, "%s cannot have an initial value, since the model has an init block",
					v.Name)
			}
			start, err := m.initialValue(declared, v)
			if err != nil {
				return err
			}
			variables = append(variables, v)
			c.initial.Values = append(c.initial.Values, start)
		}
	}
	c.layout = mrm.NewLayout(variables)
	if c.program.Init == nil {
		return nil
	}
	c.initial.Pos, c.initial.Name = c.program.Init.Position(), "the init block"
	return c.initial.Require(c.global.scope, c.program.Init)
}

func (m *module) variable(declared program.Variable) (v mrm.Variable, err error) {
	v.Name = m.Rename(declared.Name)
	switch {
	case declared.Bool:
		v.Bool, v.High = true, 1
		return v, nil
	case declared.Low == nil:
		v.Unbounded, v.Low, v.High = true, math.MinInt32, math.MaxInt32
		return v, nil
	}
	if v.Low, err = m.stored(expr.Int, declared.Low, "the lower bound of "+v.Name); err != nil {
		return v, err
	}
	if v.High, err = m.stored(expr.Int, declared.High, "the upper bound of "+v.Name); err != nil {
		return v, err
	}
	if v.Low > v.High {
		return v, tree.Errorf(declared.Pos, "the range [%d..%d] of %s is empty", v.Low, v.High, v.Name)
	}
	return v, nil
}

// initialValue defaults to the low end of the range, or to 0 if there is none.
func (m *module) initialValue(declared program.Variable, v mrm.Variable) (int, error) {
	switch {
	case declared.Init == nil && v.Unbounded:
		return 0, nil
	case declared.Init == nil:
		return v.Low, nil
	}
	start, err := m.stored(v.Type(), declared.Init, "the initial value of "+v.Name)
	if err == nil && (start < v.Low || start > v.High) {
		err = tree.Errorf(declared.Pos, "the initial value %d of %s is outside its range [%d..%d]",
			start, v.Name, v.Low, v.High)
	}
	return start, err
}

// stored evaluates a constant as a variable would hold it.
func (m *module) stored(want expr.Type, e logic.Expr, what string) (int, error) {
	value, err := m.scope.Constant(want, m.Calls(e), what)
	if err != nil {
		return 0, err
	}
	return value.Stored()(nil), nil
}
