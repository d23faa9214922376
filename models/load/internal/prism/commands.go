package prism

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

type command struct {
	tests    []expr.Test
	rest     func(*expr.Env) bool
	branches []branch
	// event is nil for a command with a plain arrow, and for a slave.
	event *event
	slave bool
	pos   logic.Pos
}

type branch struct {
	// weight is nil if the weight is the constant fixed.
	weight  func(*expr.Env) float64
	fixed   float64
	updates []update
	pos     logic.Pos
}

// An update sets a variable to value or, if that is nil, to Vars[source] + offset.
type update struct {
	variable             mrm.Variable
	slot, source, offset int
	value                func(*expr.Env) int
	pos                  logic.Pos
}

type event struct {
	mrm.Event
	index int
	// number is the event's number in the model, or 0 if it is exponential.
	number uint16
	owner  *module
}

func (c *compiler) compileEvents() error {
	holders := append([]*module{{Module: program.Module{Events: c.program.Events}, scope: c.scope}}, c.modules...)
	for _, m := range holders {
		for _, d := range m.Events {
			e := event{Event: mrm.Event{Name: m.rename(d.Name)}, index: len(c.events), owner: m}
			if c.program.Type != "gsmp" {
				return tree.Errorf(d.Pos, "events need the model type gsmp")
			}
			if slices.ContainsFunc(c.events, func(other event) bool { return other.Name == e.Name && other.owner == m }) {
				return tree.Errorf(d.Pos, "there is already an event %s", e.Name)
			}
			var err error
			if e.Delay, err = c.delay(m, d.Value); err != nil {
				return err
			}
			if e.Delay.Name != law.Exponential {
				if len(c.model.Events) == math.MaxUint16 {
					return tree.Errorf(d.Pos, "the model has more than the limit of %d events", math.MaxUint16)
				}
				c.model.Events = append(c.model.Events, e.Event)
				e.number = uint16(len(c.model.Events))
			}
			c.events = append(c.events, e)
		}
	}
	return nil
}

func (c *compiler) delay(m *module, e logic.Expr) (law.Law, error) {
	if name, ok := e.(*logic.Name); ok {
		if constant := c.names.constants[m.rename(name.Name)]; constant.Type == "distribution" && constant.Value != nil {
			e = constant.Value
		}
	}
	if call, ok := e.(*logic.Call); !ok || !law.Known(call.Func) {
		return law.Law{}, tree.Errorf(e.Position(), "an event's delay must be dirac, exponential, erlang, uniform or weibull")
	}
	draw, constant, err := m.scope.Distribution(e, "a parameter")
	if err != nil {
		return law.Law{}, err
	}
	if !constant {
		return law.Law{}, tree.Errorf(e.Position(), "the parameters of an event's delay must be constant")
	}
	var env expr.Env
	delay := draw(&env)
	if env.Fault == nil && delay.Name == law.Dirac && delay.A == 0 {
		return delay, tree.Errorf(e.Position(), "dirac(0) is impossible as a delay: it must be positive")
	}
	delay.A, delay.B = exact.Tidy(delay.A), exact.Tidy(delay.B)
	return delay, env.Fault
}

// findEvent prefers the module's own event to another of the same name.
func (c *compiler) findEvent(m *module, name string, pos logic.Pos) (*event, error) {
	at := slices.IndexFunc(c.events, func(e event) bool { return e.Name == name && e.owner == m })
	if at < 0 {
		at = slices.IndexFunc(c.events, func(e event) bool { return e.Name == name })
	}
	if at < 0 {
		var known []string
		for _, e := range c.events {
			known = append(known, e.Name)
		}
		return nil, tree.Errorf(pos, "undefined event %s%s", name, suggest.Hint(name, known))
	}
	return &c.events[at], nil
}

func (c *compiler) command(m *module, source program.Command) (command, error) {
	guard, err := m.scope.As(expr.Bool, source.Guard, "a guard")
	compiled := command{tests: guard.Tests, rest: guard.Rest, pos: source.Pos, slave: strings.EqualFold(source.Event, "slave")}
	if err == nil && source.Event != "" && !compiled.slave {
		compiled.event, err = c.findEvent(m, m.rename(source.Event), source.Pos)
	}
	if err != nil {
		return compiled, err
	}
	for _, b := range source.Branches {
		next := branch{fixed: 1, pos: b.Pos}
		if b.Weight != nil {
			weight, err := m.scope.As(expr.Double, b.Weight, "a rate")
			if err != nil {
				return compiled, err
			}
			if next.weight = weight.Real; weight.Constant {
				if folded, err := weight.Fold(); err == nil {
					next.weight, next.fixed = nil, folded.Real(nil)
				}
			}
		}
		for _, d := range b.Updates {
			u, err := c.update(m, d)
			if err != nil {
				return compiled, err
			}
			if slices.ContainsFunc(next.updates, func(other update) bool { return other.slot == u.slot }) {
				return compiled, tree.Errorf(d.Pos, "%s is set twice in one update", u.variable.Name)
			}
			next.updates = append(next.updates, u)
		}
		compiled.branches = append(compiled.branches, next)
	}
	return compiled, nil
}

func (c *compiler) update(m *module, d program.Definition) (update, error) {
	name := m.rename(d.Name)
	slot, ok := c.slots[name]
	if !ok {
		return update{}, tree.Errorf(d.Pos, "undefined variable %s%s", name, suggest.Hint(name, slices.Collect(maps.Keys(c.slots))))
	}
	if owner := c.owners[slot]; owner != nil && owner != m {
		return update{}, tree.Errorf(d.Pos, "module %s cannot change %s, which belongs to module %s", m.Name, name, owner.Name)
	}
	u, kind := update{variable: c.layout.Variables[slot], slot: slot, pos: d.Pos}, expr.Int
	if u.variable.Bool {
		kind = expr.Bool
	}
	v, err := m.scope.As(kind, d.Value, "the new value of "+name)
	if u.source, u.offset = v.Slot, v.Offset; err == nil && !v.Shifted {
		u.value = v.Stored()
	}
	return u, err
}
