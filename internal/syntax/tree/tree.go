// Package tree walks and rewrites formula trees.
package tree

import (
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/logic"
)

// Errorf returns a user's error at pos.
func Errorf(pos logic.Pos, format string, args ...any) error {
	return &logic.Error{Pos: pos, Message: fmt.Sprintf(format, args...)}
}

// open returns a shallow copy of e and the places in it that hold children.
// Some of the children may be nil.
func open(e logic.Expr) (logic.Expr, []*logic.Expr) {
	switch e := e.(type) {
	case *logic.Unary:
		c := *e
		return &c, []*logic.Expr{&c.X}
	case *logic.Binary:
		c := *e
		return &c, []*logic.Expr{&c.X, &c.Y}
	case *logic.Conditional:
		c := *e
		return &c, []*logic.Expr{&c.If, &c.Then, &c.Else}
	case *logic.Call:
		c := *e
		c.Args = slices.Clone(c.Args)
		slots := make([]*logic.Expr, len(c.Args))
		for i := range slots {
			slots[i] = &c.Args[i]
		}
		return &c, slots
	case *logic.Probability:
		c := *e
		p := &c.Path
		slots := []*logic.Expr{&c.Threshold.Bound, &p.Left, &p.Time.Low, &p.Time.High,
			&p.Reward.Low, &p.Reward.High, structure(&p.Structure)}
		for link := &p.Also; *link != nil; link = &(*link).Also {
			b := **link
			*link, slots = &b, append(slots, &b.Reward.Low, &b.Reward.High, structure(&b.Structure))
		}
		return &c, append(slots, &p.Right)
	case *logic.Quantified:
		c := *e
		return &c, []*logic.Expr{&c.Path.Left, &c.Path.Right}
	case *logic.Steady:
		c := *e
		return &c, []*logic.Expr{&c.Threshold.Bound, &c.X}
	case *logic.Reward:
		c := *e
		return &c, []*logic.Expr{structure(&c.Structure), &c.Threshold.Bound, &c.Time, &c.Goal}
	case *logic.Filter:
		c := *e
		return &c, []*logic.Expr{&c.X, &c.States}
	case *logic.Quantile:
		c := *e
		return &c, []*logic.Expr{&c.X}
	}
	return e, nil
}

// structure hides the quoted name of a reward structure, which is no label.
func structure(slot *logic.Expr) *logic.Expr {
	if name, ok := (*slot).(*logic.Name); ok && name.Quoted {
		return new(logic.Expr)
	}
	return slot
}

// Children returns the subexpressions of e, left to right.
func Children(e logic.Expr) []logic.Expr {
	var children []logic.Expr
	_, slots := open(e)
	for _, slot := range slots {
		if *slot != nil {
			children = append(children, *slot)
		}
	}
	return children
}

// Any reports whether test holds for e or for some expression inside it.
func Any(e logic.Expr, test func(logic.Expr) bool) bool {
	return e != nil &&
		(test(e) || slices.ContainsFunc(Children(e), func(child logic.Expr) bool { return Any(child, test) }))
}

// PostOrder visits the expressions in e, innermost first.
func PostOrder(e logic.Expr, visit func(logic.Expr)) {
	for _, child := range Children(e) {
		PostOrder(child, visit)
	}
	visit(e)
}

// IsOperator reports whether the value of e comes from model checking rather
// than from the values of its children in one state.
func IsOperator(e logic.Expr) bool {
	switch e.(type) {
	case *logic.Probability, *logic.Quantified, *logic.Steady, *logic.Reward, *logic.Filter, *logic.Quantile:
		return true
	}
	return false
}

// HasOperator reports whether e holds an operator anywhere.
func HasOperator(e logic.Expr) bool { return Any(e, IsOperator) }

// Substitute returns e with each free name replaced by what replace returns
// for it. A nil replacement keeps the name.
func Substitute(e logic.Expr, replace func(*logic.Name) logic.Expr) logic.Expr {
	switch e := e.(type) {
	case *logic.Name:
		if other := replace(e); other != nil {
			return other
		}
	case *logic.Quantile:
		outer := replace
		replace = func(name *logic.Name) logic.Expr {
			if name.Name == e.Variable && !name.Quoted {
				return nil
			}
			return outer(name)
		}
	}
	copied, slots := open(e)
	for _, slot := range slots {
		if *slot != nil {
			*slot = Substitute(*slot, replace)
		}
	}
	return copied
}

// Exceeds reports whether e has more than limit nodes, counting shared
// subtrees each time they occur. Its own work is bounded by the limit.
func Exceeds(e logic.Expr, limit int) bool {
	return Any(e, func(logic.Expr) bool { limit--; return limit < 0 })
}
