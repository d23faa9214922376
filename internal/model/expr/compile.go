package expr

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Scope gives names their values.
type Scope func(name *logic.Name) (Value, error)

// maxSize limits the nodes in an expression once its formulas are expanded.
const maxSize = 1_000_000

// Compile checks the types in e and compiles it.
func (scope Scope) Compile(e logic.Expr) (Value, error) {
	switch e := e.(type) {
	case *logic.Bool:
		return BoolConstant(e.Value), nil
	case *logic.Number:
		if e.Integer {
			return IntConstant(int(e.Value)), nil
		}
		return DoubleConstant(e.Value), nil
	case *logic.Name:
		return scope(e)
	}
	if tree.IsOperator(e) {
		return Value{}, tree.Errorf(e.Position(), "a constant or an expression over variables is needed here, not an operator")
	}
	var args []Value
	size := 1
	for _, child := range tree.Children(e) {
		arg, err := scope.Compile(child)
		if err != nil {
			return Value{}, err
		}
		args = append(args, arg)
		size += arg.size + 1
	}
	if size > maxSize {
		return Value{}, tree.Errorf(e.Position(),
			"with its formulas expanded, this expression has more than the limit of %d parts", maxSize)
	}
	v, err := Apply(e, args)
	if err != nil {
		return Value{}, err
	}
	// A constant that faults is kept as it is: the branch it is in may never be taken.
	v = v.of(args)
	if !v.Constant && v.Type != Bool {
		v.ranger = rangerOf(e, args)
	}
	if v.Constant {
		if folded, err := v.Fold(); err == nil {
			return folded, nil
		}
	}
	return v, nil
}

// As compiles e and requires a type. An int passes for a double. What names
// the expression's role in errors.
func (scope Scope) As(want Type, e logic.Expr, what string) (Value, error) {
	v, err := scope.Compile(e)
	if err == nil && v.Type != want && (want != Double || v.Type != Int) {
		err = tree.Errorf(e.Position(), "type error: %s must be %s, but this is %s", what, want.Article(), v.Type.Article())
	}
	return v, err
}

// Constant is like As, and evaluates e, which must not depend on the state.
func (scope Scope) Constant(want Type, e logic.Expr, what string) (Value, error) {
	v, err := scope.As(want, e, what)
	if err != nil {
		return v, err
	}
	if !v.Constant {
		return v, tree.Errorf(e.Position(), "%s must be constant, but this depends on the state", what)
	}
	v.Type = want
	return v.Fold()
}

// Article names the type in a sentence.
func (t Type) Article() string {
	return map[Type]string{Bool: "true or false", Int: "a whole number (int)", Double: "a number (double)"}[t]
}

// Apply compiles the top node of e, given its compiled children.
func Apply(e logic.Expr, args []Value) (Value, error) {
	bools := 0
	for _, arg := range args {
		if arg.Type == Bool {
			bools++
		}
	}
	mismatch := func(op, needs string) (Value, error) {
		return Value{}, tree.Errorf(e.Position(), "type error: %s needs %s", op, needs)
	}
	switch e := e.(type) {
	case *logic.Unary:
		switch {
		case e.Op == "!" && bools == 1:
			return not(args[0]), nil
		case e.Op == "!":
			return mismatch("!", "true or false, not a number")
		case bools == 0:
			return arithmetic(e.Pos, "-", IntConstant(0), args[0]), nil
		}
		return mismatch("-", "a number")
	case *logic.Binary:
		switch e.Op {
		case "&", "|", "=>", "<=>":
			if bools < 2 {
				return mismatch(e.Op, "true or false on both sides")
			}
			return connective(e.Op, args[0], args[1]), nil
		case "=", "!=":
			if bools == 1 {
				return mismatch(e.Op, "two numbers or two truth values")
			} else if bools == 2 {
				return connective(e.Op, args[0], args[1]), nil
			}
		case "<", "<=", ">", ">=", "+", "-", "*", "/", "^":
		default:
			return Value{}, tree.Errorf(e.Pos, "unknown operator %s", e.Op)
		}
		if bools > 0 {
			return mismatch(e.Op, "numbers on both sides")
		}
		if IsComparison(e.Op) {
			return comparison(e.Op, args[0], args[1]), nil
		}
		return arithmetic(e.Pos, e.Op, args[0], args[1]), nil
	case *logic.Conditional:
		if args[0].Type != Bool || bools == 2 {
			return mismatch("?:", "a condition and two branches of one type")
		}
		return choose(args[0].Holds, args[1], args[2]), nil
	}
	if bools > 0 {
		return mismatch(e.(*logic.Call).Func, "numbers")
	}
	return call(e.(*logic.Call), args)
}

