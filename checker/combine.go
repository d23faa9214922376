package checker

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// combine applies a connective, a comparison or arithmetic to the values of its operands.
func combine(n *node, args []values, width int) (result values, err error) {
	for _, arg := range args {
		result.Method = result.Join(arg.Method)
	}
	if n.kind == expr.Bool {
		result.truths = make([]truth, width)
		for i := range result.truths {
			result.truths[i] = decide(n, args, i)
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

func decide(n *node, args []values, i int) truth {
	switch e := n.source.(type) {
	case *logic.Unary:
		return yes - args[0].truths[i]
	case *logic.Binary:
		if n.args[0].kind != expr.Bool {
			return compare(e.Op, args[0].numbers[i], args[1].numbers[i])
		}
		a, b := args[0].truths[i], args[1].truths[i]
		switch same := min(max(yes-a, b), max(a, yes-b)); e.Op {
		case "&":
			return min(a, b)
		case "|":
			return max(a, b)
		case "=>":
			return max(yes-a, b)
		case "!=":
			return yes - same
		default:
			return same
		}
	}
	condition, a, b := args[0].truths[i], args[1].truths[i], args[2].truths[i]
	return max(min(condition, a), min(yes-condition, b), min(a, b))
}

// compare is true or false only if the comparison is so for all numbers in the intervals.
func compare(relation string, a, b interval.Interval) truth {
	switch relation {
	case "<":
		return truthOf(a.Upper < b.Lower, a.Lower >= b.Upper)
	case "<=":
		return yes - compare("<", b, a)
	case ">":
		return compare("<", b, a)
	case ">=":
		return yes - compare("<", a, b)
	case "=":
		return min(compare("<=", a, b), compare(">=", a, b))
	}
	return yes - compare("=", a, b)
}

var operations = map[string]func(a, b interval.Interval) interval.Interval{
	"+": interval.Add, "-": interval.Sub, "*": interval.Mul, "/": interval.Div, "^": interval.Pow, "pow": interval.Pow,
	"min": interval.Min, "max": interval.Max,
	"log": func(a, b interval.Interval) interval.Interval { return interval.Div(interval.Log(a), interval.Log(b)) },
}

func calculate(e logic.Expr, args []values, i int) (interval.Interval, error) {
	// A decimal that no float64 holds exactly lies within one rounding of it.
	number := func(k int) interval.Interval {
		x := args[k].numbers[i]
		if x.Lower == x.Upper && x.Value*1024 != math.Trunc(x.Value*1024) {
			return interval.Around(x.Value, interval.Unit*math.Abs(x.Value))
		}
		return x
	}
	switch e := e.(type) {
	case *logic.Unary:
		return interval.Neg(args[0].numbers[i]), nil
	case *logic.Binary:
		return operations[e.Op](number(0), number(1)), nil
	case *logic.Conditional:
		a, b := args[1].numbers[i], args[2].numbers[i]
		return [...]interval.Interval{yes: a, no: b, maybe: interval.Hull(a, b)}[args[0].truths[i]], nil
	}
	call, x := e.(*logic.Call), number(0)
	if operation := operations[call.Func]; operation != nil {
		for k := 1; k < len(args); k++ {
			x = operation(x, number(k))
		}
		return x, nil
	}
	// What is left is mod, which needs exact operands, and the roundings, which are monotone.
	var ends [3]float64
	for k, end := range [3]float64{x.Value, x.Lower, x.Upper} {
		operands := []expr.Value{expr.DoubleConstant(end)}
		if call.Func == "mod" {
			y := number(1)
			if x.Lower != x.Upper || y.Lower != y.Upper {
				return x, tree.Errorf(call.Pos, "mod needs exact operands, and these are known only within an interval")
			}
			operands = []expr.Value{expr.IntConstant(int(end)), expr.IntConstant(int(y.Value))}
		}
		v, err := expr.Apply(call, operands)
		if err == nil {
			v, err = v.Fold()
		}
		if err != nil {
			return x, err
		}
		ends[k] = v.Real(nil)
	}
	return interval.Interval{Value: ends[0], Lower: ends[1], Upper: ends[2]}, nil
}
