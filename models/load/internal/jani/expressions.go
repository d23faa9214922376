package jani

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/logic"
)

// maxParts limits the nodes in all expressions of a file, once functions are expanded.
const maxParts = 4_000_000

// A symbol is what an identifier stands for.
type symbol struct {
	// name is unique in the model. kind is bool, int or double.
	name, kind string
	constant   bool
	// A parameter has the argument of the call, which has so many parts.
	argument logic.Expr
	parts    int
}

// A scope is the model, an automaton, or the body of a function.
type scope struct {
	outer     *scope
	symbols   map[string]*symbol
	functions map[string]*function
	// exported has the local variables that properties can see.
	exported map[string]*symbol
}

type function struct {
	definition *node
	scope      *scope
	expanding  bool
}

func newScope(outer *scope) *scope {
	return &scope{outer, map[string]*symbol{}, map[string]*function{}, map[string]*symbol{}}
}

func (s *scope) addFunctions(owner *node) {
	for _, n := range owner.get("functions").list() {
		name := n.need("name").text()
		if s.functions[name] != nil {
			fail(n.pos, "there is already a function %s", name)
		}
		s.functions[name] = &function{definition: n, scope: s}
	}
}

func (s *scope) find(n *node) *symbol {
	for at := s; at != nil; at = at.outer {
		if found := at.symbols[n.text()]; found != nil {
			return found
		}
	}
	var known []string
	for at := s; at != nil; at = at.outer {
		known = slices.AppendSeq(known, maps.Keys(at.symbols))
	}
	fail(n.pos, "undefined name %s%s", n.text(), suggest.Hint(n.text(), known))
	return nil
}

func (s *scope) findFunction(n *node) *function {
	for ; s != nil; s = s.outer {
		if found := s.functions[n.text()]; found != nil {
			return found
		}
	}
	fail(n.pos, "undefined function %s", n.text())
	return nil
}

func (p *parser) count(pos logic.Pos, parts int) {
	p.parts += parts
	if p.parts > maxParts {
		fail(pos, "with its functions expanded, the model has more than the limit of %d parts", maxParts)
	}
}

// A translator turns JANI's expressions into ours.
type translator struct {
	*parser
	scope *scope
	// whole says that the result must be an int. Elsewhere a power is a real number.
	whole bool
	// property is the name of the property being read, in which operators may occur.
	property *string
}

// valueOf reads an expression of a kind. It returns nil for an absent one.
func (p *parser) valueOf(kind string, s *scope, n *node) logic.Expr {
	if n == nil {
		return nil
	}
	return translator{parser: p, scope: s, whole: kind == "int"}.expr(n)
}

func integer(pos logic.Pos, n int) logic.Expr {
	return &logic.Number{Pos: pos, Value: float64(n), Integer: true}
}

func binary(pos logic.Pos, x logic.Expr, op string, y logic.Expr) logic.Expr {
	return &logic.Binary{Pos: pos, Op: op, X: x, Y: y}
}

func call(pos logic.Pos, name string, args ...logic.Expr) logic.Expr {
	return &logic.Call{Pos: pos, Func: name, Args: args}
}

// operators gives our spelling of each binary operator that we have too.
var operators = map[string]string{
	"∨": "|", "∧": "&", "⇒": "=>", "=": "=", "≠": "!=", "<": "<", "≤": "<=", ">": ">", "≥": ">=",
	"+": "+", "-": "-", "*": "*", "/": "/",
}

func (t translator) expr(n *node) logic.Expr {
	t.count(n.pos, 1)
	t.depth++
	defer func() { t.depth-- }()
	if t.depth > maxDepth {
		fail(n.pos, "with functions expanded, nesting is deeper than the limit of %d levels", maxDepth)
	}
	switch token := n.token.(type) {
	case bool:
		return &logic.Bool{Pos: n.pos, Value: token}
	case json.Number:
		return number(n.pos, string(token))
	case string:
		found := t.scope.find(n)
		if found.argument == nil {
			return &logic.Name{Pos: n.pos, Name: found.name}
		}
		t.count(n.pos, found.parts)
		return found.argument
	}
	if !n.isObject() {
		fail(n.pos, "expected an expression")
	}
	n.refuse("distribution", "samples of distributions")
	if name := n.get("constant"); name != nil {
		value, ok := map[string]float64{"e": math.E, "π": math.Pi}[name.text()]
		if !ok {
			fail(name.pos, "unknown mathematical constant %.40s", name.text())
		}
		return &logic.Number{Pos: n.pos, Value: value}
	}
	return t.operation(n.need("op").text(), n)
}

func number(pos logic.Pos, text string) logic.Expr {
	value, err := strconv.ParseFloat(text, 64)
	mantissa, _, _ := strings.Cut(strings.ToLower(text), "e")
	if err != nil || value == 0 && strings.ContainsAny(mantissa, "123456789") {
		fail(pos, "the number %.40s is out of range", text)
	}
	// JSON does not tell 2 from 2.0, and tools write either for an int.
	return &logic.Number{Pos: pos, Value: value, Integer: value == math.Trunc(value) && math.Abs(value) < 1<<31 ||
		!strings.ContainsAny(text, ".eE") && math.Abs(value) < 1<<53}
}

