package expr_test

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// The oracle is the expression itself, in every state.
func TestRangesHoldEveryValue(t *testing.T) {
	variables := []expr.Range{{Low: -3, High: 4}, {Low: 1, High: 5}}
	scope := expr.Scope(func(name *logic.Name) (expr.Value, error) {
		return expr.Variable(map[string]int{"x": 0, "y": 1}[name.Name], false), nil
	})
	for text, bounded := range map[string]bool{
		"7": true, "x+2": true, "x+y": true, "-x*y": true, "1*x": true, "x/y - y": true, "x>y ? 0.1*x : -y": true,
		"max(x, y, 2)*min(x, 0)": true, "mod(x, y)": true, "ceil(x/3) + round(y/2)": true, "x*x": true,
		"y/x": false, "pow(y, x/2)": false, "log(y, 2)": false,
	} {
		formula, err := parser.Formula(text)
		if err != nil {
			t.Fatal(err)
		}
		v, err := scope.Compile(formula)
		if err != nil {
			t.Fatal(err)
		}
		got := v.Ranger()(variables)
		if math.IsInf(got.High-got.Low, 1) == bounded {
			t.Errorf("%s has the range %v", text, got)
		}
		for x := -3; x <= 4; x++ {
			for y := 1; y <= 5; y++ {
				value := v.Real(&expr.Env{Vars: []int{x, y}})
				if !(got.Low <= value && value <= got.High) {
					t.Errorf("%s is %v at (%d, %d), outside %v", text, value, x, y, got)
				}
			}
		}
	}
}
