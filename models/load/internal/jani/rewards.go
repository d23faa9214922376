package jani

import (
	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/logic"
)

// structures lists a reward structure for each transient number, and those that properties added.
// They are compiled late, since one may wait for a constant that only some properties need.
func (c *compiler) structures() (all []explore.Reward) {
	add := func(name string, fill func(s *explore.Structure)) {
		all = append(all, explore.Reward{Name: name, Compile: func() (*explore.Structure, error) {
			c.names.Mutex.Lock()
			defer c.names.Mutex.Unlock()
			s := &explore.Structure{Impulses: map[uint16][]explore.Item{}}
			return s, catch(func() { fill(s) })
		}})
	}
	for _, t := range c.transients {
		if !t.Bool {
			add(t.Name, func(s *explore.Structure) { c.own(s, t) })
		}
	}
	for _, r := range c.rewards {
		add(r.name, func(s *explore.Structure) { c.asked(s, r) })
	}
	return all
}

// own makes a transient's value in a state its rate, and its value on a transition that sets it the impulse.
func (c *compiler) own(s *explore.Structure, t *transient) {
	s.Rates = items(c.scope, t.value)
	for action, payments := range c.payments {
		if value := paid(payments, t.Name); value != nil {
			s.Impulses[uint16(action)] = items(c.beforeStep, value)
		}
	}
}

// asked compiles a property's reward.
func (c *compiler) asked(s *explore.Structure, r reward) {
	if r.time {
		s.Rates = items(c.scope, r.value)
	}
	if !r.steps {
		return
	}
	s.ReadsTarget = mentions(r.value, func(name string) bool {
		_, isVariable := c.slots[name]
		return isVariable
	})
	for action, payments := range c.payments {
		scope, value := c.afterStep(payments), r.value
		if name, ok := value.(*logic.Name); ok && paid(payments, name.Name) != nil {
			scope, value = c.beforeStep, paid(payments, name.Name) // the same, but a literal stays one
		}
		s.Impulses[uint16(action)] = items(scope, value)
	}
}

// paid returns what some payments give to a transient, or nil.
func paid(payments []program.Definition, name string) logic.Expr {
	for _, payment := range payments {
		if payment.Name == name {
			return payment.Value
		}
	}
	return nil
}

// beforeStep is the scope of a destination's assignments. A step first resets every transient to its initial value.
func (c *compiler) beforeStep(name *logic.Name) (expr.Value, error) {
	if t := c.byName[name.Name]; t != nil {
		return c.scope.Compile(t.Init)
	}
	return c.scope(name)
}

// afterStep returns the scope of a reward for a step, which JANI evaluates once all assignments are made.
func (c *compiler) afterStep(payments []program.Definition) expr.Scope {
	return func(name *logic.Name) (expr.Value, error) {
		if value := paid(payments, name.Name); value != nil {
			return expr.Scope(c.beforeStep).Compile(value)
		}
		if slot, ok := c.slots[name.Name]; ok {
			return expr.Variable(len(c.variables)+slot, c.variables[slot].Bool), nil
		}
		return c.beforeStep(name)
	}
}

// items returns the one item that earns e, or none if that is always 0.
func items(scope expr.Scope, e logic.Expr) []explore.Item {
	value, err := scope.As(expr.Double, e, "a reward")
	check(err)
	value = value.NoUnderflow(e.Position(), "the reward")
	var env expr.Env
	if value.Constant && value.Real(&env) == 0 && env.Fault == nil {
		return nil
	}
	_, literal := e.(*logic.Number)
	return []explore.Item{{
		Guard: expr.BoolConstant(true), Value: value.Real, Range: value.Ranger(), Literal: literal, Pos: e.Position(),
	}}
}
