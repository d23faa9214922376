package prism

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/parser"
)

func mustCompile(t *testing.T, text string, given map[string]any) *mrm.Model {
	t.Helper()
	p, err := parser.Program("m.sm", text)
	if err != nil {
		t.Fatal(err)
	}
	m, err := Compile("m.sm", p, given)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// firstMoves lists the transitions of the initial state, each as action, rate and the target's values, and then any general event.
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
		text := fmt.Sprint(m.Actions[move.Action], " ", move.Rate, " ", values)
		if move.Event != 0 {
			text += fmt.Sprint(" ", m.Events[move.Event-1].Name, "=", m.Events[move.Event-1].Delay.A)
		}
		moves = append(moves, text)
	}
	slices.Sort(moves)
	return strings.Join(moves, "; "), nil
}

// The expected moves follow from PRISM's grammar and its rules for renaming.
func TestRenamingAndComposition(t *testing.T) {
	const a = "ctmc module a x : [0..1]; [go] x=0 -> min(2,5) : (x'=1); endmodule "
	const abc = a + "module b = a [x=y] endmodule module c = a [x=z] endmodule "
	for text, want := range map[string]string{
		abc + "system a ||| b || c endsystem":                          "go 2 [1 0 0]; go 4 [0 1 1]",
		abc + "system a || b ||| c endsystem":                          "go 4 [1 0 1]; go 4 [1 1 0]",
		abc + "system (a ||| b) || c endsystem":                        "go 4 [0 1 1]; go 4 [1 0 1]",
		abc + "system (a ||| b) || (c / {go}) endsystem":               " 2 [0 0 1]; go 2 [0 1 0]; go 2 [1 0 0]",
		abc + "system (a ||| b) |[go]| c endsystem":                    "go 4 [0 1 1]; go 4 [1 0 1]",
		abc + `system "s" ||| c endsystem system "s" a || b endsystem`: "go 2 [0 0 1]; go 4 [1 1 0]",

		a + "module b = a [x=y, go=run] endmodule system a |[go]| b endsystem":        "run 2 [0 1]",
		a + "module b = a [x=y, go=run] endmodule system (a || b) {go<-up} endsystem": "run 2 [0 1]; up 2 [1 0]",
		a + "module b = a [x=y, go=run, min=max] endmodule":                           "go 2 [1 0]; run 5 [0 1]",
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

// The expected moves follow from the rules for events in docs/formats.md.
func TestEventsAndSlaves(t *testing.T) {
	const a = "gsmp const distribution d = dirac(3); module a event e = exponential(4); event g = d; x : [0..2]; "
	const split = "0.25 : (x'=1) + 0.75 : (x'=2) + 0 : (x'=9); endmodule module b y : bool; "
	for text, want := range map[string]string{
		a + "[s] true --e-> " + split + "[s] true -> 2 : (y'=true); endmodule":    "s 2 [1 1]; s 6 [2 1]",
		a + "[s] true --e-> " + split + "[s] true -> 0 : (y'=true); endmodule":    " 1 [0 0]",
		a + "[s] true --e-> " + split + "[s] true --e-> (y'=true); endmodule":     "s 12 [2 1]; s 4 [1 1]",
		a + "[s] true --slave-> " + split + "[s] true -> 8 : true; endmodule":     "s 2 [1 0]; s 6 [2 0]",
		a + "[s] true --g-> " + split + "[s] true --slave-> (y'=true); endmodule": "s 0.25 [1 1] g=3; s 0.75 [2 1] g=3",

		a + "endmodule module b event g = dirac(7); [] true --g-> true; endmodule":                    " 1 [0] g=7",
		a + "endmodule module b event g = dirac(7); endmodule module c [] true --g-> true; endmodule": " 1 [0] g=3",
	} {
		if got, err := firstMoves(t, text); got != want {
			t.Errorf("%s:\ngot %q and %v, want %q", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		a + "[] true --g-> 0.5 : true; endmodule":                        "add up to 1",
		a + "[] true --g-> true; [] true --g-> (x'=1); endmodule":        "more than one command",
		a + "[] true --slave-> true; endmodule":                          "no command that has an event",
		a + "[s] true --g-> " + split + "[s] true --e-> true; endmodule": "must be slaves",
	} {
		if _, err := firstMoves(t, text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s:\ngot %v, want %q", text, err, want)
		}
	}
}

func TestARateNeverVanishesByUnderflow(t *testing.T) {
	const a = "gsmp const double tiny = 1e-200; const double none = tiny*tiny; module a x : [0..1] init 1;\n"
	const unfused = " + 0 : true"
	partner := func(rate string) string { return " endmodule module b [s] true -> " + rate + " : true" }
	for _, commands := range []string{
		"[] true -> tiny*tiny : true", "[] true -> none : true", "[] true -> x*none : true", "[] true -> 1e300*none : true",
		"[] true -> tiny*(x*tiny) : true", "[] true -> (x*tiny)*(x*tiny) : true", "[] true -> x*tiny/1e200 : true",
		"[] true -> pow(0.1, 400*x) : true", "[] true -> x/(1e200*1e200) : true", "[] true -> 1e-160*1e-160 : true",
		"[s] true -> tiny : true;" + partner("tiny"), "[s] true -> x*tiny : true;" + partner("tiny"),
		"[s] true -> tiny : true;" + partner("tiny") + strings.Repeat(unfused, 40),
		"[s] true -> 1e200 : true;" + partner("1e200"),
		"[s] true -> x*1e-160 : true;" + partner("x*1e-160") + "; endmodule module c [s] true -> x*1e300 : true",
		"event e = exponential(tiny); [] true --e-> tiny : (x'=0) + 1 : true",
	} {
		got, err := firstMoves(t, a+commands+"; endmodule")
		if text := fmt.Sprint(err); !strings.Contains(text, "underflows") || !strings.Contains(text, "m.sm:2:") {
			t.Errorf("%s: got %q and %v", commands, got, err)
		}
	}
	// These are exact, or as near as a double can be.
	for rate, want := range map[string]string{
		"2 + none": " 2 [0]", "2 + pow(0.5, 2000*x)": " 2 [0]", "tiny*1e200": " 1 [0]", "1e-320": " 1e-320 [0]",
		"tiny*(1-x)": " 1 [1]", "1/(1 + 2/(1-x))": " 1 [1]", "x=1 ? 0 : none": " 1 [1]",
	} {
		if got, err := firstMoves(t, a+"[] true -> ("+rate+") : (x'=0); endmodule"); got != want {
			t.Errorf("%s: got %q and %v, want %q", rate, got, err, want)
		}
	}
}

func TestManyModulesSynchronise(t *testing.T) {
	text := "ctmc module m x : [0..1]; [go] x=0 -> 2 : (x'=1); endmodule "
	for i := range 99 {
		text += fmt.Sprintf("module m%d = m [x=x%[1]d] endmodule ", i)
	}
	if got, err := firstMoves(t, text); got != fmt.Sprint("go ", 0x1p100, " ", slices.Repeat([]int{1}, 100)) {
		t.Errorf("got %q and %v, want one move of all modules at the rate 2^100", got, err)
	}
}
