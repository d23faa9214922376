package parser

import (
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/csrlcheck/csrlcheck/internal/syntax/precedence"
	"github.com/csrlcheck/csrlcheck/logic"
)

var (
	functions     = strings.Fields("min max floor ceil round pow mod log")
	distributions = strings.Fields("dirac exponential erlang uniform weibull lognormal")
	// A model may have its own names like these, so they are functions only where nothing else fits.
	unreserved = strings.Fields("exp ln sqrt abs")
)

// A reader reads one expression by precedence climbing.
type reader struct {
	lex       *lexer.PeekingLexer
	operators bool // whether P, S, R, filter and quantile may occur
	// inBound says that a bound without brackets is being read, so that the path's operand comes next.
	inBound      bool
	depth, chain int
	loose        []*temporal
}

// ahead returns the token n places after the next one.
func (r *reader) ahead(n int) *lexer.Token {
	defer r.lex.LoadCheckpoint(r.lex.MakeCheckpoint())
	for range n {
		r.lex.Next()
	}
	return r.lex.Peek()
}

func (r *reader) sees(values ...string) bool { return slices.Contains(values, r.lex.Peek().Value) }

func (r *reader) accept(value string) bool {
	if !r.sees(value) {
		return false
	}
	r.lex.Next()
	return true
}

func (r *reader) unexpected(wanted string) {
	t := r.lex.Peek()
	refuseToken(t, "; expected "+wanted)
}

func (r *reader) expect(value string) {
	if !r.accept(value) {
		r.unexpected(strconv.Quote(value))
	}
}

func (r *reader) ident() string {
	if r.lex.Peek().Type != identToken {
		r.unexpected("a name")
	}
	return r.lex.Next().Value
}

// descend counts one level of nesting, and returns the function that ends it.
func (r *reader) descend() func() {
	r.depth++
	if r.depth > maxDepth {
		fail(r.lex.Peek().Pos, "nesting is deeper than the limit of %d levels", maxDepth)
	}
	return func() { r.depth-- }
}

func (r *reader) link() {
	r.chain++
	if r.chain > maxChain {
		fail(r.lex.Peek().Pos, "this expression has more than the limit of %d operators", maxChain)
	}
}

func (r *reader) expression() logic.Expr {
	defer func(outer bool) { r.inBound = outer }(r.inBound)
	r.inBound = false
	condition := r.binary(precedence.Implication)
	if !r.sees("?") {
		return condition
	}
	defer r.descend()()
	e := &logic.Conditional{Pos: at(r.lex.Next()), If: condition, Then: r.expression()}
	r.expect(":")
	e.Else = r.expression()
	return e
}

// binary reads the operators that bind at least as tightly as least.
func (r *reader) binary(least int) logic.Expr {
	x := r.unary()
	for {
		t := r.lex.Peek()
		strength := precedence.Of[t.Value]
		if strength < least {
			return x
		}
		r.link()
		r.lex.Next()
		op := t.Value
		if op == "&&" || op == "||" {
			op = op[:1]
		}
		if op != "=>" && op != "^" {
			strength++
		}
		y := r.binary(strength)
		refuseCondition(t, y)
		if op == "%" {
			x = &logic.Call{Pos: at(t), Func: "mod", Args: []logic.Expr{x, y}}
		} else {
			x = &logic.Binary{Pos: at(t), Op: op, X: x, Y: y}
		}
	}
}

func (r *reader) unary() logic.Expr {
	defer r.descend()()
	t := r.lex.Peek()
	switch {
	case r.accept("!"):
		return &logic.Unary{Pos: at(t), Op: "!", X: r.binary(precedence.Negation)}
	case r.accept("-"):
		return &logic.Unary{Pos: at(t), Op: "-", X: r.unary()}
	case r.accept("("):
		e := r.formula()
		r.close(")")
		return e
	case t.Type == numberToken:
		return number(r.lex.Next())
	case t.Type == stringToken:
		return &logic.Name{Pos: at(t), Name: unquote(r.lex.Next().Value), Quoted: true}
	case t.Type != identToken:
		r.unexpected("a name, a number or a formula")
	}
	if r.operators {
		if e := r.operator(); e != nil {
			return e
		}
	}
	r.lex.Next()
	if t.Value == "true" || t.Value == "false" {
		return &logic.Bool{Pos: at(t), Value: t.Value == "true"}
	}
	if r.sees("(") {
		if e := r.call(t); e != nil {
			return e
		}
	}
	return &logic.Name{Pos: at(t), Name: t.Value}
}

func number(t *lexer.Token) logic.Expr {
	value, err := strconv.ParseFloat(t.Value, 64)
	mantissa, _, _ := strings.Cut(strings.ToLower(t.Value), "e")
	if err != nil || value == 0 && strings.ContainsAny(mantissa, "123456789") {
		fail(t.Pos, "the number %s is out of range", t.Value)
	}
	return &logic.Number{Pos: at(t), Value: value, Integer: !strings.ContainsAny(t.Value, ".eE") && value < 1<<53}
}

// call reads the arguments that follow name, or returns nil if it is no function.
func (r *reader) call(name *lexer.Token) logic.Expr {
	e := &logic.Call{Pos: at(name), Func: strings.ToLower(name.Value)}
	// A user's own name, such as Max or uniform, may end a bound: U<=Max (a).
	touching := r.lex.Peek().Pos.Offset == name.Pos.Offset+len(name.Value)
	known := slices.Contains(functions, e.Func) || slices.Contains(distributions, e.Func)
	switch {
	case name.Value == "func":
		r.expect("(")
		e.Func = r.ident()
		r.expect(",")
	case slices.Contains(functions, name.Value), known && (touching || !r.operators) && !r.endsBound(e.Func, touching):
		r.expect("(")
	case slices.Contains(unreserved, name.Value) && !r.endsBound(e.Func, touching):
		r.expect("(")
	case touching && !r.operators && r.sees("("):
		fail(name.Pos, "unknown function %s; the functions are %s, and the distributions %s",
			name.Value, strings.Join(slices.Concat(functions, unreserved), ", "), strings.Join(distributions, ", "))
	default:
		return nil
	}
	for more := true; more; more = r.accept(",") {
		e.Args = append(e.Args, r.expression())
	}
	r.close(")")
	return e
}

// endsBound reports whether a name that may be the model's own ends a bound, as exp does in F<=exp(done).
// Then the brackets that follow are the path's operand, since no other comes after them.
func (r *reader) endsBound(name string, touching bool) bool {
	if !r.inBound || name != "lognormal" && !slices.Contains(unreserved, name) {
		return false
	}
	defer r.lex.LoadCheckpoint(r.lex.MakeCheckpoint())
	for open := 0; !r.lex.Peek().EOF(); {
		switch r.lex.Next().Value {
		case "(":
			open++
		case ")":
			open--
		}
		if open == 0 {
			break
		}
	}
	return !touching || r.lex.Peek().EOF() || r.sees("]", ")", "&", "|", "=>", "<=>", "=", "!=", "?") || r.sees(comparisons...)
}

// close expects a closing bracket, and explains a path operator in its place.
func (r *reader) close(bracket string) {
	if r.operators && r.sees("U", "W", "R") {
		refusePath(r.lex.Peek())
	}
	r.expect(bracket)
}
