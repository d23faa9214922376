package expr

import (
	"math"

	"github.com/csrlcheck/csrlcheck/logic"
)

// A Range holds every value that a number can take. Its ends may be infinite.
type Range struct{ Low, High float64 }

// Anything is the Range that says nothing.
var Anything = Range{math.Inf(-1), math.Inf(1)}

// A Ranger gives the Range of a number from those of the variables.
type Ranger func(variables []Range) Range

// Ranger returns that of a number, which is loose where a variable occurs twice.
// Rounding keeps order, so the ends bound the values as they are computed.
func (v Value) Ranger() Ranger {
	switch {
	case v.Type == Bool:
	case v.Constant:
		var env Env
		x := v.Real(&env)
		return func([]Range) Range { return hull(x) }
	case v.Shifted:
		slot, offset := v.Slot, float64(v.Offset)
		return func(variables []Range) Range { return hull(variables[slot].Low+offset, variables[slot].High+offset) }
	case v.ranger != nil:
		return v.ranger
	}
	return func([]Range) Range { return Anything }
}

func hull(values ...float64) Range {
	r := Range{math.Inf(1), math.Inf(-1)}
	for _, x := range values {
		if math.IsNaN(x) {
			return Anything
		}
		r = Range{min(r.Low, x), max(r.High, x)}
	}
	return r
}

// monotone lists the operations that are monotone in each operand, apart from a division by 0.
var monotone = map[string]func(x, y float64) float64{
	"+":   func(x, y float64) float64 { return x + y },
	"-":   func(x, y float64) float64 { return x - y },
	"*":   func(x, y float64) float64 { return x * y },
	"/":   func(x, y float64) float64 { return x / y },
	"min": math.Min, "max": math.Max,
}

// rangerOf returns the Ranger of the top node of a number, given its children, or nil if it has none.
func rangerOf(e logic.Expr, args []Value) Ranger {
	first, last := args[0].Ranger(), args[len(args)-1].Ranger()
	switch e := e.(type) {
	case *logic.Unary:
		return atCorners("-", IntConstant(0).Ranger(), first)
	case *logic.Binary:
		return atCorners(e.Op, first, last)
	case *logic.Conditional:
		branch := args[1].Ranger()
		return func(variables []Range) Range {
			a, b := branch(variables), last(variables)
			return hull(a.Low, a.High, b.Low, b.High)
		}
	case *logic.Call:
		return callRanger(e.Func, args)
	}
	return nil
}

func callRanger(name string, args []Value) Ranger {
	first, last := args[0].Ranger(), args[len(args)-1].Ranger()
	switch {
	case name == "min" || name == "max":
		for _, arg := range args[1:] {
			first = atCorners(name, first, arg.Ranger())
		}
		return first
	case name == "mod":
		return func(variables []Range) Range { return hull(0, last(variables).High) }
	case roundings[name] != nil:
		return func(variables []Range) Range {
			x := first(variables)
			return hull(math.Floor(x.Low), math.Ceil(x.High))
		}
	}
	return nil
}

func atCorners(op string, left, right Ranger) Ranger {
	f := monotone[op]
	if f == nil {
		return nil
	}
	return func(variables []Range) Range {
		a, b := left(variables), right(variables)
		if op == "/" && b.Low <= 0 && 0 <= b.High {
			return Anything
		}
		return hull(f(a.Low, b.Low), f(a.Low, b.High), f(a.High, b.Low), f(a.High, b.High))
	}
}
