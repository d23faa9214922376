package expr

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// rounded makes an int of a function whose values are whole if they are in range.
func rounded(pos logic.Pos, f func(*Env) float64) Value {
	checked := func(env *Env) float64 {
		x := f(env)
		if math.IsNaN(x) || math.IsInf(x, 0) {
			env.fail(pos, "the value %g does not fit an int; is there a division by 0?", x)
			return 0
		}
		if math.Abs(x) >= maxInt {
			env.fail(pos, "the value %g does not fit an int", x)
			return 0
		}
		return x + 0 // an int has no negative zero
	}
	return Value{Type: Int, Real: checked, Whole: func(env *Env) int { return int(checked(env)) }}
}

// arithmetic applies one of + - * / ^ min max.
func arithmetic(pos logic.Pos, op string, a, b Value) Value {
	if v, ok := shortcut(op, a, b); ok {
		return v
	}
	f := operation(op, a.Real, b.Real)
	if op == "*" && a.Constant != b.Constant {
		f = scaled(f, a, b)
	}
	if op == "/" || a.Type != Int || b.Type != Int {
		return real(f)
	}
	if op != "^" {
		return rounded(pos, f)
	}
	return rounded(pos, func(env *Env) float64 {
		base, exponent := a.Real(env), b.Real(env)
		if exponent < 0 {
			env.fail(pos, "an int cannot have the negative exponent %g; write the base as a double, such as 2.0",
				exponent)
		}
		return power(base, exponent)
	})
}

func operation(op string, x, y func(*Env) float64) func(*Env) float64 {
	switch op {
	case "+":
		return func(env *Env) float64 { return x(env) + y(env) }
	case "-":
		return func(env *Env) float64 { return x(env) - y(env) }
	case "*":
		return func(env *Env) float64 {
			a, b := x(env), y(env)
			return env.noted(a*b, a, b)
		}
	case "/":
		return func(env *Env) float64 {
			a, b := x(env), y(env)
			return env.noted(a/b, a, b)
		}
	case "min":
		return func(env *Env) float64 { return min(x(env), y(env)) }
	case "max":
		return func(env *Env) float64 { return max(x(env), y(env)) }
	}
	return func(env *Env) float64 {
		a, b := x(env), y(env)
		return env.noted(power(a, b), a, b)
	}
}

// shortcut compiles the forms that fill generated models to less than a call
// for each node: sums of variables and constants, and factors of 1.
func shortcut(op string, a, b Value) (Value, bool) {
	const longestSum = 64 // variables, which keeps compiling linear
	m, aPlain := plainInt(a)
	n, bPlain := plainInt(b)
	switch {
	case op == "+" && a.Shifted && bPlain:
		return shifted(a.Slot, a.Offset+n), true
	case op == "-" && a.Shifted && bPlain:
		return shifted(a.Slot, a.Offset-n), true
	case op == "+" && aPlain && b.Shifted:
		return shifted(b.Slot, b.Offset+m), true
	case op == "+" && a.slots != nil && b.slots != nil && len(a.slots)+len(b.slots) <= longestSum:
		return sum(slices.Concat(a.slots, b.slots), a.Offset+b.Offset), true
	case op == "*" && aPlain && m == 1:
		return b, true
	case op == "*" && bPlain && n == 1:
		return a, true
	case op == "/" && bPlain && n == 1:
		return real(a.Real), true
	}
	return Value{}, false
}

// scaled returns a quicker form of the product of a constant and something else.
func scaled(product func(*Env) float64, a, b Value) func(*Env) float64 {
	if b.Constant {
		a, b = b, a
	}
	folded, err := a.Fold()
	if err != nil || !ordinary(math.Abs(folded.Real(nil))) {
		return product
	}
	factor, slot, offset, other := folded.Real(nil), b.Slot, b.Offset, b.Real
	if b.Shifted { // an ordinary number times an int stays in range
		return func(env *Env) float64 { return factor * float64(env.Vars[slot]+offset) }
	}
	return func(env *Env) float64 {
		x := other(env)
		return env.noted(factor*x, factor, x)
	}
}

