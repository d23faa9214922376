package plot

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

func exactly(x float64) []checker.Result {
	return []checker.Result{{HasValue: true, Value: x, Lower: x, Upper: x}}
}

// swept returns the records of a formula at T = 1, 2, and so on.
func swept(formula, noun string, values ...float64) (records []report.Record) {
	for i, x := range values {
		constants := sweep.Point{report.Field("T", float64(i+1))}
		records = append(records, report.Record{Formula: formula, Noun: noun, Constants: constants, Results: exactly(x)})
	}
	return records
}

func figure(t *testing.T, records ...[]report.Record) *Figure {
	t.Helper()
	f, err := New(slices.Concat(records...))
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func saved(t *testing.T, f *Figure, name string, style Style) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := f.Save(path, style); err != nil {
		t.Fatal(err)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestTheScaleSuitsTheValues(t *testing.T) {
	for _, c := range []struct {
		noun   string
		values []float64
		want   Scale
	}{
		{"probability", []float64{0, 0.001, 0.4, 0.8, 1}, Linear},
		{"probability", []float64{0, 1e-9, 1e-7, 1e-5, 1e-3}, Log},
		{"probability", []float64{1, 0.99999, 0.9999, 0.999}, Nines},
		{"probability", []float64{0.95, 0.96, 0.97}, Linear},
		{"expected reward", []float64{0.99999, 0.9999, 0.999}, Linear},
		{"expected reward", []float64{1, 10, 100}, Log},
		{"value", []float64{-1, 1, 10, 100, 1000}, Linear},
	} {
		if got := scaleOfValues(figure(t, swept("f", c.noun, c.values...)).Panels[0]); got != c.want {
			t.Errorf("%s %v: got the %s scale, want %s", c.noun, c.values, got, c.want)
		}
	}
	for want, xs := range map[Scale][]float64{Log: {0.01, 0.1, 1, 10}, Linear: {1, 250, 500, 750, 1000}} {
		var points []Point
		for _, x := range xs {
			points = append(points, Point{X: x})
		}
		if got := scaleOfX(points); got != want {
			t.Errorf("the sweep %v: got the %s scale", xs, got)
		}
	}
}

func TestTicksStandAtTheirValues(t *testing.T) {
	for _, c := range []struct {
		scale       Scale
		from, to, x float64
		label       string
	}{
		{Log, 1e-9, 1, 1e-6, "10⁻⁶"}, {Log, 1, 100, 20, "20"}, {Log, 3, 4, 3.5, "3.5"},
		{Nines, 0.9, 0.99999, 0.999, "0.999"}, {Nines, 0.99, 1 - 1e-11, 1 - 1e-6, "1 − 10⁻⁶"},
		{Linear, -1, 1, -0.2, "−0.2"}, {Linear, 0, 1e-5, 2e-6, "2×10⁻⁶"},
	} {
		found := false
		for _, tick := range c.scale.ticks(c.scale.position(c.from), c.scale.position(c.to), 10) {
			found = found || tick.Label == c.label && math.Abs(tick.Value-c.scale.position(c.x)) < 1e-9
		}
		if !found {
			t.Errorf("%+v: no such tick", c)
		}
	}
}

func TestUnitsGetPanelsOfTheirOwn(t *testing.T) {
	f := figure(t, swept("P", "probability", 0, 1), swept(`R{"cost"}=?[S]`, "expected reward", 5, 9),
		swept("S", "long-run probability", 1, 0), swept(`R{"jobs"}=?[S]`, "expected reward", 1, 2))
	var labels []string
	for _, p := range f.Panels {
		labels = append(labels, p.Label)
	}
	if !slices.Equal(labels, []string{"probability", `expected reward "cost"`, `expected reward "jobs"`}) {
		t.Errorf("got the panels %q", labels)
	}
}

func TestAnAtomIsAJump(t *testing.T) {
	var records []report.Record
	for _, r := range []struct {
		key  string
		x, y float64
	}{{"at", 0, 0}, {"at", 1, 0.75}, {"at", 2, 1}, {"at", 1, 0.75}, {"atom", 1, 0.5}} {
		keys := sweep.Point{report.Field("time", 1.0), report.Field(r.key, r.x)}
		records = append(records, report.Record{Noun: "reward", Keys: keys, Results: exactly(r.y)})
	}
	at := func(x, y float64, limit bool) Point { return Point{x, interval.Point(y), limit} }
	want := []Point{at(0, 0, false), at(1, 0.25, true), at(1, 0.75, false), at(2, 1, false)}
	if got := figure(t, records).series()[0].Points; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestATornadoHasTheLargestFirst(t *testing.T) {
	var records []report.Record
	for name, x := range map[string]float64{"small": 0.1, "large": -2, "none": 0, "middle": 1} {
		records = append(records, report.Record{Formula: "f", Keys: sweep.Point{report.Field("of", name)}, Results: exactly(x)})
	}
	f := figure(t, records)
	if !slices.Equal(f.Categories, []string{"large", "middle", "small", "none"}) {
		t.Errorf("got the rows %q", f.Categories)
	}
	if !bytes.Contains(saved(t, f, "a.svg", Style{}), []byte(">elasticity of f<")) {
		t.Error("the axis does not name the query")
	}
}

func TestSVGShowsTextAsTyped(t *testing.T) {
	title := `<b>&amp;  100% ^2$ "漢" 😀`
	long := strings.Repeat("a long formula ", 30)
	content := saved(t, figure(t, swept(long, "value", 1, 2)), "a.svg", Style{Title: title, XLabel: "a\x00b"})
	var text string
	for decoder := xml.NewDecoder(bytes.NewReader(content)); decoder.InputOffset() < int64(len(content)); {
		token, err := decoder.Token()
		if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok {
			text += strings.Trim(string(data), "\n")
		}
	}
	for _, want := range []string{title, long, "a b"} {
		if !strings.Contains(text, want) {
			t.Errorf("the figure lacks %q", want)
		}
	}
}

func TestOnlyMissingGlyphsAreWarnedOf(t *testing.T) {
	for _, name := range []string{"a.png", "a.pdf"} {
		f := figure(t, swept("é ≤ ∧ ¬ 漢😀", "value", 1, 2))
		content := saved(t, f, name, Style{Width: 144, Height: 144})
		if len(f.Warnings) != 1 || !strings.Contains(f.Warnings[0], `"漢😀"`) {
			t.Errorf("%s: got the warnings %q", name, f.Warnings)
		}
		picture, err := png.DecodeConfig(bytes.NewReader(content))
		if name == "a.png" && (err != nil || picture.Width != 2*printDPI) {
			t.Errorf("two inches are %d pixels, with the error %v", picture.Width, err)
		}
	}
}

func TestExtremeValuesAreDrawnOrRefused(t *testing.T) {
	for _, values := range [][]float64{{0, 0}, {1, 1}, {1e-300, 1e300}, {-1e308, 1e308}, {5e-324, 1e-320}, {1 - 1e-16, 1 - 3e-16}} {
		for _, scale := range []Scale{Auto, Linear, Log, Nines} {
			f, path := figure(t, swept("f", "probability", values...)), filepath.Join(t.TempDir(), "a.svg")
			err := f.Save(path, Style{YScales: []Scale{scale}})
			content, _ := os.ReadFile(path)
			refused := err != nil && strings.Contains(err.Error(), "nothing to plot")
			if !refused && (err != nil || bytes.Contains(content, []byte("NaN"))) {
				t.Errorf("%v on the %s scale: got NaN or the error %v", values, scale, err)
			}
		}
	}
}
