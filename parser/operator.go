package parser

import (
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/syntax/precedence"
	"github.com/csrlcheck/csrlcheck/logic"
)

var comparisons = []string{"<", "<=", ">", ">="}

// operator reads P, S, R, filter or quantile, or returns nil if the next name is none of them.
func (r *reader) operator() logic.Expr {
	t, after := r.lex.Peek(), r.ahead(1).Value
	opens := after == "{" || after == "=" && r.ahead(2).Value == "?" || slices.Contains(comparisons, after)
	switch name := t.Value; {
	case name == "filter" && after == "(":
		return r.filter()
	case name == "quantile" && after == "(":
		r.lex.Next()
		r.lex.Next()
		e := &logic.Quantile{Pos: at(t), Variable: r.ident()}
		r.expect(",")
		e.X = r.expression()
		r.close(")")
		return e
	case name == "F" || name == "G" || name == "X":
		r.refusePath()
	case (name == "A" || name == "E") && after == "[":
		fail(t.Pos, "the CTL operator %s is not supported; use P>0 or P>=1", name)
	case name == "multi" && after == "(":
		fail(t.Pos, "multi-objective queries are for MDPs, which are not supported")
	case !opens:
	case name == "P" || name == "Pmin" || name == "Pmax":
		r.lex.Next()
		e := &logic.Probability{Pos: at(t), Threshold: r.threshold()}
		return r.body(e, e.Threshold, func() { e.Path = r.path() })
	case name == "S":
		r.lex.Next()
		e := &logic.Steady{Pos: at(t), Threshold: r.threshold()}
		return r.body(e, e.Threshold, func() { e.X = r.expression() })
	case name == "R" || name == "Rmin" || name == "Rmax":
		return r.reward()
	}
	return nil
}

func (r *reader) refusePath() {
	t := r.lex.Peek()
	fail(t.Pos, "the path operator %s must stand directly inside P, as in P=? [ F goal ]; nested path formulas (LTL) are not supported", t.Value)
}

// threshold reads =?, a comparison with a bound, or either in MRMC's braces.
func (r *reader) threshold() logic.Threshold {
	if r.accept("{") {
		defer r.descend()()
		t := r.threshold()
		r.expect("}")
		return t
	}
	if r.accept("=") {
		r.expect("?")
		return logic.Threshold{}
	}
	if !r.sees(comparisons...) {
		r.unexpected("=? or a comparison such as >=0.5")
	}
	return logic.Threshold{Op: r.lex.Next().Value, Bound: r.binary(precedence.Sum)}
}

// body reads an operator's brackets, with PRISM's older {states}{min} filter.
func (r *reader) body(e logic.Expr, threshold logic.Threshold, inside func()) logic.Expr {
	closing := "]"
	if r.accept("(") {
		closing = ")"
	} else if !r.accept("[") {
		r.unexpected(`"[" or "("`)
	}
	inside()
	if t := r.lex.Peek(); r.accept("{") {
		filter := &logic.Filter{Pos: at(t), Op: "state", X: e, States: r.expression()}
		r.expect("}")
		if threshold.Op != "" {
			filter.Op = "forall"
		}
		if r.accept("{") {
			if !r.sees("min", "max") {
				r.unexpected("min or max")
			}
			filter.Op = r.ident()
			r.expect("}")
		}
		if r.sees("{") {
			fail(r.lex.Peek().Pos, "a result is one number; ask for {min} and {max} in two formulas")
		}
		e = filter
	}
	if closing == "]" && r.sees("&", "|") {
		r.refusePath()
	}
	r.close(closing)
	return e
}

func (r *reader) filter() logic.Expr {
	e := &logic.Filter{Pos: at(r.lex.Next())}
	r.expect("(")
	if alias := map[string]string{"+": "sum", "&": "forall", "|": "exists"}[r.lex.Peek().Value]; alias != "" {
		r.lex.Next()
		e.Op = alias
	} else {
		e.Op = strings.ToLower(r.ident())
	}
	r.expect(",")
	e.X = r.expression()
	if r.accept(",") {
		e.States = r.expression()
	}
	r.close(")")
	return e
}

func (r *reader) reward() logic.Expr {
	e := &logic.Reward{Pos: at(r.lex.Next())}
	if next := r.ahead(1).Value; r.sees("{") && next != "=" && !slices.Contains(comparisons, next) {
		e.Structure = r.structure()
		_ = r.accept("min") || r.accept("max")
	}
	e.Threshold = r.threshold()
	return r.body(e, e.Threshold, func() {
		if !r.sees("C", "I", "F", "S") {
			r.unexpected("C<=t, C, I=t, F goal or S")
		}
		switch e.Op = r.ident(); e.Op {
		case "C":
			if r.accept("<=") || r.accept("<") {
				e.Time = r.binary(precedence.Sum)
			}
		case "I":
			r.expect("=")
			e.Time = r.binary(precedence.Sum)
		case "F":
			e.Goal = r.expression()
		}
	})
}

func (r *reader) structure() logic.Expr {
	r.expect("{")
	e := r.expression()
	r.expect("}")
	return e
}

func (r *reader) path() logic.Path {
	var path logic.Path
	if !r.sees("X", "F", "G") {
		path.Left = r.expression()
		if r.sees("R") {
			fail(r.lex.Peek().Pos, "the release operator R is not supported; a R b is b W (a & b)")
		}
		if !r.sees("U", "W") {
			r.unexpected("U or W, or a path formula that starts with X, F or G")
		}
	}
	path.Op = r.ident()
	r.bounds(&path)
	path.Right = r.expression()
	return path
}
