package checker

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// combine applies a connective, a comparison or arithmetic to the values of its operands.
func combine(n *node, args []values) (result values, err error) {
	width := 0
	for _, arg := range args {
		result.inherit(arg)
		width = max(width, arg.width())
	}
	if n.kind == expr.Bool {
		result.truths = make([]truth, width)
		for i := range result.truths {
			result.truths[i] = decide(n, args, i)
			if result.truths[i] == maybe && n.args[0].kind != expr.Bool {
				result.hangOn(min(size(args[0].number(i)), size(args[1].number(i))))
			}
		}
		return result, nil
	}
	result.numbers = make([]interval.Interval, width)
	for i := range result.numbers {
		if result.numbers[i], err = calculate(n.source, args, i); err != nil {
			return values{}, err
		}
	}
	return result, nil
}

func size(x interval.Interval) float64 { return max(-x.Lower, x.Upper) }

// decide returns the truth of n at place i of the focus.
func decide(n *node, args []values, i int) truth {
	switch e := n.source.(type) {
	case *logic.Unary:
		return args[0].truth(i).not()
	case *logic.Binary:
		if n.args[0].kind != expr.Bool {
			return compare(e.Op, args[0].number(i), args[1].number(i))
		}
		return connect(e.Op, args[0].truth(i), args[1].truth(i))
	}
	// A conditional holds if the branch taken does, or both do.
	condition, a, b := args[0].truth(i), args[1].truth(i), args[2].truth(i)
	return max(min(condition, a), min(condition.not(), b), min(a, b))
}

func connect(connective string, a, b truth) truth {
	same := min(a.implies(b), b.implies(a))
	switch connective {
	case "&":
		return min(a, b)
	case "|":
		return max(a, b)
	case "=>":
		return a.implies(b)
	case "!=":
		return same.not()
	}
	return same
}

var operations = map[string]func(a, b interval.Interval) interval.Interval{
	"+": interval.Add, "-": interval.Sub, "*": interval.Mul, "/": interval.Div, "^": interval.Pow, "pow": interval.Pow,
	"min": interval.Min, "max": interval.Max,
	"log": func(a, b interval.Interval) interval.Interval { return interval.Div(interval.Log(a), interval.Log(b)) },
}

var functions = map[string]func(x interval.Interval) interval.Interval{
	"exp":  func(x interval.Interval) interval.Interval { return interval.Pow(asWritten(interval.Point(math.E)), x) },
	"sqrt": func(x interval.Interval) interval.Interval { return interval.Pow(x, interval.Point(0.5)) },
	"abs": func(x interval.Interval) interval.Interval {
		return interval.Clamp(interval.Max(x, interval.Neg(x)), 0, math.Inf(1))
	},
	"ln": interval.Log,
}

// calculate returns the value of e at place i of the focus.
func calculate(e logic.Expr, args []values, i int) (interval.Interval, error) {
	operand := func(k int) interval.Interval { return asWritten(args[k].number(i)) }
	switch e := e.(type) {
	case *logic.Unary:
		return interval.Neg(args[0].number(i)), nil
	case *logic.Binary:
		return operations[e.Op](operand(0), operand(1)), nil
	case *logic.Conditional:
		a, b := args[1].number(i), args[2].number(i)
		return [...]interval.Interval{yes: a, no: b, maybe: interval.Hull(a, b)}[args[0].truth(i)], nil
	}
	call, x := e.(*logic.Call), operand(0)
	switch {
	case call.Func == "mod":
		return remainder(call, x, operand(1))
	case functions[call.Func] != nil:
		return functions[call.Func](x), nil
	case operations[call.Func] == nil:
		return rounded(call, x)
	}
	for k := 1; k < len(args); k++ {
		x = operations[call.Func](x, operand(k))
	}
	return x, nil
}

// asWritten widens a point that may stand for a decimal which no float holds exactly.
func asWritten(x interval.Interval) interval.Interval {
	const denominator = 1024 // multiples of its reciprocal are taken to be meant as they are
	scaled := x.Value * denominator
	short := scaled == math.Trunc(scaled) && size(x) <= 1/interval.Unit
	if x.Lower != x.Upper || short || math.IsInf(x.Value, 0) {
		return x
	}
	return interval.Around(x.Value, max(interval.Unit*size(x), math.SmallestNonzeroFloat64))
}

// remainder is mod, which needs exact operands.
func remainder(call *logic.Call, x, y interval.Interval) (interval.Interval, error) {
	if x.Lower != x.Upper || y.Lower != y.Upper {
		return x, tree.Errorf(call.Pos, "mod needs exact operands, and these are known only within an interval")
	}
	value, err := apply(call, expr.IntConstant(int(x.Value)), expr.IntConstant(int(y.Value)))
	return interval.Point(value), err
}

// rounded is floor, ceil or round. They are monotone, so the ends bound the rest.
func rounded(call *logic.Call, x interval.Interval) (interval.Interval, error) {
	for _, part := range []*float64{&x.Value, &x.Lower, &x.Upper} {
		var err error
		if *part, err = apply(call, expr.DoubleConstant(*part)); err != nil {
			return x, err
		}
	}
	return x, nil
}

// apply evaluates a function of the modelling language on constants.
func apply(call *logic.Call, operands ...expr.Value) (float64, error) {
	v, err := expr.Apply(call, operands)
	if err == nil {
		v, err = v.Fold()
	}
	if err != nil {
		return 0, err
	}
	return v.Real(nil), nil
}
