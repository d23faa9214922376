package prism

import (
	"maps"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models/load/internal/names"
)

// A module is a body with the renaming that applies to it.
type module struct {
	program.Module
	names.Renaming
	scope expr.Scope
}

// as compiles an expression of the module's body.
func (m *module) as(want expr.Type, e logic.Expr, what string) (expr.Value, error) {
	return m.scope.As(want, m.Calls(e), what)
}

// copyModules gives each renamed module the body of its base. As in PRISM, the
// base may itself be made by renaming if it comes earlier.
func (c *compiler) copyModules() error {
	byName := map[string]*module{}
	for _, declared := range c.program.Modules {
		if byName[declared.Name] != nil {
			return tree.Errorf(declared.Pos, "there is already a module %s", declared.Name)
		}
		byName[declared.Name] = &module{Module: declared}
		c.modules = append(c.modules, byName[declared.Name])
	}
	for _, m := range c.modules {
		if m.Base != "" {
			base := byName[m.Base]
			if base == nil {
				hint := suggest.Hint(m.Base, slices.Collect(maps.Keys(byName)))
				return tree.Errorf(m.Pos, "undefined module %s%s", m.Base, hint)
			}
			if err := c.copyModule(m, base); err != nil {
				return err
			}
		}
		m.scope = c.names.Scope(m.Renaming)
	}
	return nil
}

func (c *compiler) copyModule(m, base *module) error {
	if base.Base != "" && base.Renaming == nil {
		return tree.Errorf(m.Pos, "%s is itself made by renaming, so it must come first", m.Base)
	}
	own := names.Renaming{}
	for _, r := range m.Renames {
		if own[r.From] != "" {
			return tree.Errorf(r.Pos, "%s is renamed twice", r.From)
		}
		if c.names.IsFormula(r.From) {
			return tree.Errorf(r.Pos, "the formula %s cannot be renamed, since formulas are expanded first, "+
				"as in PRISM; rename the variables and constants inside it", r.From)
		}
		own[r.From] = r.To
	}
	for _, v := range base.Variables {
		if name := base.Rename(v.Name); own[name] == "" {
			return tree.Errorf(m.Pos, "module %s must rename the variable %s", m.Name, name)
		}
	}
	m.Variables, m.Events, m.Commands = base.Variables, base.Events, base.Commands
	m.Renaming = own.After(base.Renaming)
	return nil
}
