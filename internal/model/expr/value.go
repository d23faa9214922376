// Package expr checks the types of expressions and compiles them to functions
// of a state, with the rules of the PRISM language.
package expr

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Type is one of PRISM's.
type Type string

// The types.
const (
	Bool   Type = "bool"
	Int    Type = "int"
	Double Type = "double"
)

// An Env is the state in which an expression is evaluated.
type Env struct {
	// Vars holds the variables, with 0 and 1 for false and true.
	Vars     []int
	State    int32
	Deadlock bool
	// Fault is the first error met in evaluation, such as mod by zero.
	Fault error

	// outOfRange is raised by an operation that underflows or overflows.
	outOfRange bool
}

func (env *Env) fail(pos logic.Pos, format string, args ...any) int {
	if env.Fault == nil {
		env.Fault = tree.Errorf(pos, format, args...)
	}
	return 0
}

// A Value is a compiled expression. A bool has Holds, a double has Real, and an
// int has both Whole and Real.
type Value struct {
	Type  Type
	Holds func(*Env) bool
	Whole func(*Env) int
	Real  func(*Env) float64

	// Constant says that the state does not matter.
	Constant bool
	// Depth is the number of variables up to the last one that is read.
	Depth int
	// A bool is the conjunction of Tests and of Rest, which may be nil.
	Tests []Test
	Rest  func(*Env) bool
	// An int with Shifted set is variable Slot plus Offset.
	Shifted      bool
	Slot, Offset int

	// An int with slots is the sum of those variables and Offset.
	slots []int
	// cover is nil if it is just the Tests.
	cover Cover
	// bare says that a bool is a variable itself.
	bare bool
	size int
	// ranger is nil unless the value is a number with a known Range.
	ranger Ranger
	// reads has the bit slot%64 of each variable that is read.
	reads uint64
}

// Size is about twice the number of operators, with formulas expanded.
func (v Value) Size() int { return v.size }

// MayRead reports false only if v does not depend on the variable in a slot.
// It is for values that a Scope compiled from variables and constants.
func (v Value) MayRead(slot int) bool { return v.reads>>(slot%64)&1 != 0 }

// Derived makes a double of a function that evaluates nothing but the parts,
// and whose values are 0 or in the range of the first.
func Derived(f func(*Env) float64, parts ...Value) Value {
	v, first := real(f).of(parts), parts[0].Ranger()
	v.ranger = func(variables []Range) Range {
		r := first(variables)
		return hull(0, r.Low, r.High)
	}
	return v
}

// of returns v with what follows from its being made of some parts.
func (v Value) of(parts []Value) Value {
	v.Constant, v.Depth, v.size, v.reads = true, 0, 1, 0
	for _, part := range parts {
		v.Constant = v.Constant && part.Constant
		v.Depth = max(v.Depth, part.Depth)
		v.size += part.size + 1
		v.reads |= part.reads
	}
	return v
}

// A Test holds if a variable is from Low to High.
type Test struct{ Slot, Low, High int }

// Pass reports whether all tests hold.
func Pass(tests []Test, vars []int) bool {
	for _, t := range tests {
		if v := vars[t.Slot]; v < t.Low || v > t.High {
			return false
		}
	}
	return true
}

// Predicate makes a bool that depends on the state.
func Predicate(holds func(*Env) bool) Value { return Value{Type: Bool, Holds: holds, Rest: holds} }

func whole(f func(*Env) int) Value {
	return Value{Type: Int, Whole: f, Real: func(env *Env) float64 { return float64(f(env)) }}
}

func real(f func(*Env) float64) Value { return Value{Type: Double, Real: f} }

func conjunction(tests []Test, rest func(*Env) bool) Value {
	v := Value{Type: Bool, Tests: tests, Rest: rest, Holds: rest}
	if len(tests) > 0 || rest == nil {
		v.Holds = func(env *Env) bool { return Pass(tests, env.Vars) && (rest == nil || rest(env)) }
	}
	return v
}

func shifted(slot, offset int) Value {
	return Value{
		Type: Int, Shifted: true, Slot: slot, Offset: offset, slots: []int{slot},
		Whole: func(env *Env) int { return env.Vars[slot] + offset },
		Real:  func(env *Env) float64 { return float64(env.Vars[slot] + offset) },
	}
}

func sum(slots []int, offset int) Value {
	total := func(env *Env) int {
		n := offset
		for _, slot := range slots {
			n += env.Vars[slot]
		}
		return n
	}
	v := Value{Type: Int, Whole: total, Offset: offset, slots: slots}
	v.Real = func(env *Env) float64 { return float64(total(env)) }
	return v
}

// Variable reads the variable in a slot.
func Variable(slot int, isBool bool) Value {
	v := shifted(slot, 0)
	if isBool {
		v = conjunction([]Test{{slot, 1, 1}}, nil)
		v.bare = true
	}
	v.Depth, v.reads = slot+1, 1<<(slot%64)
	return v
}

// BoolConstant makes true or false.
func BoolConstant(b bool) Value {
	v := Predicate(func(*Env) bool { return b })
	v.Constant = true
	if b {
		v.Rest = nil
	}
	return v
}

// IntConstant makes an int.
func IntConstant(n int) Value {
	x := float64(n)
	return Value{Type: Int, Constant: true, Whole: func(*Env) int { return n }, Real: func(*Env) float64 { return x }}
}

// DoubleConstant makes a double.
func DoubleConstant(x float64) Value {
	return Value{Type: Double, Constant: true, Real: func(*Env) float64 { return x }}
}

// Fold evaluates a constant.
func (v Value) Fold() (Value, error) {
	var env Env
	switch v.Type {
	case Bool:
		v = BoolConstant(v.Holds(&env))
	case Int:
		v = IntConstant(v.Whole(&env))
	default:
		x := v.Real(&env)
		v = DoubleConstant(x)
		if env.outOfRange && !IsNormal(x) {
			v = outOfRangeConstant(x)
		}
	}
	return v, env.Fault
}

// Literal returns a folded constant as a tree.
func (v Value) Literal(pos logic.Pos) logic.Expr {
	if v.Type == Bool {
		return &logic.Bool{Pos: pos, Value: v.Holds(nil)}
	}
	return &logic.Number{Pos: pos, Value: v.Real(nil), Integer: v.Type == Int}
}

// Stored returns the function that gives an int or a bool as a variable holds it.
func (v Value) Stored() func(*Env) int {
	if v.Type == Int {
		return v.Whole
	}
	return func(env *Env) int {
		if v.Holds(env) {
			return 1
		}
		return 0
	}
}

// maxInt is the largest int, chosen so that a double holds every int exactly.
const maxInt = 1 << 53

// Given converts a constant that a user supplied, as a bool, an int or a
// float64, to the wanted type. An empty type takes it as it comes.
func Given(value any, want Type) (Value, bool) {
	switch value := value.(type) {
	case bool:
		return BoolConstant(value), want == Bool || want == ""
	case int:
		return Given(float64(value), want)
	case float64:
		if want != Double && value == math.Trunc(value) && math.Abs(value) < maxInt {
			return IntConstant(int(value)), want != Bool
		}
		return DoubleConstant(value), (want == Double || want == "") && !math.IsNaN(value)
	}
	return Value{}, false
}
