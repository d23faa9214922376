package parser

import (
	"slices"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/csrlcheck/csrlcheck/logic"
)

// A temporal is a path formula that was read in the place of an operand, as in
// !(F a). It is loose until the operator around it takes it. One that stays
// loose is nested in something else, and is refused.
type temporal struct {
	logic.Expr // its right operand, which lets it pass for an expression
	operator   *lexer.Token
	path       logic.Path
}

// unaryPath reads X, F or G with its operand.
func (r *reader) unaryPath() logic.Expr { return r.finishPath(nil) }

// formula reads an expression and, if U, W or R follows, the rest of that path formula.
func (r *reader) formula() logic.Expr {
	left := r.expression()
	if r.operators && r.sees("U", "W", "R") {
		return r.finishPath(left)
	}
	return left
}

func (r *reader) finishPath(left logic.Expr) logic.Expr {
	t := &temporal{operator: r.lex.Next()}
	t.path = logic.Path{Op: t.operator.Value, Left: left}
	r.bounds(&t.path)
	t.path.Right = r.expression()
	t.Expr = t.path.Right
	if t.path.Op == "R" { // a R b is !(!a U !b)
		not := func(x logic.Expr) logic.Expr { return &logic.Unary{Pos: at(t.operator), Op: "!", X: x} }
		t.path.Op, t.path.Left, t.path.Right, t.path.Negated = "U", not(left), not(t.path.Right), true
	}
	r.loose = append(r.loose, t)
	return t
}

// path reads the inside of an operator. It reports false, and gives the path that
// is in it at the start, if that is a state formula.
func (r *reader) path() (path logic.Path, found bool) {
	whole := r.formula()
	inner, negated := whole, false
	for isNegation(inner) {
		inner, negated = inner.(*logic.Unary).X, !negated
	}
	t, found := inner.(*temporal)
	if !found {
		never := &logic.Bool{Pos: whole.Position()}
		return logic.Path{Op: "U", Left: never, Right: whole}, false
	}
	last := len(r.loose) - 1 // the outermost was finished last
	r.loose = slices.Delete(r.loose, last, last+1)
	t.path.Negated = t.path.Negated != negated
	return t.path, true
}

func isNegation(e logic.Expr) bool {
	unary, ok := e.(*logic.Unary)
	return ok && unary.Op == "!"
}

// refuseLoose fails if a path formula has been read that no operator took.
func (r *reader) refuseLoose() {
	if len(r.loose) > 0 {
		refusePath(r.loose[0].operator)
	}
}

func refusePath(t *lexer.Token) {
	fail(t.Pos, "the path operator %s must stand directly inside P, as in P=? [ F goal ]; "+
		"nested or combined path formulas (LTL) are not supported", t.Value)
}

// refuseCondition fails if || is followed by a path formula, which is Storm's P=? [ F a || F b ].
func refuseCondition(operator *lexer.Token, right logic.Expr) {
	if _, isPath := right.(*temporal); isPath && operator.Value == "||" {
		fail(operator.Pos, "a conditional probability or reward, path || path, is not supported")
	}
}
