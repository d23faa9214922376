package prism

import (
	"maps"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models/load/internal/guarded"
)

// maxRules limits the ways in which a system block lets modules synchronise.
const maxRules = 100_000

// A process gives each action its alternatives. An action with none is blocked,
// but still belongs to the alphabet. The action "" never synchronises.
type process map[string][]guarded.Rule

// A composer holds the modules and named systems that the system has not used yet.
type composer struct {
	modules map[string]process
	systems map[string]*program.System
}

// compose turns the modules into rules, and numbers the actions.
func (c *compiler) compose() error {
	unused := composer{modules: map[string]process{}, systems: maps.Clone(c.program.SubSystems)}
	for _, m := range c.modules {
		p, err := c.process(m)
		if err != nil {
			return err
		}
		unused.modules[m.Name] = p
	}
	system := c.system()
	whole, err := unused.combine(system)
	if err != nil {
		return err
	}
	if names := slices.Sorted(maps.Keys(unused.modules)); len(names) > 0 {
		return tree.Errorf(system.Pos, "the system block leaves out module %s", names[0])
	}
	if len(whole) >= explore.MaxActions {
		return tree.Errorf(system.Pos, "the model has more than the limit of %d actions", explore.MaxActions-1)
	}
	if _, ok := whole[""]; !ok {
		whole[""] = nil // so that it is action 0
	}
	c.model.Actions = slices.Sorted(maps.Keys(whole))
	for number, action := range c.model.Actions {
		c.actions[action] = uint16(number)
		for _, r := range whole[action] {
			r.Action = uint16(number)
			c.rules = append(c.rules, r)
		}
	}
	return nil
}

// process compiles a module's commands, with one rule for each action.
func (c *compiler) process(m *module) (process, error) {
	groups := map[string][]*guarded.Command{}
	for _, source := range m.Commands {
		command, err := c.command(m, source)
		if err != nil {
			return nil, err
		}
		action := m.Rename(source.Action)
		groups[action] = append(groups[action], command)
	}
	p := process{}
	for action, group := range groups {
		p[action] = []guarded.Rule{{Groups: [][]*guarded.Command{group}}}
	}
	return p, nil
}

// system returns the system block, or else the parallel composition of all modules.
func (c *compiler) system() *program.System {
	if c.program.System != nil {
		return c.program.System
	}
	leaf := func(m *module) *program.System { return &program.System{Pos: m.Pos, Op: "module", Name: m.Name} }
	system := leaf(c.modules[0])
	for _, m := range c.modules[1:] {
		system = &program.System{Pos: m.Pos, Op: "||", Left: system, Right: leaf(m)}
	}
	return system
}

// combine uses up the modules and named systems that s mentions.
func (c composer) combine(s *program.System) (process, error) {
	switch s.Op {
	case "module":
		p, ok := c.modules[s.Name]
		if !ok {
			hint := suggest.Hint(s.Name, slices.Collect(maps.Keys(c.modules)))
			return nil, tree.Errorf(s.Pos, "module %s is undefined or used twice%s", s.Name, hint)
		}
		delete(c.modules, s.Name)
		return p, nil
	case "system":
		named := c.systems[s.Name]
		if named == nil {
			return nil, tree.Errorf(s.Pos, "system %q is undefined or used twice", s.Name)
		}
		delete(c.systems, s.Name)
		return c.combine(named)
	}
	left, err := c.combine(s.Left)
	if err != nil {
		return nil, err
	}
	if s.Right == nil {
		return relabel(left, s), nil
	}
	right, err := c.combine(s.Right)
	if err != nil {
		return nil, err
	}
	return parallel(left, right, s)
}

// parallel applies one of the binary operators. It uses up both sides.
func parallel(left, right process, s *program.System) (process, error) {
	listed := map[string]bool{}
	for _, action := range s.Actions {
		listed[action] = true
		if _, ok := right[action]; !ok {
			right[action] = nil // so that it blocks the left side
		}
	}
	for action, rules := range right {
		_, common := left[action]
		joint := s.Op == "||" && common && action != "" || listed[action]
		if !joint {
			left[action] = append(left[action], rules...)
			continue
		}
		pairs, err := synchronise(left[action], rules, s.Pos)
		if err != nil {
			return nil, err
		}
		left[action] = pairs
	}
	return left, nil
}

func synchronise(left, right []guarded.Rule, pos logic.Pos) ([]guarded.Rule, error) {
	if len(left)*len(right) > maxRules {
		return nil, tree.Errorf(pos, "an action can synchronise in more than the limit of %d ways", maxRules)
	}
	var rules []guarded.Rule
	for _, a := range left {
		if len(right) > 1 { // a single partner can extend the groups in place, which keeps many modules linear
			a.Groups = slices.Clip(a.Groups)
		}
		for _, b := range right {
			rules = append(rules, guarded.Rule{Groups: append(a.Groups, b.Groups...)})
		}
	}
	return rules, nil
}

// relabel hides or renames actions.
func relabel(p process, s *program.System) process {
	renamed := map[string]string{}
	for _, action := range s.Actions {
		renamed[action] = ""
	}
	for _, r := range s.Renames {
		renamed[r.From] = r.To
	}
	result := process{}
	for _, action := range slices.Sorted(maps.Keys(p)) {
		to, ok := renamed[action]
		if !ok {
			to = action
		}
		result[to] = append(result[to], p[action]...)
	}
	return result
}