// repeated reads an operand that will occur several times.
func (t translator) repeated(n *node, times int) logic.Expr {
	before := t.parts
	e := t.expr(n)
	t.count(n.pos, (times-1)*(t.parts-before))
	return e
}

// real returns the translator for operands that need not be whole.
func (t translator) real() translator {
	t.whole = false
	return t
}

func (t translator) operation(op string, n *node) logic.Expr {
	pos := n.pos
	choose := func(condition, then, otherwise logic.Expr) logic.Expr {
		return &logic.Conditional{Pos: pos, If: condition, Then: then, Else: otherwise}
	}
	negative := func(x logic.Expr) logic.Expr { return binary(pos, x, "<", integer(pos, 0)) }
	switch op {
	case "¬":
		return &logic.Unary{Pos: pos, Op: "!", X: t.expr(n.need("exp"))}
	case "ite":
		return choose(t.real().expr(n.need("if")), t.expr(n.need("then")), t.expr(n.need("else")))
	case "min", "max", "log":
		return call(pos, op, t.expr(n.need("left")), t.expr(n.need("right")))
	case "floor", "ceil":
		return call(pos, op, t.real().expr(n.need("exp")))
	case "pow":
		base := t.expr(n.need("left"))
		if !t.whole {
			base = asReal(base)
		}
		return call(pos, op, base, t.expr(n.need("right")))
	case "%":
		return remainder(pos, t.repeated(n.need("left"), 2), t.repeated(n.need("right"), 4))
	case "abs":
		return absolute(pos, t.repeated(n.need("exp"), 2))
	case "sgn":
		x := t.real().repeated(n.need("exp"), 2)
		zero := binary(pos, x, "=", integer(pos, 0))
		return choose(negative(x), integer(pos, -1), choose(zero, integer(pos, 0), integer(pos, 1)))
	case "trc":
		x := t.real().repeated(n.need("exp"), 3)
		return choose(negative(x), call(pos, "ceil", x), call(pos, "floor", x))
	case "call":
		return t.expand(n)
	}
	if ours, ok := operators[op]; ok {
		x, y := t.expr(n.need("left")), t.expr(n.need("right"))
		if !t.whole && ours == "*" {
			x = asRealLiteral(x)
		}
		return threshold(&logic.Binary{Pos: pos, Op: ours, X: x, Y: y})
	}
	if t.property != nil {
		return t.query(op, n)
	}
	refuseOperator(op, n)
	return nil
}

func absolute(pos logic.Pos, x logic.Expr) logic.Expr {
	if literal, ok := x.(*logic.Number); ok && literal.Value >= 0 {
		return x
	}
	return call(pos, "max", x, &logic.Unary{Pos: pos, Op: "-", X: x})
}

// remainder is that of Euclidean division, which is never negative. Unlike mod it takes doubles,
// since a power or a product is one here even if its value is whole.
func remainder(pos logic.Pos, x, y logic.Expr) logic.Expr {
	divisor := absolute(pos, y)
	quotient := call(pos, "floor", binary(pos, x, "/", divisor))
	rest := binary(pos, x, "-", binary(pos, divisor, "*", quotient))
	return call(pos, "max", integer(pos, 0), rest) // with fractions, rounding could take it below 0
}

func refuseOperator(op string, n *node) {
	switch op {
	case "aa", "av", "ac":
		fail(n.pos, "arrays are not supported")
	case "da", "dv", "oa", "ov", "empty":
		fail(n.pos, "datatypes are not supported")
	case "nondet":
		fail(n.pos, "nondeterministic selection is not supported")
	}
	fail(n.pos, "the operator %.40s is not supported", op)
}

// asReal returns e with the type double.
func asReal(e logic.Expr) logic.Expr {
	if _, ok := e.(*logic.Number); ok {
		return asRealLiteral(e)
	}
	return binary(e.Position(), e, "/", integer(e.Position(), 1))
}

// asRealLiteral makes a double of a number, so that a large product is no overflow of an int.
func asRealLiteral(e logic.Expr) logic.Expr {
	if literal, ok := e.(*logic.Number); ok {
		return &logic.Number{Pos: literal.Pos, Value: literal.Value}
	}
	return e
}

// expand returns the body of a function, with the arguments of a call.
func (t translator) expand(n *node) logic.Expr {
	f := t.scope.findFunction(n.need("function"))
	name := f.definition.need("name").text()
	parameters, args := f.definition.get("parameters").list(), n.get("args").list()
	if len(args) != len(parameters) {
		fail(n.pos, "%s takes %d arguments, not %d", name, len(parameters), len(args))
	}
	if f.expanding {
		fail(n.pos, "recursive functions, such as %s, are not supported", name)
	}
	inside := newScope(f.scope)
	for i, parameter := range parameters {
		before, outside := t.parts, t
		outside.whole = t.whole && baseType(parameter.need("type")) == "int"
		argument := outside.expr(args[i])
		inside.symbols[parameter.need("name").text()] = &symbol{argument: argument, parts: t.parts - before}
	}
	f.expanding = true
	defer func() { f.expanding = false }()
	t.scope = inside
	return t.expr(f.definition.need("body"))
}
