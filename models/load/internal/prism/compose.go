package prism

import (
	"maps"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/syntax/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A rule makes a transition from one enabled command of each of its groups.
type rule struct {
	action uint16
	groups [][]command
	// timed says that some command has an event or is a slave.
	timed bool
}

// noAction marks the loop added to a deadlock, which no reward item matches.
const noAction = math.MaxUint16

// maxRules limits the ways in which a system block lets modules synchronise.
const maxRules = 100_000

// A process gives each action its alternatives. An action with none is blocked,
// but still belongs to the alphabet. The action "" never synchronises.
type process map[string][]rule

// compose turns the modules into rules, by the system block or else by full
// parallel composition.
func (c *compiler) compose() error {
	processes := map[string]process{}
	system := c.program.System
	for _, m := range c.modules {
		groups := map[string][]command{}
		for _, source := range m.Commands {
			compiled, err := c.command(m, source)
			if err != nil {
				return err
			}
			groups[m.rename(source.Action)] = append(groups[m.rename(source.Action)], compiled)
		}
		processes[m.Name] = process{}
		for action, group := range groups {
			processes[m.Name][action] = []rule{{groups: [][]command{group}}}
		}
		if leaf := (&program.System{Pos: m.Pos, Op: "module", Name: m.Name}); system == nil {
			system = leaf
		} else if c.program.System == nil {
			system = &program.System{Pos: m.Pos, Op: "||", Left: system, Right: leaf}
		}
	}
	whole, err := c.combine(system, processes, maps.Clone(c.program.SubSystems))
	if err != nil {
		return err
	}
	if unused := slices.Sorted(maps.Keys(processes)); len(unused) > 0 {
		return tree.Errorf(system.Pos, "the system block leaves out module %s", unused[0])
	}
	if len(whole) >= noAction {
		return tree.Errorf(system.Pos, "the model has more than the limit of %d actions", noAction-1)
	}
	for _, action := range slices.Sorted(maps.Keys(whole)) {
		if action != "" {
			c.actions[action] = uint16(len(c.actions))
		}
		for _, r := range whole[action] {
			r.action = c.actions[action]
			if err := c.inspect(&r); err != nil {
				return err
			}
			c.rules = append(c.rules, r)
		}
	}
	return nil
}

// inspect notes whether a rule is timed, and refuses one whose parties write
// the same global variable.
func (c *compiler) inspect(r *rule) error {
	writer := map[int]int{}
	for g, group := range r.groups {
		for _, command := range group {
			r.timed = r.timed || command.event != nil || command.slave
			for _, b := range command.branches {
				for _, u := range b.updates {
					if other, ok := writer[u.slot]; ok && other != g {
						return tree.Errorf(u.pos, "two synchronising modules both change %s", u.variable.Name)
					}
					writer[u.slot] = g
				}
			}
		}
	}
	return nil
}

// combine uses up the modules and named systems that s mentions.
func (c *compiler) combine(s *program.System, modules map[string]process, systems map[string]*program.System) (process, error) {
	switch s.Op {
	case "module":
		p, ok := modules[s.Name]
		if !ok {
			return nil, tree.Errorf(s.Pos, "module %s is undefined or used twice%s", s.Name, suggest.Hint(s.Name, slices.Collect(maps.Keys(modules))))
		}
		delete(modules, s.Name)
		return p, nil
	case "system":
		named := systems[s.Name]
		if named == nil {
			return nil, tree.Errorf(s.Pos, "system %q is undefined or used twice", s.Name)
		}
		delete(systems, s.Name)
		return c.combine(named, modules, systems)
	}
	left, err := c.combine(s.Left, modules, systems)
	if err != nil {
		return nil, err
	}
	if s.Right == nil {
		return relabel(left, s), nil
	}
	right, err := c.combine(s.Right, modules, systems)
	if err != nil {
		return nil, err
	}
	for _, action := range s.Actions {
		if _, ok := right[action]; !ok {
			right[action] = nil // so that it blocks the left side
		}
	}
	for action, rules := range right {
		_, shared := left[action]
		if action != "" && s.Op == "||" && shared || slices.Contains(s.Actions, action) {
			if left[action], err = synchronise(left[action], rules, s.Pos); err != nil {
				return nil, err
			}
		} else {
			left[action] = append(left[action], rules...)
		}
	}
	return left, nil
}

func synchronise(left, right []rule, pos logic.Pos) ([]rule, error) {
	if len(left)*len(right) > maxRules {
		return nil, tree.Errorf(pos, "an action can synchronise in more than the limit of %d ways", maxRules)
	}
	var rules []rule
	for _, a := range left {
		for _, b := range right {
			rules = append(rules, rule{groups: slices.Concat(a.groups, b.groups)})
		}
	}
	return rules, nil
}

// relabel hides or renames actions.
func relabel(p process, s *program.System) process {
	result := process{}
	for _, action := range slices.Sorted(maps.Keys(p)) {
		to := action
		if slices.Contains(s.Actions, action) {
			to = ""
		}
		for _, r := range s.Renames {
			if r.From == action {
				to = r.To
			}
		}
		result[to] = append(result[to], p[action]...)
	}
	return result
}
