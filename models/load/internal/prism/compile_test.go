package prism

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/parser"
)

// firstMoves lists the transitions of the initial state, each as action, rate and the target's values.
func firstMoves(t *testing.T, text string) (string, error) {
	p, err := parser.Program("m.sm", text)
	if err != nil {
		return "", err
	}
	m, err := Compile("m.sm", p, nil)
	if err != nil {
		return "", err
	}
	starts, err := m.Source.Starts(&job.Job{Context: t.Context()})
	if err != nil {
		return "", err
	}
	x, err := m.Source.Expander(-1)(starts)
	if err != nil {
		return "", err
	}
	var moves []string
	for _, move := range x.Moves {
		values := m.NewEnv().Vars
		m.Layout.Unpack(values, move.Target)
		moves = append(moves, fmt.Sprint(m.Actions[move.Action], " ", move.Rate, " ", values))
	}
	slices.Sort(moves)
	return strings.Join(moves, "; "), nil
}

// The expected moves follow from PRISM's grammar and its rules for renaming.
func TestRenamingAndComposition(t *testing.T) {
	const a = "ctmc module a x : [0..1]; [go] x=0 -> min(2,5) : (x'=1); endmodule "
	const abc = a + "module b = a [x=y] endmodule module c = a [x=z] endmodule "
	for text, want := range map[string]string{
		abc + "system a ||| b || c endsystem":   "go 2 [1 0 0]; go 4 [0 1 1]",
		abc + "system a || b ||| c endsystem":   "go 4 [1 0 1]; go 4 [1 1 0]",
		abc + "system (a ||| b) || c endsystem": "go 4 [0 1 1]; go 4 [1 0 1]",

		a + "module b = a [x=y, go=run, min=max] endmodule": "go 2 [1 0]; run 5 [0 1]",
		a + "module b = a [x=y, min=max] endmodule module c = b [y=z, go=run] endmodule": "go 10 [1 1 0]; " +
			"run 5 [0 0 1]",

		"ctmc formula f = floor(2.5); module a x : [0..9] init f; [go] true -> f : true; endmodule " +
			"module b = a [x=y, go=run, floor=ceil] endmodule": "go 2 [2 3]; run 3 [2 3]",
		"ctmc module a x : [0..9]; <> true -> (x'=ceil(log(9,3))); endmodule":                  " 1 [2]",
		"ctmc const e = 1; module a x : [0..1]; [] 1=x--e -> 3 : (x'=1); endmodule":            " 3 [1]",
		"gsmp module a event e = exponential(4); x : bool; [] !x -- e -> (x'=true); endmodule": " 4 [1]",
	} {
		if got, err := firstMoves(t, text); got != want {
			t.Errorf("%s:\ngot %q and %v, want %q", text, got, err, want)
		}
	}
}

func TestMistakesInRenaming(t *testing.T) {
	const a = "ctmc formula f = 1; formula g = 2; module a x : [0..1]; [] x=0 -> f : (x'=1); endmodule "
	for text, want := range map[string]string{
		a + "module b = a [x=y, f=g] endmodule":                         "formula f cannot be renamed",
		a + "module b = a [z=y] endmodule":                              "must rename the variable x",
		a + "module c = b [y=z] endmodule module b = a [x=y] endmodule": "must come first",
		a + "module b = b [x=y] endmodule":                              "must come first",
	} {
		if _, err := firstMoves(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s:\ngot %v, want %q", text, err, want)
		}
	}
}