// IsComparison reports whether op compares two numbers.
func IsComparison(op string) bool {
	return slices.Contains([]string{"=", "!=", "<", "<=", ">", ">="}, op)
}

func not(a Value) Value {
	if len(a.Tests) == 1 && a.Rest == nil {
		switch t := a.Tests[0]; {
		case a.bare:
			return conjunction([]Test{{t.Slot, 0, 0}}, nil)
		case t.Low == math.MinInt:
			return conjunction([]Test{{t.Slot, t.High + 1, math.MaxInt}}, nil)
		case t.High == math.MaxInt:
			return conjunction([]Test{{t.Slot, math.MinInt, t.Low - 1}}, nil)
		}
	}
	holds := a.Holds
	return Predicate(func(env *Env) bool { return !holds(env) })
}

func connective(op string, a, b Value) Value {
	x, y := a.Holds, b.Holds
	switch op {
	case "|":
		v := Predicate(func(env *Env) bool { return x(env) || y(env) })
		v.cover = a.Cover().or(b.Cover())
		return v
	case "=>":
		return Predicate(func(env *Env) bool { return !x(env) || y(env) })
	case "<=>", "=":
		return Predicate(func(env *Env) bool { return x(env) == y(env) })
	case "!=":
		return Predicate(func(env *Env) bool { return x(env) != y(env) })
	}
	const mostTests = 256 // which keeps compiling linear
	if len(a.Tests)+len(b.Tests) > mostTests {
		return Predicate(func(env *Env) bool { return x(env) && y(env) })
	}
	first, second := a.Rest, b.Rest
	rest := func(env *Env) bool { return first(env) && second(env) }
	if first == nil {
		rest = second
	} else if second == nil {
		rest = first
	}
	v := conjunction(slices.Concat(a.Tests, b.Tests), rest)
	if a.cover != nil || b.cover != nil {
		v.cover = a.Cover().And(b.Cover())
	}
	return v
}

func comparison(op string, a, b Value) Value {
	if a.Constant && b.Shifted {
		mirrored := map[string]string{"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
		return comparison(mirrored[op], b, a)
	}
	if n, ok := plainWhole(b); ok && a.Shifted && op != "!=" {
		n -= a.Offset
		ends := map[string][2]int{
			"=": {n, n},
			"<": {math.MinInt, n - 1}, "<=": {math.MinInt, n},
			">": {n + 1, math.MaxInt}, ">=": {n, math.MaxInt},
		}[op]
		return conjunction([]Test{{a.Slot, ends[0], ends[1]}}, nil)
	}
	x, y := a.Real, b.Real
	switch op {
	case "=":
		return Predicate(func(env *Env) bool { return x(env) == y(env) })
	case "!=":
		return Predicate(func(env *Env) bool { return x(env) != y(env) })
	case "<":
		return Predicate(func(env *Env) bool { return x(env) < y(env) })
	case "<=":
		return Predicate(func(env *Env) bool { return x(env) <= y(env) })
	case ">":
		return Predicate(func(env *Env) bool { return x(env) > y(env) })
	}
	return Predicate(func(env *Env) bool { return x(env) >= y(env) })
}

// plainWhole returns the value of a constant of either type that is whole, and neither huge nor faulty.
func plainWhole(v Value) (int, bool) {
	if !v.Constant || v.Type == Bool {
		return 0, false
	}
	var env Env
	x := v.Real(&env)
	return int(x), env.Fault == nil && x == math.Trunc(x) && math.Abs(x) < 1<<32
}

// plainInt is plainWhole for an int.
func plainInt(v Value) (int, bool) {
	if v.Type != Int {
		return 0, false
	}
	return plainWhole(v)
}

func choose(condition func(*Env) bool, a, b Value) Value {
	switch {
	case a.Type == Bool:
		return Predicate(either(condition, a.Holds, b.Holds))
	case a.Type == Int && b.Type == Int:
		return whole(either(condition, a.Whole, b.Whole))
	}
	return real(either(condition, a.Real, b.Real))
}

func either[T any](condition func(*Env) bool, a, b func(*Env) T) func(*Env) T {
	return func(env *Env) T {
		if condition(env) {
			return a(env)
		}
		return b(env)
	}
}
