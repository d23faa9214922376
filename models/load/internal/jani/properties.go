package jani

import (
	"maps"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// properties translates the file's properties. One that fails costs no other.
func (p *parser) properties(list []*node) {
	s := newScope(p.global)
	maps.Copy(s.symbols, p.global.exported)
	for _, n := range list {
		property := Property{Name: n.need("name").text()}
		rewards := len(p.rewards)
		property.Err = catch(func() {
			t := translator{parser: p, scope: s, property: &property.Name}
			property.Formula = t.outermost(n.need("expression"))
		})
		if property.Err != nil {
			p.rewards = p.rewards[:rewards]
		}
		p.Properties = append(p.Properties, property)
	}
}

// outermost reads a whole property. The values in the initial states are what is reported anyway.
func (t translator) outermost(n *node) logic.Expr {
	if !n.isObject() || n.get("fun") == nil || n.get("fun").text() != "values" {
		return t.expr(n)
	}
	states, ok := t.expr(n.need("states")).(*logic.Name)
	if !ok || !states.Quoted || states.Name != "init" {
		return &logic.Filter{Pos: n.pos, Op: "printall", X: t.expr(n.need("values")), States: t.expr(n.need("states"))}
	}
	return t.expr(n.need("values"))
}

// filters gives our name for each of JANI's. Inside a formula, "values" must be one value.
var filters = map[string]string{
	"min": "min", "max": "max", "sum": "sum", "avg": "avg", "count": "count",
	"∀": "forall", "∃": "exists", "argmin": "argmin", "argmax": "argmax", "values": "state",
}

// query reads an operator that occurs only in properties. A CTMC's minimum is its maximum.
func (t translator) query(op string, n *node) logic.Expr {
	switch op {
	case "initial":
		return &logic.Name{Pos: n.pos, Name: "init", Quoted: true}
	case "deadlock":
		return &logic.Name{Pos: n.pos, Name: "deadlock", Quoted: true}
	case "filter":
		fun := n.need("fun")
		if filters[fun.text()] == "" {
			fail(fun.pos, "unknown filter %.40s", fun.text())
		}
		return &logic.Filter{Pos: n.pos, Op: filters[fun.text()], X: t.expr(n.need("values")),
			States: t.expr(n.need("states"))}
	case "Pmin", "Pmax":
		return &logic.Probability{Pos: n.pos, Path: t.path(n.need("exp"))}
	case "Smin", "Smax":
		return t.longRun(n)
	case "Emin", "Emax":
		return t.expectation(n)
	case "U", "W", "R", "F", "G":
		fail(n.pos, "LTL formulas, which nest path operators, are not supported")
	case "∀":
		return &logic.Quantified{Pos: n.pos, Op: "A", Path: t.path(n.need("exp"))}
	case "∃":
		return &logic.Quantified{Pos: n.pos, Op: "E", Path: t.path(n.need("exp"))}
	}
	refuseOperator(op, n)
	return nil
}

// threshold turns the comparison of a query with a literal into the query's own
// threshold, for which 0 and 1 are decided exactly.
func threshold(e *logic.Binary) logic.Expr {
	mirrored := map[string]string{"<": ">", "<=": ">=", ">": "<", ">=": "<="}
	query, own := e.X, logic.Threshold{Op: e.Op, Bound: e.Y}
	if tree.IsOperator(e.Y) {
		query, own = e.Y, logic.Threshold{Op: mirrored[e.Op], Bound: e.X}
	}
	if _, literal := own.Bound.(*logic.Number); !literal || mirrored[e.Op] == "" {
		return e
	}
	switch query := query.(type) {
	case *logic.Probability:
		if query.Threshold.Op == "" {
			return &logic.Probability{Pos: query.Pos, Threshold: own, Path: query.Path}
		}
	case *logic.Steady:
		if query.Threshold.Op == "" {
			return &logic.Steady{Pos: query.Pos, Threshold: own, X: query.X}
		}
	case *logic.Reward:
		if query.Threshold.Op == "" {
			decided := *query
			decided.Threshold = own
			return &decided
		}
	}
	return e
}

func (t translator) path(n *node) logic.Path {
	op := ""
	if n.isObject() && n.get("op") != nil {
		op = n.get("op").text()
	}
	path := logic.Path{Op: op}
	switch op {
	case "F", "G":
		path.Right = t.expr(n.need("exp"))
	case "U", "W":
		path.Left, path.Right = t.expr(n.need("left")), t.expr(n.need("right"))
	case "R": // ¬(¬left U ¬right)
		not := func(key string) logic.Expr { return &logic.Unary{Pos: n.pos, Op: "!", X: t.expr(n.need(key))} }
		path = logic.Path{Op: "U", Left: not("left"), Right: not("right"), Negated: true}
	default: // a state formula holds on a path that starts where it does
		return logic.Path{Op: "F", Time: logic.Interval{High: integer(n.pos, 0)}, Right: t.expr(n)}
	}
	if op == "U" && isTrue(path.Left) {
		path.Op, path.Left = "F", nil
	}
	n.refuse("step-bounds", "step bounds")
	path.Time = t.interval(n.get("time-bounds"))
	link := &path.Also
	for i, bound := range n.get("reward-bounds").list() {
		time, steps := accumulation(bound.need("accumulate"))
		if !time && !steps {
			fail(bound.pos, "a reward bound must accumulate over time or steps")
		}
		structure, reward := t.structure(t.expr(bound.need("exp")), time, steps), t.interval(bound.need("bounds"))
		if i == 0 {
			path.Structure, path.Reward = structure, reward
			continue
		}
		*link = &logic.Budget{Structure: structure, Reward: reward}
		link = &(*link).Also
	}
	return path
}

func (t translator) interval(n *node) (i logic.Interval) {
	if n == nil {
		return i
	}
	if lower := n.get("lower"); lower != nil {
		i.Low, i.LowOpen = t.expr(lower), n.get("lower-exclusive").flag()
	}
	if upper := n.get("upper"); upper != nil {
		i.High, i.HighOpen = t.expr(upper), n.get("upper-exclusive").flag()
	}
	return i
}

func accumulation(n *node) (time, steps bool) {
	for _, kind := range n.list() {
		switch kind.text() {
		case "time":
			time = true
		case "steps":
			steps = true
		default:
			fail(kind.pos, "rewards that accumulate on %.40q are not supported", kind.text())
		}
	}
	return time, steps
}

func (t translator) expectation(n *node) logic.Expr {
	n.refuse("step-instant", "step instants")
	n.refuse("reward-instants", "reward instants")
	e := &logic.Reward{Pos: n.pos, Op: "C"}
	time, steps := accumulation(n.get("accumulate"))
	reach, instant := n.get("reach"), n.get("time-instant")
	if instant != nil {
		e.Time = t.expr(instant)
	}
	switch {
	case reach != nil && instant != nil:
		fail(n.pos, "an expectation with both a goal and a time instant is not supported")
	case !time && !steps && instant == nil:
		fail(n.pos, "an expectation that accumulates nothing is supported only at a time instant")
	case !time && !steps:
		e.Op = "I"
	case reach != nil:
		e.Op, e.Goal = "F", t.expr(reach)
	}
	value := t.expr(n.need("exp"))
	if e.Op == "I" { // impulses make no difference, so a transient's own structure will do
		time, steps = true, t.named(value) != nil && t.named(value).paid
	}
	e.Structure = t.structure(value, time, steps)
	return e
}

func (t translator) longRun(n *node) logic.Expr {
	value := t.expr(n.need("exp"))
	if t.isBool(value) {
		return &logic.Steady{Pos: n.pos, X: value}
	}
	// Unless it says otherwise, an average counts what transitions earn too, as in Storm.
	time, steps := true, mentions(value, func(name string) bool {
		return t.byName[name] != nil && t.byName[name].paid
	})
	if accumulate := n.get("accumulate"); len(accumulate.list()) > 0 {
		time, steps = accumulation(accumulate)
	}
	return &logic.Reward{Pos: n.pos, Op: "S", Structure: t.structure(value, time, steps)}
}

func mentions(e logic.Expr, test func(name string) bool) bool {
	return tree.Any(e, func(part logic.Expr) bool {
		name, ok := part.(*logic.Name)
		return ok && !name.Quoted && test(name.Name)
	})
}

func (t translator) isBool(e logic.Expr) bool {
	switch e := e.(type) {
	case *logic.Bool, *logic.Quantified:
		return true
	case *logic.Name:
		return e.Quoted || t.symbol(e.Name).kind == "bool"
	case *logic.Unary:
		return e.Op == "!"
	case *logic.Binary:
		return expr.IsComparison(e.Op) || slices.Contains([]string{"&", "|", "=>"}, e.Op)
	case *logic.Conditional:
		return t.isBool(e.Then)
	case *logic.Probability:
		return e.Threshold.Op != ""
	case *logic.Steady:
		return e.Threshold.Op != ""
	case *logic.Reward:
		return e.Threshold.Op != ""
	case *logic.Filter:
		return slices.Contains([]string{"forall", "exists", "argmin", "argmax"}, e.Op)
	}
	return false
}

// symbol returns the declaration of a name in a property. Such names are as in the file.
func (t translator) symbol(name string) *symbol {
	if local := t.global.exported[name]; local != nil {
		return local
	}
	return t.global.symbols[name]
}

// named returns the transient number that e names, if it has a structure of its own that starts from 0.
func (t translator) named(e logic.Expr) *transient {
	name, ok := e.(*logic.Name)
	if !ok || t.byName[name.Name] == nil {
		return nil
	}
	own := t.byName[name.Name]
	if initial, ok := own.Init.(*logic.Number); !ok || initial.Value != 0 {
		return nil
	}
	return own
}

// structure returns the name of a reward structure that earns a value. It adds
// one, named after the property, unless a transient's own is just that.
func (t translator) structure(value logic.Expr, time, steps bool) logic.Expr {
	pos := value.Position()
	if own := t.named(value); own != nil && (time || own.setter == nil) && (steps || !own.paid) {
		return &logic.Name{Pos: pos, Name: own.Name, Quoted: true}
	}
	if tree.HasOperator(value) {
		fail(pos, "a reward that depends on a query is not supported")
	}
	name := t.unique(*t.property)
	t.rewards = append(t.rewards, reward{name, value, time, steps})
	return &logic.Name{Pos: pos, Name: name, Quoted: true}
}
