package load_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/models/load"
)

func TestTablesAsSpreadsheetsSaveThem(t *testing.T) {
	for _, table := range []string{
		"sep=;\nPump 2, rates\n\nFrom;To;Rate (1/h);Impulse\n1;2;0,5;1\n;;;\n1;3;1,5;1\n",
		"\"rate\",\"source state\",\"target state\",note,impulse,\n\"0,5\",1,2,\"a, b\",1,\n\"1,5\",1,3,,1,\n",
		",from,to,rate,impulse\n0,1.0,2.0,50%,1\n1,1.0,3.0,1.5E+00,1\n2,2.0,3.0,0,\n",
		"from to rate impulse\n1 2 1/2 1\n1 3 1.5 1\n",
		"from to rate (1/h) impulse\n1 2 1/2 1\n1 3 1.5 1\n",
		"from to rate [per hour] impulse (EUR) note\n1 2 1/2 1\n1 3 1.5 1 x\n",
		"from to rate per hour impulse\n1 2 1/2 1\n1 3 1.5 1\n",
		"\"from state\" \"to state\" \"rate in 1/h\" impulse\n1 2 1/2 1\n1 3 1.5 1\n",
	} {
		requireTheModel(t, formats["table"].with("tra", table))
	}
}

func TestNamedStatesTakeCompanionsByNameOrNumber(t *testing.T) {
	const list = "from to rate\n\"at work\" réussi 0.5\n\"at work\" raté 1.5\n"
	requireTheModel(t, files{"tra": list, "rew": mrmc["rew"], "rewi": mrmc["rewi"], "lab": mrmc["lab"]})
	requireTheModel(t, files{"tra": list, "rew": "\"at work\" 3\n", "rewi": "\"at work\" réussi 1\n1 raté 1\n"})
	requireTheModel(t, files{
		"tra": ",2,1,0\n2,,0.5,1.5\n1\n0\n", "rew": "2 3\n", "rewi": "2 1 1\n2 0 1\n",
		"lab": "#DECLARATION\nréussi\n#END\n1 réussi\n",
	})
}

// A machine starts up, fails at rate 2 and is mended at rate 6. By the closed form
// of a chain with two states, it is down at time t with the chance (1 - exp(-8t))/4.
func TestNamedAndSquareTables(t *testing.T) {
	for _, table := range []string{
		"from,to,rate\nup,down,2\ndown,up,6\n",
		"to;from;rate\ndown;all up;1,5\ndown;all up;0,5\nall up;down;6\n",
		"from,to,rate\ndown,init,6\ninit,down,2\n",
		",up,down\nup,-2,2\ndown,6,-6\n",
		",up,down\nup,,2\ndown,6\n",
		"Rates of up and down\n\nfrom \\ to;up;down;\n;;;\nup;0;2,0;\ndown;6;−6,0;\n",
		"States\tup\tdown\nup\t-\t2\ndown\t6\t(6)\n",
		"     up down\nup   -2  2\ndown  6 -6\n",
		",,\"up, running\",down\n,down,6,\n,\"up, running\",,2\n",
		",UP,DOWN\nup,-2,2\ndown,6,-6\n",
		",0,down\n0,-2,2\ndown,6,-6\n",
	} {
		model, err := files{"tra": table}.load(t)
		if err != nil {
			t.Errorf("%q: %v", table, err)
			continue
		}
		if got, want := value(t, model, `P=?[F=0.1 "down"]`), -math.Expm1(-0.8)/4; !(math.Abs(got-want) < 1e-9) {
			t.Errorf("%q: got %v, want %v", table, got, want)
		}
	}
}

func write(t *testing.T, name, text string) (path string) {
	path = filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSuspectFilesGetAWarning(t *testing.T) {
	const byPRISM = "// Exported by prism\n@type: CTMC\n@reward_models\n"
	for text, want := range map[string]string{
		"from,to,rate\nup,down,2\nDown,up,6\n":                   `"down" and "Down" are read as two states`,
		",a,b,c\na,-0.667,0.333,0.333\nb\nc\n":                   "may have been rounded",
		"from,to,rate\nup,down,2\ndwon,up,6\n":                   `leads to the state "dwon"`,
		",a,b\nb,1,\na,,1\n":                                     "the columns give the order",
		",2,1\n2,,1\n1,1,\n":                                     `named "2" has the number 1`,
		byPRISM + "a\n@nr_states\n1\n@model\nstate 0 [1]\n":      "the impulse of one of them;",
		byPRISM + "b a\n@nr_states\n1\n@model\nstate 0 [1, 2]\n": "in reverse",
		byPRISM + "\n@nr_states\n1\n@model\nstate 0\n":           "",
		"// Exported by storm\n" + formats["DRN"]["drn"]:         "",
		",0,1\n0,-1,1\n1,1,-1\n":                                 "",
	} {
		got := ""
		_, err := load.File(t.Context(), write(t, "m.txt", text), load.Options{Warn: func(message string) { got += message }})
		if err != nil || !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%q: got %v and the warnings %q, want %q", text, err, got, want)
		}
	}
}
