package parser

import (
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/syntax/precedence"
	"github.com/csrlcheck/csrlcheck/logic"
)

func (r *reader) seesLimit() bool { return r.sees("[", "=") || r.sees(comparisons...) }

// bounds reads what stands between a path operator and its right operand.
func (r *reader) bounds(path *logic.Path) {
	switch {
	case r.accept("^"): // Storm's braces
		r.expect("{")
		if !r.sees("}") {
			r.boundList(path)
		}
		r.expect("}")
	case r.seesLimit() || r.sees("{") || r.seesRewardWord():
		r.boundList(path)
	}
}

// seesRewardWord reports whether rew{"name"} comes next, rather than a label called rew.
func (r *reader) seesRewardWord() bool { return r.sees("rew", "reward") && r.ahead(1).Value == "{" }

// boundList reads bounds with commas between them. One that names no quantity bounds time.
func (r *reader) boundList(path *logic.Path) {
	for more := true; more; more = r.accept(",") {
		switch {
		case r.accept("time"):
			r.limit(&path.Time)
		case r.accept("rew"), r.accept("reward"), r.sees("{"):
			r.rewardLimit(path)
		case r.sees("steps"):
			fail(r.lex.Peek().Pos, "step bounds are for DTMCs and MDPs, which are not supported")
		default:
			bracketed := r.sees("[")
			r.limit(&path.Time)
			if bracketed && r.sees("[") {
				r.limit(&path.Reward)
			}
		}
	}
}

// maxBudgets limits the reward structures that one path formula bounds.
const maxBudgets = 64

// rewardLimit reads a bound into the interval of its reward structure, which it adds if that is new.
func (r *reader) rewardLimit(path *logic.Path) {
	t := r.lex.Peek()
	var structure logic.Expr
	if r.sees("{") {
		structure = r.structure()
	}
	same := func(other logic.Expr) bool { return fmt.Sprint(structure) == fmt.Sprint(other) }
	if path.Reward == (logic.Interval{}) || same(path.Structure) {
		path.Structure = structure
		r.limit(&path.Reward)
		return
	}
	link, count := &path.Also, 1
	for *link != nil && !same((*link).Structure) {
		link, count = &(*link).Also, count+1
	}
	if count == maxBudgets {
		fail(t.Pos, "a path formula can bound at most %d reward structures", maxBudgets)
	}
	if *link == nil {
		*link = &logic.Budget{Structure: structure}
	}
	r.limit(&(*link).Reward)
}

// limit reads one bound into in, which may already have its other end.
func (r *reader) limit(in *logic.Interval) {
	if !r.seesLimit() {
		r.unexpected("a bound such as <=5 or [1,5]")
	}
	t := r.lex.Next()
	var low, high logic.Expr
	highOpen := t.Value == "<"
	switch t.Value {
	case "[":
		low = r.expression()
		r.expect(",")
		high = r.expression()
		highOpen = r.accept(")")
		if !highOpen {
			r.expect("]")
		}
	case "=":
		low = r.bareBound()
		high = low
	case ">", ">=":
		low = r.bareBound()
	default:
		high = r.bareBound()
	}
	if low != nil && in.Low != nil || high != nil && in.High != nil {
		fail(t.Pos, `this quantity is bounded twice; put {"name"} before a bound to make it a reward bound`)
	}
	if low != nil {
		in.Low, in.LowOpen = low, t.Value == ">"
	}
	if high != nil {
		in.High, in.HighOpen = high, highOpen
	}
}

// bareBound reads the number after a comparison.
func (r *reader) bareBound() logic.Expr {
	defer func(outer bool) { r.inBound = outer }(r.inBound)
	r.inBound = true
	return r.binary(precedence.Sum)
}
