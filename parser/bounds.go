package parser

import (
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/syntax/precedence"
	"github.com/csrlcheck/csrlcheck/logic"
)

func (r *reader) seesLimit() bool { return r.sees("[", "=") || r.sees(comparisons...) }

// bounds reads what stands between a path operator and its right operand.
func (r *reader) bounds(path *logic.Path) {
	if r.accept("^") {
		r.stormBounds(path)
		return
	}
	if !r.seesLimit() && !r.sees("{") && !r.seesRewardWord() {
		return
	}
	for first := true; first || r.accept(","); first = false {
		if r.seesRewardWord() || r.sees("time") {
			r.stormBound(path)
			continue
		}
		if r.sees("{") {
			r.rewardLimit(path)
			continue
		}
		bracketed := r.sees("[")
		r.limit(&path.Time)
		if bracketed && r.sees("[") {
			r.limit(&path.Reward)
		}
	}
}

// seesRewardWord reports whether rew{"name"} comes next, rather than a label called rew.
func (r *reader) seesRewardWord() bool { return r.sees("rew", "reward") && r.ahead(1).Value == "{" }

// stormBounds reads {time<=t,rew{"name"}<=r}.
func (r *reader) stormBounds(path *logic.Path) {
	r.expect("{")
	for more := !r.sees("}"); more; more = r.accept(",") {
		r.stormBound(path)
	}
	r.expect("}")
}

func (r *reader) stormBound(path *logic.Path) {
	switch {
	case r.accept("time"):
		r.limit(&path.Time)
	case r.accept("rew"), r.accept("reward"):
		r.rewardLimit(path)
	case r.sees("steps"):
		fail(r.lex.Peek().Pos, "step bounds are for DTMCs and MDPs, which are not supported")
	default:
		r.unexpected("time or rew")
	}
}

func (r *reader) rewardLimit(path *logic.Path) {
	t := r.lex.Peek()
	var structure logic.Expr
	if r.sees("{") {
		structure = r.structure()
	}
	if (path.Reward.Low != nil || path.Reward.High != nil) && fmt.Sprint(structure) != fmt.Sprint(path.Structure) {
		fail(t.Pos, "bounds on several reward structures in one path formula are not supported")
	}
	path.Structure = structure
	r.limit(&path.Reward)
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
		low = r.binary(precedence.Sum)
		high = low
	case ">", ">=":
		low = r.binary(precedence.Sum)
	default:
		high = r.binary(precedence.Sum)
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
