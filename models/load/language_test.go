package load_test

import (
	"math"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/models/load"
)

// The expected values follow from the rules of PRISM's manual, worked by hand.
func TestTheLanguage(t *testing.T) {
	const pair = `module a x : [0..1]; [go] x=0 -> 2 : (x'=1); endmodule module b = a [x=y] endmodule `
	for _, c := range []struct {
		name, model, formula string
		states               int
		want                 float64
	}{
		{"rates multiply", pair + `rewards true : 1; endrewards`, "R=?[F x=1]", 2, 0.25},
		{"interleaving", pair + `system a ||| b endsystem`, "P=?[X x=1]", 4, 0.5},
		{"hiding", pair + `system (a / {go}) || b endsystem`, "P=?[X y=1]", 4, 0.5},
		{"renamed actions", pair + `system a {go <- run} || b endsystem`, "P=?[X y=1]", 4, 0.5},
		{"globals", `global g : [0..3]; module a [] g<3 -> (g'=g+1); endmodule module b = a [x=y] endmodule rewards true : 1; endrewards`, "R=?[F g=3]", 4, 1.5},
		{"formulas are expanded before renaming", `formula low = x=0; module a x : [0..1]; [] low -> (x'=1); endmodule module b = a [x=y] endmodule`, "P=?[F x+y=2]", 4, 1},
		{"init blocks", `module a x : [0..9]; [] x>0 -> (x'=x-1); endmodule init x=3 | x=5 endinit`, `filter(count, "init")`, 6, 2},
		{"updates are simultaneous", `module a x : [0..1] init 1; y : [0..1]; [] x=1 -> (x'=y) & (y'=x); endmodule`, "P=?[X x=0 & y=1]", 2, 1},
		{"deadlocks loop without reward", `module a x : bool; [] !x -> (x'=true); endmodule rewards [] true : 5; endrewards`, "R=?[C] + filter(min, P=?[X x])", 2, 6},
		{"reward items add up", `module a x : bool; [] true -> 3 : true; endmodule rewards true : 1; !x : 2; [] true : 1; [] !x : 1; endrewards`, "R=?[S]", 1, 9},
		{"negative ranges", `module a x : [-3..-1] init -1; [] x>-3 -> (x'=x-1); endmodule`, "filter(sum, x)", 3, -6},
		{"operators", `module a x : bool; endmodule`, "7/2 + mod(-1, 3) + floor(-0.5) + round(2.5) + pow(2, 3) + log(8, 2) + max(1, 2, 3) - -1 + (1<2 ? 1 : 0)", 1, 23.5},
		{"the label init", `module a x : [0..3] init 2; [] x>0 -> (x'=x-1); endmodule`, `filter(sum, x, "init")`, 3, 2},
		{"ints start at 0", `module a x : int; [] x>-2 -> (x'=x-1); endmodule`, "filter(sum, x)", 3, -3},
		{"states of several words", `module a x : [0..2000000000]; y : [0..2000000000]; z : [0..2000000000]; [] x<2 -> 1 : (x'=x+1) + 1 : (z'=1999999999); endmodule`, "P=?[F z>0]", 6, 0.75},
	} {
		source, err := load.Text("m.sm", "ctmc "+c.model)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		model, err := source.Build(t.Context(), load.Options{})
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		if got := value(t, model, c.formula); model.States() != c.states || !(math.Abs(got-c.want) < 1e-9) {
			t.Errorf("%s: got %v with %d states, want %v with %d", c.name, got, model.States(), c.want, c.states)
		}
	}
}

// Three independent counters, each rising at its own rate, are built in parallel batches.
func TestALargeSpaceIsSortedAndComplete(t *testing.T) {
	source, err := load.Text("m.sm", `ctmc const int n; const double r = 1; const double q = 2;
		module a x : [0..n]; [] x<n -> r : (x'=x+1); [] x>0 -> r : (x'=x-1); endmodule
		module b = a [x=y] endmodule module c = a [x=z, r=q] endmodule rewards [] true : 1; endrewards`)
	if err != nil {
		t.Fatal(err)
	}
	model, err := source.Build(t.Context(), load.Options{Constants: map[string]any{"n": 39}})
	if err != nil {
		t.Fatal(err)
	}
	want := 4 * 2 * 39.0 / 40 // all states are equally likely, and each move is possible in 39 of 40
	if got := value(t, model, "R=?[S]"); model.States() != 64000 || !(math.Abs(got-want) < 1e-8) {
		t.Errorf("got %v with %d states, want %v with 64000", got, model.States(), want)
	}
	if got := value(t, model, "filter(first, 100*y + z, x=7 & y+z=50)"); got != 1139 {
		t.Errorf("the first such state has %v, want y=11 and z=39", got)
	}
}

func TestErrorsInTheLanguage(t *testing.T) {
	const head = "ctmc\nmodule m\nspeed : [0..2];\n"
	for model, want := range map[string][]string{
		head + "[] sped=0 -> true;\nendmodule":                    {"m.sm:4:4", "did you mean speed"},
		head + "[] speed -> true;\nendmodule":                     {"m.sm:4", "type"},
		head + "[] true -> (speed'=speed+1);\nendmodule":          {"m.sm:4", "outside its range", "speed=2"},
		head + "[] true -> 1-2*speed : (speed'=1);\nendmodule":    {"m.sm:4", "negative", "speed=1"},
		head + "[] true -> speed/speed : true;\nendmodule":        {"m.sm:4", "NaN"},
		head + "[] true -> k : true;\nendmodule\nconst double k;": {"Options.Constants[k]"},
		head + "endmodule\nformula a = b;\nformula b = a;":        {"itself"},
		head + "[] true -> true\nendmodule":                       {"m.sm:5"},
		"dtmc\nmodule m x : bool; endmodule":                      {"m.sm:1", "DTMC"},
		"gsmp\nmodule m\nevent e = uniform(2, 1);\nendmodule":     {"m.sm:3", "uniform"},
	} {
		_, err := files{"sm": model}.load(t)
		for _, part := range want {
			if err == nil || !strings.Contains(err.Error(), part) {
				t.Errorf("got the error %v, want one with %q, for\n%s", err, part, model)
			}
		}
	}
}

func TestABranchWithoutARateIsWarnedOfOnce(t *testing.T) {
	for branches, want := range map[string]int{
		"2 : (a'=true) + (b'=true)": 1, "(a'=true) + 2 : (b'=true)": 1, "(a'=true) + (b'=true)": 1,
		"2 : (a'=true) + 1 : (b'=true)": 0, "(a'=true) & (b'=true)": 0,
	} {
		source, err := load.Text("m.sm", "ctmc module m a : bool; b : bool;\n[] true -> "+branches+"; endmodule")
		if err != nil {
			t.Fatal(err)
		}
		var warnings []string
		for range 2 {
			if _, err := source.Build(t.Context(), load.Options{Warn: func(w string) { warnings = append(warnings, w) }}); err != nil {
				t.Fatal(err)
			}
		}
		if len(warnings) != want || want > 0 && !strings.HasPrefix(warnings[0], "m.sm:2:") {
			t.Errorf("%s: got %q, want %d in line 2", branches, warnings, want)
		}
	}
}