// roundHalfUp is Java's Math.round. Adding a half first would round 0.49999999999999994 up.
func roundHalfUp(x float64) float64 {
	below := math.Floor(x)
	if x-below >= 0.5 {
		return below + 1
	}
	return below
}

var (
	roundings = map[string]func(float64) float64{"floor": math.Floor, "ceil": math.Ceil, "round": roundHalfUp}
	arities   = map[string]int{"floor": 1, "ceil": 1, "round": 1, "pow": 2, "mod": 2, "log": 2, "exp": 1, "ln": 1, "sqrt": 1, "abs": 1}
)

func call(e *logic.Call, args []Value) (Value, error) {
	switch want, known := arities[e.Func]; {
	case (e.Func == "min" || e.Func == "max") && len(args) > 0:
		v := args[0]
		for _, arg := range args[1:] {
			v = arithmetic(e.Pos, e.Func, v, arg)
		}
		return v, nil
	case distribution.Known(e.Func):
		return Value{}, tree.Errorf(e.Pos, "a distribution can only be the whole value of a transition reward, "+
			"of an event, or of an amount of work")
	case !known:
		return Value{}, tree.Errorf(e.Pos, "unknown function %s", e.Func)
	case len(args) != want:
		return Value{}, tree.Errorf(e.Pos, "%s takes %d arguments, not %d", e.Func, want, len(args))
	}
	x, y := args[0], args[len(args)-1]
	switch e.Func {
	case "pow":
		return arithmetic(e.Pos, "^", x, y), nil
	case "exp":
		return arithmetic(e.Pos, "^", DoubleConstant(math.E), x), nil
	case "sqrt":
		return real(func(env *Env) float64 { return math.Sqrt(x.Real(env)) }), nil
	case "abs":
		return arithmetic(e.Pos, "max", x, arithmetic(e.Pos, "-", IntConstant(0), x)), nil
	case "ln":
		return real(func(env *Env) float64 { return logarithm(x.Real(env), math.E) }), nil
	case "log":
		return real(func(env *Env) float64 { return logarithm(x.Real(env), y.Real(env)) }), nil
	case "mod":
		if x.Type != Int || y.Type != Int {
			return Value{}, tree.Errorf(e.Pos, "type error: mod needs whole numbers (int)")
		}
		return whole(func(env *Env) int {
			n, divisor := x.Whole(env), y.Whole(env)
			if divisor <= 0 {
				return env.fail(e.Pos, "mod needs a positive divisor, not %d", divisor)
			}
			return (n%divisor + divisor) % divisor
		}), nil
	}
	round := roundings[e.Func]
	return rounded(e.Pos, func(env *Env) float64 { return round(x.Real(env)) }), nil
}

// Distribution compiles a call such as erlang(2, 3), or a plain number as a
// dirac. The function it returns sets the Env's Fault if the parameters are impossible.
func (scope Scope) Distribution(e logic.Expr, what string) (draw func(*Env) distribution.Named, constant bool, err error) {
	c, ok := e.(*logic.Call)
	if !ok || !distribution.Known(c.Func) {
		c = &logic.Call{Pos: e.Position(), Func: distribution.Dirac, Args: []logic.Expr{e}}
	}
	args, constant := make([]Value, len(c.Args)), true
	for i, arg := range c.Args {
		if args[i], err = scope.As(Double, arg, what); err != nil {
			return nil, false, err
		}
		constant = constant && args[i].Constant
	}
	return func(env *Env) distribution.Named {
		values := make([]float64, 0, 4)
		for _, arg := range args {
			values = append(values, arg.Real(env))
		}
		l, err := distribution.New(c.Func, values...)
		switch {
		case err != nil && logic.Expr(c) == e:
			env.fail(c.Pos, "%v", err)
		case err != nil:
			env.fail(c.Pos, "%s is %g; it must be finite and not negative", what, l.A)
		}
		return l
	}, constant, nil
}
