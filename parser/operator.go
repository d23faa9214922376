package parser

import (
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/syntax/precedence"
	"github.com/csrlcheck/csrlcheck/logic"
)

var comparisons = []string{"<", "<=", ">", ">="}

// operator reads an operator, or returns nil if the next name is none.
func (r *reader) operator() logic.Expr {
	t, after := r.lex.Peek(), r.ahead(1).Value
	asks := after == "=" && r.ahead(2).Value == "?"
	compares := slices.Contains(comparisons, after)
	opens := asks || compares || after == "{"
	// T and LRA are not reserved, so T<5 is an operator only before a bracket.
	surelyOpens := asks || compares && r.ahead(3).Value == "["
	// In a Markov chain the least and the greatest value are the same.
	letter := strings.TrimSuffix(strings.TrimSuffix(t.Value, "min"), "max")
	switch name := t.Value; {
	case name == "filter" && after == "(":
		return r.filter()
	case name == "quantile" && after == "(":
		return r.quantile()
	case name == "F" || name == "G" || name == "X":
		return r.unaryPath()
	case (name == "A" || name == "E") && after == "[":
		return r.quantified()
	case name == "multi" && after == "(":
		fail(t.Pos, "multi-objective queries are for MDPs, which are not supported")
	case letter == "P" && opens:
		r.lex.Next()
		e := &logic.Probability{Pos: at(t), Threshold: r.threshold()}
		return r.body(e, e.Threshold, func() { e.Path, _ = r.path() })
	case name == "S" && opens, (letter == "S" || letter == "LRA") && surelyOpens:
		r.lex.Next()
		e := &logic.Steady{Pos: at(t), Threshold: r.threshold()}
		return r.body(e, e.Threshold, func() { e.X = r.expression() })
	case letter == "R" && opens:
		return r.reward()
	case letter == "T" && surelyOpens:
		r.lex.Next()
		e := &logic.Reward{Pos: at(t), Elapsed: true, Op: "F", Threshold: r.threshold()}
		return r.body(e, e.Threshold, func() { e.Goal = r.goal("F goal") })
	}
	return nil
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

// body reads an operator's brackets.
func (r *reader) body(e logic.Expr, threshold logic.Threshold, inside func()) logic.Expr {
	closing := "]"
	if r.accept("(") {
		closing = ")"
	} else if !r.accept("[") {
		r.unexpected(`"[" or "("`)
	}
	inside()
	if r.sees("{") {
		e = r.olderFilter(e, threshold)
	}
	r.close(closing)
	return e
}

// olderFilter reads PRISM's {states}{min}.
func (r *reader) olderFilter(e logic.Expr, threshold logic.Threshold) logic.Expr {
	filter := &logic.Filter{Pos: at(r.lex.Next()), Op: "state", X: e}
	filter.States = r.expression()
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
	return filter
}

var filterAliases = map[string]string{"+": "sum", "&": "forall", "|": "exists", "values": "printall"}

func (r *reader) filter() logic.Expr {
	e := &logic.Filter{Pos: at(r.lex.Next())}
	r.expect("(")
	e.Op = filterAliases[r.lex.Peek().Value]
	if e.Op != "" {
		r.lex.Next()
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

// quantile reads quantile(r, ...), and Storm's quantile(min r, ...).
func (r *reader) quantile() logic.Expr {
	e := &logic.Quantile{Pos: at(r.lex.Next())}
	r.expect("(")
	seesDirection := func() bool { return r.sees("min", "max") && r.ahead(1).Type == identToken }
	if seesDirection() {
		direction := r.lex.Next()
		if direction.Value == "max" {
			fail(direction.Pos, "a quantile is the least value that makes its formula hold; for the greatest, "+
				"leave out max and turn the comparison round, as in quantile(t, P<0.9 [ G<=t up ])")
		}
	}
	e.Variable = r.ident()
	r.expect(",")
	if seesDirection() || r.lex.Peek().Type == identToken && r.ahead(1).Value == "," {
		fail(r.lex.Peek().Pos, "a quantile in several variables is not supported")
	}
	e.X = r.expression()
	r.close(")")
	return e
}

// quantified reads E [ path ] or A [ path ].
func (r *reader) quantified() logic.Expr {
	t := r.lex.Next()
	e := &logic.Quantified{Pos: at(t), Op: t.Value}
	r.expect("[")
	e.Path, _ = r.path()
	r.close("]")
	return e
}

func (r *reader) reward() logic.Expr {
	e := &logic.Reward{Pos: at(r.lex.Next())}
	next := r.ahead(1).Value
	if r.sees("{") && next != "=" && !slices.Contains(comparisons, next) {
		e.Structure = r.structure()
		if r.sees("min", "max") {
			r.lex.Next()
		}
	}
	e.Threshold = r.threshold()
	return r.body(e, e.Threshold, func() {
		switch {
		case r.accept("C"):
			e.Op = "C"
			if r.accept("<=") || r.accept("<") {
				e.Time = r.binary(precedence.Sum)
			}
		case r.accept("I"):
			r.expect("=")
			e.Op, e.Time = "I", r.binary(precedence.Sum)
		case r.accept("S"), r.accept("LRA"):
			e.Op = "S"
		default:
			e.Op, e.Goal = "F", r.goal("C<=t, C, I=t, F goal or S")
		}
	})
}

// goal reads F goal, perhaps in parentheses. The operator allows what wanted says.
func (r *reader) goal(wanted string) logic.Expr {
	start := r.lex.Peek()
	path, _ := r.path()
	r.refuseLoose()
	if path.Op != "F" || path.Negated {
		fail(start.Pos, "expected %s; rewards along other paths (co-safe LTL) are not supported", wanted)
	}
	if path.Bounded() {
		fail(start.Pos, "expected %s; F takes no bound here", wanted)
	}
	return path.Right
}

func (r *reader) structure() logic.Expr {
	r.expect("{")
	e := r.expression()
	r.expect("}")
	return e
}
