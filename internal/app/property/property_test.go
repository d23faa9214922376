package property

import (
	"fmt"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/parser"
)

func read(text string) []Property {
	file, _ := parser.Properties("p", text)
	return Of(file)
}

// The last property of each file is bound, as docs/formulas.md says, in a model with the label "own".
func TestBind(t *testing.T) {
	m := new(mrm.Model)
	m.AddLabel(mrm.Label{Name: "own"})
	for text, want := range map[string]string{
		`const int a = 2; const int b = a*given; b`: `6`,
		`const double given = 1; given`:             `3.0`,
		`formula f = 1; f + "f"`:                    `1 + "f"`,
		`label "l" = x; "l": y; "l"`:                `x`,
		`"own": y; "own"`:                           `"own"`,
		`label "own" = y; "own"`:                    `already defined`,
		`"a": 1; "a": 2; "a"`:                       `already defined`,
		`"a": "b"; "b": "a"`:                        `in terms of itself`,
		`label "l" = $; "l"`:                        `its definition has an error`,
		`const int open; open`:                      `open is undefined`,
	} {
		list := read(text)
		e, err := list[len(list)-1].Bind(m, sweep.Point{{Name: "given", Value: 3.0}})
		if err == nil && e.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, %v; want %s", text, e, err, want)
		}
	}
}

func TestExpandKeepsTheConstantsThatCanVary(t *testing.T) {
	list := read(`const int a = 2; const double b = a*given; const double c = 2*b; a + c`)
	for varied, want := range map[string]string{
		"a": "a + 2 * (a * given) map[a:2 given:3]",
		"b": "a + 2 * b map[a:2 b:6 given:3]",
	} {
		e, values, err := list[0].Expand(new(mrm.Model), sweep.Point{{Name: "given", Value: 3.0}}, []string{varied})
		if got := fmt.Sprint(e, " ", values); err != nil || got != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}

func TestChoose(t *testing.T) {
	list := read(`"a": x; const int n = ; y; "1": z`)
	for names, want := range map[string]string{"a": "x", "2 a": "yx", "1": "z", "all": "xyz", "4": "no property 4"} {
		chosen, err := Choose(list, strings.Fields(names))
		got := ""
		for _, p := range chosen {
			got += p.Text
		}
		if err == nil && got != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %s, %v; want %s", names, got, err, want)
		}
	}
}
