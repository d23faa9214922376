package load_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/parser"
)

// files maps extensions to contents.
type files map[string]string

func (f files) with(extension, text string) files {
	changed := maps.Clone(f)
	changed[extension] = text
	return changed
}

func (f files) load(t testing.TB) (*models.Model, error) {
	dir, main := t.TempDir(), ""
	for extension, text := range f {
		path := filepath.Join(dir, "m."+extension)
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		if slices.Contains([]string{"tra", "tra.gz", "pexp", "drn", "sm"}, extension) {
			main = path
		}
	}
	return load.File(t.Context(), main, load.Options{MaxMemory: 1 << 25})
}

// One model in each format: two exits at rates 0.5 and 1.5 from a state that earns 3, each with an impulse of 1.
var (
	mrmc = files{
		"tra": "STATES 3\nTRANSITIONS 2\n1 2 0.5\n1 3 1.5\n", "lab": "#DECLARATION\nréussi\n#END\n2 réussi\n",
		"rew": "1 3\n", "rewi": "TRANSITIONS 2\n1 2 1\n1 3 1\n",
	}
	prism = files{
		"tra": "# Transitions (CTMC)\n3 2\n0 1 1/2 win\n0 2 1.5\n", "lab": "0=\"init\" 1=\"réussi\"\n0: 0\n1: 1\n",
		"sta":  "(x,b)\n0:(-1,false)\n1:(0,true)\n2:(7,false)\n",
		"srew": "# Reward structure \"cost\"\n3 1\n0 3\n", "trew": "# Reward structure \"cost\"\n3 2\n0 1 1\n0 2 1\n",
	}
	formats = map[string]files{
		"MRMC": mrmc, "PRISM": prism,
		"pexp": {"pexp": prism["tra"] + "\n# States\n" + prism["sta"] + "\n# Labels\n" + prism["lab"] +
			"\n# Reward structure \"cost\"\n# State rewards\n3 1\n0 3\n\n# Reward structure \"cost\"\n# Transition " +
			"rewards\n3 2\n0 1 1\n0 2 1\n"},
		"Storm": {"tra": "ctmc\n0 1 0.5\n0 2 1.5\n", "lab": "#DECLARATION\ninit réussi\n#END\n0 init\n1 réussi\n",
			"rew": "0 3\n", "rewi": "0 1 1\n0 2 1\n"},
		"DRN": {"drn": "@type: CTMC\n@parameters\n\n@reward_models\ncost\n@nr_states\n3\n@model\nstate 0 !2 [3] " +
			"init\n\taction 0 [1]\n\t\t1 : 0.5\n\t\t2 : 1.5\n" +
			"state 1 !1 [0] réussi\n\taction 0 [0]\n\t\t1 : 1\nstate 2 !1 [0]\n\taction 0 [0]\n\t\t2 : 1\n"},
		"table": {"tra": "from,to,rate,impulse\n1,2,0.5,1\n1,3,1.5,1\n", "lab": mrmc["lab"], "rew": mrmc["rew"]},
		"rows": prism.with("tra", "3 2\n0 1/2:1:win 1.5:2\n1\n2\n").with("trew", "3 2\n0 1:1 1:2\n").
			with("sta", "(x)\n0:(0) [ 2.0 ]\n1:(1) done (at last)\n2:(2)\n"),
		"language": {"sm": "ctmc\nmodule m\ns : [0..2];\n[] s=0 -> 0.5 : (s'=1) + 1.5 : " +
			"(s'=2);\nendmodule\nlabel \"réussi\" = s=1;\nrewards\ns=0 : 3;\n[] true : 1;\nendrewards\n"},
	}
)

func value(t testing.TB, model *models.Model, text string) float64 {
	t.Helper()
	formula, err := parser.Formula(text)
	if err != nil {
		t.Fatal(err)
	}
	results, err := checker.Check(t.Context(), model, formula, checker.Settings{Epsilon: 1e-10})
	if err != nil {
		t.Fatal(err)
	}
	return results[0].Value
}

