package expr

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/model/law"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// rounded makes an int of a function whose values are whole if they are in range.
func rounded(pos logic.Pos, f func(*Env) float64) Value {
	return whole(func(env *Env) int {
		x := f(env)
		if !(math.Abs(x) < maxInt) {
			return env.fail(pos, "the value %g does not fit an int", x)
		}
		return int(x)
	})
}

func arithmetic(pos logic.Pos, op string, a, b Value) Value {
	if n, ok := plainInt(b); ok && a.Shifted && op == "+" {
		return shifted(a.Slot, a.Offset+n)
	} else if ok && a.Shifted && op == "-" {
		return shifted(a.Slot, a.Offset-n)
	}
	x, y, ints := a.Real, b.Real, a.Type == Int && b.Type == Int
	var f func(*Env) float64
	switch op {
	case "+":
		f = func(env *Env) float64 { return x(env) + y(env) }
	case "-":
		f = func(env *Env) float64 { return x(env) - y(env) }
	case "*":
		f = func(env *Env) float64 { return x(env) * y(env) }
	case "/":
		return real(func(env *Env) float64 { return x(env) / y(env) })
	case "min":
		f = func(env *Env) float64 { return min(x(env), y(env)) }
	case "max":
		f = func(env *Env) float64 { return max(x(env), y(env)) }
	default:
		f = func(env *Env) float64 {
			base, exponent := x(env), y(env)
			if ints && exponent < 0 {
				env.fail(pos, "an int cannot have the negative exponent %g; write the base as a double, such as 2.0", exponent)
			}
			return power(base, exponent)
		}
	}
	if ints {
		return rounded(pos, f)
	}
	return real(f)
}

// power is exact for the powers of ten that decimals spell.
func power(base, exponent float64) float64 {
	if base == 10 && exponent == math.Trunc(exponent) && math.Abs(exponent) <= 22 {
		return math.Pow10(int(exponent))
	}
	return math.Pow(base, exponent)
}

var (
	roundings = map[string]func(float64) float64{
		"floor": math.Floor, "ceil": math.Ceil,
		"round": func(x float64) float64 { return math.Floor(x + 0.5) }, // halves go up
	}
	arities = map[string]int{"floor": 1, "ceil": 1, "round": 1, "pow": 2, "mod": 2, "log": 2}
)

func call(e *logic.Call, args []Value) (Value, error) {
	switch want, known := arities[e.Func]; {
	case (e.Func == "min" || e.Func == "max") && len(args) > 0:
		v := args[0]
		for _, arg := range args[1:] {
			v = arithmetic(e.Pos, e.Func, v, arg)
		}
		return v, nil
	case law.Known(e.Func):
		return Value{}, tree.Errorf(e.Pos, "a distribution can only be the whole value of a transition reward, of an event, or of an amount of work")
	case !known:
		return Value{}, tree.Errorf(e.Pos, "unknown function %s", e.Func)
	case len(args) != want:
		return Value{}, tree.Errorf(e.Pos, "%s takes %d arguments, not %d", e.Func, want, len(args))
	}
	x, y := args[0], args[len(args)-1]
	switch e.Func {
	case "pow":
		return arithmetic(e.Pos, "^", x, y), nil
	case "log":
		return real(func(env *Env) float64 { return math.Log(x.Real(env)) / math.Log(y.Real(env)) }), nil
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
func (scope Scope) Distribution(e logic.Expr, what string) (draw func(*Env) law.Law, constant bool, err error) {
	c, ok := e.(*logic.Call)
	if !ok || !law.Known(c.Func) {
		c = &logic.Call{Pos: e.Position(), Func: law.Dirac, Args: []logic.Expr{e}}
	}
	args, constant := make([]Value, len(c.Args)), true
	for i, arg := range c.Args {
		if args[i], err = scope.As(Double, arg, what); err != nil {
			return nil, false, err
		}
		constant = constant && args[i].Constant
	}
	return func(env *Env) law.Law {
		values := make([]float64, 0, 4)
		for _, arg := range args {
			values = append(values, arg.Real(env))
		}
		l, err := law.New(c.Func, values...)
		switch {
		case err != nil && logic.Expr(c) == e:
			env.fail(c.Pos, "%v", err)
		case err != nil:
			env.fail(c.Pos, "%s is %g; it must be finite and not negative", what, l.A)
		}
		return l
	}, constant, nil
}
