package names

import (
	"cmp"
	"maps"

	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Renaming replaces variables, constants, actions, events and functions, all at once.
type Renaming map[string]string

// Rename returns the new name for an old one.
func (r Renaming) Rename(name string) string { return cmp.Or(r[name], name) }

// Calls returns e with its functions renamed. Its names are left to the scope.
func (r Renaming) Calls(e logic.Expr) logic.Expr {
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
			call.Func = r.Rename(call.Func)
		}
	})
	return copied
}

// After returns the renaming that applies first and then r.
func (r Renaming) After(first Renaming) Renaming {
	both := maps.Clone(r)
	for from, to := range first {
		both[from] = r.Rename(to)
	}
	return both
}
