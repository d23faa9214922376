package expr

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csrlcheck/csrlcheck/logic"
)

// The expected values are what PRISM 4.10 prints.
func TestTheLastBitIsPRISMs(t *testing.T) {
	for _, c := range []struct {
		name      string
		got, want float64
	}{
		{"log(9,3)", logarithm(9, 3), 2},
		{"log(1000,10)", logarithm(1000, 10), 2.9999999999999996},
		{"log(243,3)", logarithm(243, 3), 4.999999999999999},
		{"log(125,5)", logarithm(125, 5), 3.0000000000000004},
		{"pow(1000,1/3)", power(1000, 1.0/3), 9.999999999999998},
		{"pow(27,1/3)", power(27, 1.0/3), 3},
		{"pow(-2.5,3)", power(-2.5, 3), -15.625},
		{"round(0.49999999999999994)", roundHalfUp(0.49999999999999994), 0},
		{"round(-2.5)", roundHalfUp(-2.5), -2},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, c.got, c.want)
		}
	}
	if x := logarithm(2, 1); !math.IsNaN(x) {
		t.Errorf("log(2,1): got %v, want NaN", x)
	}
}

// The expected values come from math/big.
func TestPowersAreRoundedCorrectly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		base, n := 10*random.Float64(), 1+random.IntN(40)
		exact := new(big.Float).SetPrec(3000).SetInt64(1)
		for range n {
			exact.Mul(exact, big.NewFloat(base))
		}
		if want, _ := exact.Float64(); power(base, float64(n)) != want {
			t.Fatalf("%v^%d: got %v, want %v", base, n, power(base, float64(n)), want)
		}
		if want, _ := exact.Sqrt(exact).Float64(); power(base, float64(n)/2) != want {
			t.Fatalf("%v^(%d/2): got %v, want %v", base, n, power(base, float64(n)/2), want)
		}
	}
}

// A drawing makes random expressions over three variables, with their values by plain arithmetic.
type drawing struct {
	*rand.Rand
	vars []int
}

func (d drawing) number(depth int) (logic.Expr, int) {
	switch choice := d.IntN(2 + 3*min(depth, 1)); choice {
	case 0:
		n := d.IntN(4) - 1
		return &logic.Number{Value: float64(n), Integer: d.IntN(4) > 0}, n
	case 1:
		slot := d.IntN(len(d.vars))
		return &logic.Name{Name: fmt.Sprint(slot)}, d.vars[slot]
	default:
		x, a := d.number(depth - 1)
		y, b := d.number(depth - 1)
		return &logic.Binary{Op: []string{"+", "-", "*"}[choice-2], X: x, Y: y}, []int{a + b, a - b, a * b}[choice-2]
	}
}

func (d drawing) condition(depth int) (logic.Expr, bool) {
	if depth == 0 {
		x, a := d.number(d.IntN(4))
		y, b := d.number(d.IntN(2))
		op := d.IntN(6)
		return &logic.Binary{Op: []string{"=", "!=", "<", "<=", ">", ">="}[op], X: x, Y: y},
			[]bool{a == b, a != b, a < b, a <= b, a > b, a >= b}[op]
	}
	x, a := d.condition(depth - 1)
	y, b := d.condition(d.IntN(depth))
	op := d.IntN(10)
	if op >= 8 {
		return &logic.Unary{Op: "!", X: x}, !a
	}
	return &logic.Binary{Op: []string{"&", "&", "|", "|", "=>", "<=>", "=", "!="}[op], X: x, Y: y},
		[]bool{a && b, a && b, a || b, a || b, !a || b, a == b, a == b, a != b}[op]
}

// digits is the scope in which a digit names the variable in that slot.
var digits = Scope(func(name *logic.Name) (Value, error) { return Variable(int(name.Name[0]-'0'), false), nil })

func TestShortcutsKeepTheValue(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 5000 {
		env := &Env{Vars: []int{random.IntN(5) - 2, random.IntN(3), random.IntN(2)}}
		e, want := drawing{random, env.Vars}.condition(random.IntN(3))
		v, err := digits.Compile(e)
		if err != nil {
			t.Fatal(err)
		}
		inParts := Pass(v.Tests, env.Vars) && (v.Rest == nil || v.Rest(env))
		if v.Holds(env) != want || inParts != want {
			t.Fatalf("%v at %v: got %v, and %v in parts, want %v", e, env.Vars, v.Holds(env), inParts, want)
		}
	}
}

func TestALongConjunctionKeepsEveryTest(t *testing.T) {
	const n = 300
	all := BoolConstant(true)
	for slot := range n {
		all = connective("&", all, Variable(slot, true))
	}
	for off := range n + 1 {
		vars := slices.Repeat([]int{1}, n+1)
		vars[off] = 0
		if got := all.Holds(&Env{Vars: vars}); got != (off == n) {
			t.Fatalf("with variable %d false: got %v", off, got)
		}
	}
}