func requireTheModel(t *testing.T, f files) {
	t.Helper()
	model, err := f.load(t)
	if err != nil {
		t.Fatal(err)
	}
	want := -math.Expm1(-2) / 4 // closed form: the budget leaves one unit of time
	if got := value(t, model, "P=?[F[0,5][0,4] réussi]"); !(math.Abs(got-want) < 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func replace(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }

func TestFormatsAsPeopleSaveThem(t *testing.T) {
	encode := func(encoder interface{ String(string) (string, error) }) func(string) string {
		return func(text string) string { encoded, _ := encoder.String(text); return encoded }
	}
	for how, save := range map[string]func(string) string{
		"plain":            replace(),
		"byte-order mark":  func(text string) string { return "\ufeff" + text },
		"UTF-16":           encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()),
		"UTF-16, unmarked": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder()),
		"Windows-1252":     encode(charmap.Windows1252.NewEncoder()),
		"decomposed":       replace("é", "e\u0301"),
		"CRLF":             replace("\n", "\r\n"),
		"CR":               replace("\n", "\r"),
		"blank lines":      replace("\n", " \n\n"),
		"tabs":             replace(" ", "\t"),
		"no-break spaces":  replace(" ", "\u00a0"),
		"no final newline": strings.TrimSpace,
		"keywords": replace("STATES", "States", "TRANSITIONS", "transitions", "#DECLARATION", "# declaration",
			"ctmc", "CTMC", "@type: CTMC", "@Type: ctmc"),
		"gzip": func(text string) string {
			var packed bytes.Buffer
			w := gzip.NewWriter(&packed)
			w.Write([]byte(text))
			w.Close()
			return packed.String()
		},
	} {
		for format, f := range formats {
			t.Run(format+", "+how, func(t *testing.T) {
				saved := files{}
				for extension, text := range f {
					saved[extension] = save(text)
				}
				requireTheModel(t, saved)
			})
		}
	}
	requireTheModel(t, mrmc.with("tra", "% by hand\nSTATES 3\nTRANSITIONS 2\n1 3 1,5 // later\n1 2 0,500\n"))
}

func TestUnnamedStructuresInDRNKeepTheirPlaces(t *testing.T) {
	for _, names := range []string{" cost ", " cost  "} { // as PRISM writes them, and as Storm does
		text := "@type: CTMC\n@reward_models\n" + names + "\n@nr_states\n1\n@model\nstate 0 [1, 2, 3]\n"
		model, err := files{"drn": text}.load(t)
		if err != nil {
			t.Fatal(err)
		}
		if got := value(t, model, `R{"cost"}=?[I=1]`); !(math.Abs(got-2) < 1e-9) {
			t.Errorf("%q: got %v, want 2", names, got)
		}
	}
}

func TestNamesInDRNHideNothingAfterThem(t *testing.T) {
	for _, name := range []string{`"x % 2"`, `"a #b"`, `"a // b"`, `"%"`, `"a  [b]"`, "two words"} {
		text := replace("[3] init", "[3] "+name+" init", "[0] réussi", "[0] "+name+" réussi",
			"action 0", "action "+name)(formats["DRN"]["drn"])
		requireTheModel(t, files{"drn": text})
	}
}

func TestVariablesComeFromTheStatesFile(t *testing.T) {
	model, err := prism.load(t)
	if err != nil {
		t.Fatal(err)
	}
	if got := value(t, model, "P=?[x<0 U x=7 & !b]"); !(math.Abs(got-0.75) < 1e-9) { // 1.5 out of 2
		t.Errorf("got %v, want 0.75", got)
	}
}

