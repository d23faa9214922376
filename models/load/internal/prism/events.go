package prism

import (
	"cmp"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models/load/internal/guarded"
)

type eventName struct {
	owner *module
	name  string
}

func (c *compiler) compileEvents() error {
	for _, m := range c.holders() {
		for _, declared := range m.Events {
			if err := c.compileEvent(m, declared); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *compiler) compileEvent(m *module, declared program.Definition) error {
	name := m.Rename(declared.Name)
	if c.program.Type != "gsmp" {
		return tree.Errorf(declared.Pos, "events need the model type gsmp")
	}
	if c.events[eventName{m, name}] != nil {
		return tree.Errorf(declared.Pos, "there is already an event %s", name)
	}
	delay, err := c.delay(m, m.Calls(declared.Value))
	if err != nil {
		return err
	}
	e := &guarded.Event{Event: mrm.Event{Name: name, Delay: delay}, Index: c.eventCount}
	if delay.Name != distribution.Exponential {
		if len(c.model.Events) == math.MaxUint16 {
			return tree.Errorf(declared.Pos, "the model has more than the limit of %d events", math.MaxUint16)
		}
		c.model.Events = append(c.model.Events, e.Event)
		e.Number = uint16(len(c.model.Events))
	}
	c.eventCount++
	c.events[eventName{m, name}] = e
	if c.events[eventName{nil, name}] == nil {
		c.events[eventName{nil, name}] = e
	}
	return nil
}

func (c *compiler) delay(m *module, e logic.Expr) (distribution.Named, error) {
	scope := m.scope
	if name, ok := e.(*logic.Name); ok {
		constant := c.names.Constant(m.Rename(name.Name))
		if constant.Type == "distribution" && constant.Value != nil {
			e, scope = constant.Value, c.global.scope // renaming does not reach into constants
		}
	}
	if call, ok := e.(*logic.Call); !ok || !distribution.Known(call.Func) {
		return distribution.Named{}, tree.Errorf(e.Position(),
			"an event's delay must be %s", distribution.Families)
	}
	draw, constant, err := scope.Distribution(e, "a parameter")
	if err != nil {
		return distribution.Named{}, err
	}
	if !constant {
		return distribution.Named{}, tree.Errorf(e.Position(), "the parameters of an event's delay must be constant")
	}
	var env expr.Env
	delay := draw(&env)
	if env.Fault == nil && delay.Name == distribution.Dirac && delay.A == 0 {
		return delay, tree.Errorf(e.Position(), "dirac(0) is impossible as a delay: it must be positive")
	}
	delay.A, delay.B = exact.Tidy(delay.A), exact.Tidy(delay.B)
	return delay, env.Fault
}

// findEvent prefers the module's own event to another of the same name.
func (c *compiler) findEvent(m *module, name string, pos logic.Pos) (*guarded.Event, error) {
	if e := cmp.Or(c.events[eventName{m, name}], c.events[eventName{nil, name}]); e != nil {
		return e, nil
	}
	var known []string
	for key := range c.events {
		known = append(known, key.name)
	}
	return nil, tree.Errorf(pos, "undefined event %s%s", name, suggest.Hint(name, known))
}
