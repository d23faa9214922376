package names

import (
	"fmt"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// newTable has the variables x and y, the constants k = 2 and open, and some formulas.
func newTable(t *testing.T, given map[string]any, formulas map[string]string) *Table {
	n := NewTable(given)
	n.AddVariable("x", 0, false, logic.Pos{})
	n.AddVariable("y", 1, false, logic.Pos{})
	n.AddConstant(program.Constant{Name: "k", Type: "int", Value: &logic.Number{Value: 2, Integer: true}})
	n.AddConstant(program.Constant{Name: "open", Type: "int", Pos: logic.Pos{Line: 7}})
	for name, text := range formulas {
		e, err := parser.Formula(text)
		if err != nil {
			t.Fatal(err)
		}
		n.AddFormula(name, e, e.Position())
	}
	return n
}

func TestRenamingIsSimultaneousAndReachesIntoFormulas(t *testing.T) {
	n := newTable(t, map[string]any{"k": 3}, map[string]string{"f": "10*g + y", "g": "min(x, k)"})
	swap := Renaming{"x": "y", "y": "x"}
	for _, c := range []struct {
		Renaming
		want int
	}{{nil, 15}, {swap, 31}, {swap.After(swap), 15}, {Renaming{"min": "max"}.After(swap), 51}} {
		v, err := n.Scope(c.Renaming)(&logic.Name{Name: "f"})
		if err != nil {
			t.Fatal(err)
		}
		if got := v.Whole(&expr.Env{Vars: []int{1, 5}}); got != c.want {
			t.Errorf("%v: got %d, want %d", c.Renaming, got, c.want)
		}
	}
}

func TestOnlyAnOpenConstantMayWait(t *testing.T) {
	for text, want := range map[string]string{"open + 1": "<nil>", "f + 1": "itself", "z": "undefined name z"} {
		n := newTable(t, nil, map[string]string{"f": text})
		if err := n.Check(n.Scope(nil)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}
