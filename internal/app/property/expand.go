package property

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// Expand is like Bind, for a formula whose constants will be varied. Those stay in it as names, and
// the map has their values, with an int for a whole number. A constant that a file defines
// from others is replaced by its definition, unless it is among those varied.
func (p Property) Expand(m *mrm.Model, point sweep.Point, varied []string) (logic.Expr, map[string]any, error) {
	if p.Err != nil {
		return nil, nil, p.Err
	}
	b := p.Scope.binder(m, point)
	b.open = &opening{varied: varied, values: point.Map(), closed: p.Scope.binder(m, point)}
	e := tree.Substitute(p.Value, b.expand)
	return e, b.open.values, b.err
}

// An opening keeps the constants of a formula as names.
type opening struct {
	varied []string
	values map[string]any
	// closed finds the values.
	closed *binder
}

// keep records a file's constant and returns nil, or returns what takes its place.
func (b *binder) keep(c program.Constant) (logic.Expr, error) {
	isName := func(e logic.Expr) bool {
		_, ok := e.(*logic.Name)
		return ok
	}
	if tree.Any(c.Value, isName) && b.given[c.Name] == nil && !slices.Contains(b.open.varied, c.Name) {
		return tree.Substitute(c.Value, b.expand), nil
	}
	e, err := b.open.closed.constant(c, c.Pos)
	if err != nil {
		return nil, err
	}
	switch e := e.(type) {
	case *logic.Bool:
		b.open.values[c.Name] = e.Value
	case *logic.Number:
		b.open.values[c.Name] = e.Value
		if expr.Type(c.Type) == expr.Int {
			b.open.values[c.Name] = int(e.Value)
		}
	}
	return nil, nil
}
