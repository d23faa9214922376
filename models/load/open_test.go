package load_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/parser"
)

func TestEveryFormatIsRecognisedOnStandardInput(t *testing.T) {
	defer func(stdin *os.File) { os.Stdin = stdin }(os.Stdin)
	jani, err := os.ReadFile("internal/jani/testdata/pump.jani")
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{
		mrmc["tra"], prism["tra"], formats["Storm"]["tra"], formats["DRN"]["drn"], formats["table"]["tra"],
		"from to rate\ninit b 1\nb c 1\n", "rate a b c\na 0 1 0\nb 0 0 1\nc 0 0 0\n",
		formats["language"]["sm"], "// remark\n" + strings.ReplaceAll(formats["language"]["sm"], "\n",
			" "), string(jani),
	} {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		go func() { w.WriteString(text); w.Close() }()
		os.Stdin = r
		source, err := load.Open("-")
		if err != nil {
			t.Fatal(err)
		}
		for range 2 { // a source can be built again
			model, err := source.Build(t.Context(), load.Options{})
			if err != nil || model.States() != 3 {
				t.Errorf("%.30q: got %v, or not 3 states", text, err)
			}
		}
		r.Close()
	}
}

func TestFilesThatLookLikeCompanionsAreNamed(t *testing.T) {
	for name, stray := range map[string]bool{
		"m.rewi.txt": true, "m (1).rewi": true, "m.tra.rewi": true, "m.labels": true, "m2.srew": true, "m.sta": true,
		"m.rew.bak": false, "m.props": false, "m.tra.old": false, "mine.lab": false, "m3.srew": false,
	} {
		folder := t.TempDir()
		for name, text := range map[string]string{"m.tra": mrmc["tra"], "m.rew": mrmc["rew"], "m3.tra": "", name: ""} {
			if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		source, err := load.Open(filepath.Join(folder, "m.tra"))
		if err != nil {
			t.Fatal(err)
		}
		var warnings string
		var read []string
		options := load.Options{
			Warn: func(message string) { warnings += message },
			Log:  func(message string) { read = append(read, strings.TrimPrefix(message, "read ")) },
		}
		if _, err := source.Build(t.Context(), options); err != nil || strings.Contains(warnings, name) != stray {
			t.Errorf("%s: got %v and the warnings %q", name, err, warnings)
		}
		unlisted := func(path string) bool { return !slices.Contains(source.Files(options), path) }
		if len(read) != 2 || slices.ContainsFunc(read, unlisted) {
			t.Errorf("%s: read %v, and Files gives %v", name, read, source.Files(options))
		}
	}
}

func TestAnAmbiguousImpulseStopsOnlyQuestionsAboutIt(t *testing.T) {
	model, err := prism.with("tra", "3 3\n0 1 1 a\n0 1 2 b\n0 2 1\n").load(t)
	if err != nil {
		t.Fatal(err)
	}
	if got := value(t, model, "P=?[F réussi]"); !(math.Abs(got-0.75) < 1e-9) { // 3 out of 4
		t.Errorf("got %v, want 0.75", got)
	}
	if got := value(t, model, "R=?[I=1]"); !(math.Abs(got-3*math.Exp(-4)) < 1e-9) { // the chance of staying, times 3
		t.Errorf("got %v, want %v", got, 3*math.Exp(-4))
	}
	for _, text := range []string{"R=?[C<=1]", "P=?[F[0,1][0,2] réussi]"} {
		formula, _ := parser.Formula(text)
		_, err := checker.Check(t.Context(), model, formula, checker.Settings{})
		if !strings.Contains(fmt.Sprint(err), "m.trew:3: this impulse is ambiguous") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

// Whatever a table or the row form holds, it loads or is refused by name.
func FuzzTransitions(f *testing.F) {
	f.Add(formats["table"]["tra"])
	f.Add(formats["rows"]["tra"])
	f.Add("from to rate (1/h)\n\"all up\" down 2\n")
	f.Add("Title\n,up,down\nup,-2,2\ndown,6,\n")
	f.Add("Title\n\"From\";To;Rate (1/h);note\n0;2,0;\"0,5\";x\n;;\n1;0;5%\n")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := (files{"tra": text}).load(t); err != nil && !strings.Contains(err.Error(), "m.tra") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}
