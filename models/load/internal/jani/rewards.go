package jani

import (
	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// structures compiles a reward structure for each transient number, and those that properties added.
func (c *compiler) structures() (all []*explore.Structure) {
	add := func(name string, fill func(s *explore.Structure)) {
		s := &explore.Structure{Name: name, Impulses: make([][]explore.Item, len(c.payments))}
		// A structure may wait for a constant that only some properties need.
		s.Err = catch(func() { fill(s) })
		all = append(all, s)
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
	s.Rates = c.items(t.value)
	for action, payments := range c.payments {
		for _, payment := range payments {
			if payment.Name == t.Name {
				s.Impulses[action] = c.items(payment.Value)
			}
		}
	}
}

// asked compiles a property's reward. On a step, a transient that is not set has its initial value.
func (c *compiler) asked(s *explore.Structure, r reward) {
	if r.time {
		s.Rates = c.items(r.value)
	}
	if !r.steps {
		return
	}
	initial := map[string]logic.Expr{}
	for _, t := range c.transients {
		initial[t.Name] = t.Init
	}
	for action, payments := range c.payments {
		s.Impulses[action] = c.items(tree.Substitute(r.value, func(name *logic.Name) logic.Expr {
			for _, payment := range payments {
				if payment.Name == name.Name {
					return payment.Value
				}
			}
			return initial[name.Name]
		}))
	}
}

// items returns the one item that earns e, or none if that is always 0.
func (c *compiler) items(e logic.Expr) []explore.Item {
	value := c.as(expr.Double, e, "a reward").NoUnderflow(e.Position(), "the reward")
	var env expr.Env
	if value.Constant && value.Real(&env) == 0 && env.Fault == nil {
		return nil
	}
	_, literal := e.(*logic.Number)
	return []explore.Item{{
		Guard: expr.BoolConstant(true).Holds, Value: value.Real, Range: value.Ranger(),
		Literal: literal, Pos: e.Position(),
	}}
}