// A row of more than 64 transitions is searched through an index.
func TestImpulsesFindTheirTransitionsInALongRow(t *testing.T) {
	transitions := "ctmc\n"
	for to := 100; to > 0; to-- {
		transitions += fmt.Sprintf("0 %d 1\n", to)
	}
	model, err := files{"tra": transitions + "0 7 100\n", "rewi": "0 7 10\n0 100 4\n0 7 1\n"}.load(t)
	if err != nil {
		t.Fatal(err)
	}
	const want = (1*10 + 1*4 + 100*1) / 200.0 // each rate times its impulse, over the exit rate
	if got := value(t, model, `R=?[F "deadlock"]`); !(want-1e-9 < got && got < want+1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
}

var broken = []struct {
	files
	place, cause string
}{
	{mrmc.with("tra", "STATES 3\nTRANSITIONS 2\n1 2 -1\n1 3 1\n"), "m.tra:3", "negative"},
	{mrmc.with("tra", "STATES 3\nTRANSITIONS 2\n1 2 NaN\n1 3 1\n"), "m.tra:3", "NaN"},
	{mrmc.with("tra", "STATES 3\nTRANSITIONS 2\n1 2 1\n1 4 1\n"), "m.tra:4", "no state 4"},
	{mrmc.with("tra", "STATES 3\nTRANSITIONS 2\n1 2 1\n"), "m.tra:3", "cut short"},
	{mrmc.with("tra", "STATES 3\nTRANSITIONS 2\n1 2 1,500\n1 3 1\n"), "m.tra:3", "ambiguous"},
	{mrmc.with("tra", "STATES 2000000000\nTRANSITIONS 1\n1 2 1\n"), "m.tra:2", "cannot be right"},
	{mrmc.with("tra", "STATES 3\nTRANSITIONS 2000000000\n1 2 1\n"), "m.tra:3", "cut short"},
	{mrmc.with("tra", ""), "m.tra:1", "empty"},
	{mrmc.with("tra", "\x1f\x8b\x08\x00"), "m.tra", "gzip"},
	{mrmc.with("tra", "PK\x03\x04\x00\x00\n"), "m.tra:1", "not a text file"},
	{mrmc.with("lab", "#DECLARATION\na\n#END\n2 b\n"), "m.lab:4", "b"},
	{mrmc.with("rew", "1 -3\n"), "m.rew:1", "negative"},
	{mrmc.with("rewi", "2 1 1\n"), "m.rewi:1", "does not exist"},
	{prism.with("tra", "# Transitions (DTMC)\n3 2\n0 1 0.5\n0 2 0.5\n"), "m.tra:1", "DTMC"},
	{prism.with("sta", "(x)\n0:(1)\n1:(true)\n2:(3)\n"), "m.sta:3", "variable x"},
	{prism.with("tra", "3 2\n0 0.5:1 1.5\n"), "m.tra:2", "rate:target"},
	{files{"tra": "from,to,rate\n1,2,0,5\n"}, "m.tra:2", "needs quotes"},
	{files{"tra": "from,to,rate\n1,2\n"}, "m.tra:2", "rate is missing"},
	{files{"tra": "from,to,rate\n"}, "m.tra:1", "no rows"},
	{files{"tra": "from,to,probability\n1,2,1\n"}, "m.tra:1", "from,to,rate"},
	{files{"tra": "from;to;rate\n1;2;0,5\n2;1;1.500\n"}, "m.tra", "ambiguous"},
	{files{"tra": "from to rate hourly impulse\n1 2 1 5\n"}, "m.tra:2", "4 cells, but the table has 5"},
	{files{"tra": "from,to,rate\n1,2,1\n2,l,1\n"}, "m.tra:3", "every state a name"},
	{files{"tra": "from,to,rate\nl,2,1\n"}, "m.tra:2", "every state a name"},
	{files{"tra": "from,to,rate\na,#REF!,1\n"}, "m.tra:2", "cannot be the name"},
	{files{"tra": "from,to,rate\na,b,1\n", "rew": "c 1\n"}, "m.rew:1", `no state "c"`},
	{files{"tra": "from,to,rate\na,b,1\n", "lab": "#DECLARATION\na\n#END\nb a\n"}, "m.tra:2", "ambiguous"},
	{files{"tra": "a,b,2\nb,a,3\n"}, "m.tra:1", "unknown model format"},
	{files{"tra": "1,2,3\n2,0,1\n3,1,0\n"}, "m.tra:1", "unknown model format"},
	{files{"tra": ",a,b\na,-2,6\nb,2,-6\n"}, "m.tra:2", "diagonal"},
	{files{"tra": ",a,b\na,0.5,0.5\nb,1,0\n"}, "m.tra:2", "diagonal"},
	{files{"tra": ",a,b\na,,-2\nb,1,\n"}, "m.tra:2", "negative"},
	{files{"tra": ",a,b\na,,2\n"}, "m.tra:2", "no such row"},
	{files{"tra": ",a,b\na,,2\nc,1,\n"}, "m.tra:3", `no state "c"`},
	{files{"tra": ",a,b\na,,2\na,,2\n"}, "m.tra:3", "two rows"},
	{files{"tra": ",a,b\nc,,2\nb,1,\n"}, "m.tra:2", `no column for the row "c"`},
	{files{"tra": ",a,b\na,NaN,2\nb,1,\n"}, "m.tra:2", "NaN"},
	{files{"tra": ",a,b,note\na,,2,fine\n"}, "m.tra:2", `in the column "note"`},
	{files{"tra": "from,to,chance\na,b,1\n"}, "m.tra:1", "from,to,rate"},
	{files{"tra": ",a,a\na,,2\n"}, "m.tra:1", "two columns"},
	{files{"tra": "to\\from,a,b\na,,2\nb,1,\n"}, "m.tra:1", "transpose"},
	{files{"tra": "a b c\na 0 1 2\nb 1 2\n"}, "m.tra:3", "no cell can be empty"},
	{files{"drn": "@type: CTMC\n@nr_states\n1\n@model\nstate 0 \"a # init\n"}, "m.drn:5", "closing quote"},
	{files{"drn": "@type: MDP\n"}, "m.drn:1", "MDP"},
}

func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	for _, c := range broken {
		if _, err := c.load(t); err == nil || !strings.Contains(err.Error(), c.place+":") ||
			!strings.Contains(err.Error(), c.cause) {
			t.Errorf("got the error %v, want %s and %q", err, c.place, c.cause)
		}
	}
}

// Whatever one file holds, the model either loads and can be checked, or is refused by file name.
func FuzzFiles(f *testing.F) {
	for format, own := range formats {
		for extension, text := range own {
			f.Add(format, extension, text)
		}
	}
	for _, c := range broken {
		f.Add("MRMC", "tra", c.files["tra"])
	}
	f.Fuzz(func(t *testing.T, format, extension, text string) {
		if formats[format][extension] == "" {
			t.Skip()
		}
		model, err := formats[format].with(extension, text).load(t)
		if err != nil && !strings.Contains(err.Error(), "m.") {
			t.Errorf("the error names no file: %v", err)
		} else if err == nil && model.States() < 1000 {
			if got := value(t, model, "P=?[X true]"); !(0 <= got && got <= 1) {
				t.Errorf("got the probability %v", got)
			}
		}
	})
}
