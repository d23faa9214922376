package prism

import (
	"cmp"
	"maps"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A module is a body with the renaming that applies to it.
type module struct {
	program.Module
	renaming
	scope expr.Scope
}

// as compiles an expression of the module's body.
func (m *module) as(want expr.Type, e logic.Expr, what string) (expr.Value, error) {
	return m.scope.As(want, m.renameCalls(e), what)
}

// A renaming replaces variables, constants, actions, events and functions, all at once.
type renaming map[string]string

func (r renaming) rename(name string) string { return cmp.Or(r[name], name) }

// renameCalls returns e with its functions renamed. Its names are left to the scope.
func (r renaming) renameCalls(e logic.Expr) logic.Expr {
	renamed := func(node logic.Expr) bool {
		call, ok := node.(*logic.Call)
		return ok && r[call.Func] != ""
	}
	if len(r) == 0 || !tree.Any(e, renamed) {
		return e
	}
	copied := tree.Substitute(e, func(*logic.Name) logic.Expr { return nil })
	tree.PostOrder(copied, func(node logic.Expr) {
		if call, ok := node.(*logic.Call); ok {
			call.Func = r.rename(call.Func)
		}
	})
	return copied
}

// after returns the renaming that applies first and then r.
func (r renaming) after(first renaming) renaming {
	both := maps.Clone(r)
	for from, to := range first {
		both[from] = r.rename(to)
	}
	return both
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
		m.scope = c.names.scope(m.renaming)
	}
	return nil
}

func (c *compiler) copyModule(m, base *module) error {
	if base.Base != "" && base.renaming == nil {
		return tree.Errorf(m.Pos, "%s is itself made by renaming, so it must come first", m.Base)
	}
	own := renaming{}
	for _, r := range m.Renames {
		if own[r.From] != "" {
			return tree.Errorf(r.Pos, "%s is renamed twice", r.From)
		}
		if c.names.formulas[r.From] != nil {
			return tree.Errorf(r.Pos, "the formula %s cannot be renamed, since formulas are expanded first, "+
				"as in PRISM; rename the variables and constants inside it", r.From)
		}
		own[r.From] = r.To
	}
	for _, v := range base.Variables {
		if name := base.rename(v.Name); own[name] == "" {
			return tree.Errorf(m.Pos, "module %s must rename the variable %s", m.Name, name)
		}
	}
	m.Variables, m.Events, m.Commands = base.Variables, base.Events, base.Commands
	m.renaming = own.after(base.renaming)
	return nil
}
