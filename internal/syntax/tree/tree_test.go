package tree_test

import (
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

func TestSubstituteReachesEveryFreeNameAndChangesNoOriginal(t *testing.T) {
	for text, want := range map[string]string{
		`x ? -x : min(x, x+1)`:             `y ? -y : min(y, y + 1)`,
		`P>x [ x U[x,x][x,x] x ]`:          `P>y [ y U[y,y][y,y] y ]`,
		`R{x}<x [ C<=x ] & S>x [ x ]`:      `R{y}<y [ C<=y ] & S>y [ y ]`,
		`filter(min, R{"x"}=? [ F x ], x)`: `filter(min, R{"x"}=? [ F y ], y)`,
		`E [ x U x ]`:                      `E [ y U y ]`,
		`x + quantile(x, x)`:               `y + quantile(x, x)`,
	} {
		e, err := parser.Formula(text)
		if err != nil {
			t.Fatal(err)
		}
		before := e.String()
		got := tree.Substitute(e, func(*logic.Name) logic.Expr { return &logic.Name{Name: "y"} })
		if got.String() != want || e.String() != before {
			t.Errorf("%s became %s, and is now %s", text, got, e)
		}
	}
}

func TestExceedsStopsOnASharedTree(t *testing.T) {
	var e logic.Expr = &logic.Number{}
	for range 100 { // 2^100 leaves
		e = &logic.Binary{Op: "+", X: e, Y: e}
	}
	if !tree.Exceeds(e, 1000) || tree.Exceeds(&logic.Number{}, 1) {
		t.Error("the sizes are misjudged")
	}
}
