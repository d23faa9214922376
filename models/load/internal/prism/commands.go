package prism

import (
	"maps"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/models/load/internal/guarded"
)

func (c *compiler) command(m *module, source program.Command) (*guarded.Command, error) {
	guard, err := m.as(expr.Bool, source.Guard, "a guard")
	if err != nil {
		return nil, err
	}
	command := &guarded.Command{Guard: guard, Slave: strings.EqualFold(source.Event, "slave"), Pos: source.Pos}
	if source.Event != "" && !command.Slave {
		if command.Event, err = c.findEvent(m, m.Rename(source.Event), source.Pos); err != nil {
			return nil, err
		}
	}
	for _, declared := range source.Branches {
		branch, err := c.branch(m, declared)
		if err != nil {
			return nil, err
		}
		command.Branches = append(command.Branches, branch)
	}
	return command, nil
}

func (c *compiler) branch(m *module, source program.Branch) (branch guarded.Branch, err error) {
	branch = guarded.Branch{Weight: expr.IntConstant(1), Pos: source.Pos}
	if source.Weight != nil {
		if branch.Weight, err = m.as(expr.Double, source.Weight, "a rate"); err != nil {
			return branch, err
		}
	}
	set := map[int]bool{}
	for _, declared := range source.Updates {
		u, err := c.update(m, declared)
		if err != nil {
			return branch, err
		}
		if set[u.Slot] {
			return branch, tree.Errorf(declared.Pos, "%s is set twice in one update", m.Rename(declared.Name))
		}
		set[u.Slot] = true
		branch.Updates = append(branch.Updates, u)
	}
	return branch, nil
}

func (c *compiler) update(m *module, source program.Definition) (guarded.Update, error) {
	name := m.Rename(source.Name)
	slot, ok := c.slots[name]
	if !ok {
		hint := suggest.Hint(name, slices.Collect(maps.Keys(c.slots)))
		return guarded.Update{}, tree.Errorf(source.Pos, "undefined variable %s%s", name, hint)
	}
	if owner := c.owners[slot]; owner != c.global && owner != m {
		return guarded.Update{}, tree.Errorf(source.Pos, "module %s cannot change %s, which belongs to module %s",
			m.Name, name, owner.Name)
	}
	value, err := m.as(c.layout.Variables[slot].Type(), source.Value, "the new value of "+name)
	return guarded.Update{Slot: slot, Value: value, Pos: source.Pos}, err
}
