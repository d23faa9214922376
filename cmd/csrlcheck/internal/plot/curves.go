package plot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

var errNothingFinite = errors.New("there is nothing to plot: no result has a finite value")

// New draws records over the last of their constants and keys that varies. The
// others that vary, the formulas and the states tell the curves apart. Elasticities,
// and the chances of states at one time, become bars.
func New(records []report.Record) (*Figure, error) {
	records, atoms := forDrawing(records)
	if len(records) == 0 {
		return nil, errors.New("there is nothing to plot")
	}
	l := newLayout(records)
	switch {
	case records[0].Keys.Find("of") != nil:
		return tornado(l)
	case l.axis < 0 && isOccupancy(records[0]):
		return occupancyBars(l)
	case l.axis < 0:
		return nil, errors.New("a plot needs a range, such as --const T=0:10:100, " +
			"or several values of --time, --work or --at")
	}
	return curves(l, atoms)
}

// A layout says which constants and keys tell records apart.
type layout struct {
	records []report.Record
	varies  []bool
	// axis is the index in place of the last that has several finite values, or -1.
	axis int
	// named says that the records differ in their formulas, or in the order of a moment.
	named bool
}

func place(r report.Record) sweep.Point { return slices.Concat(r.Constants, r.Keys) }

func newLayout(records []report.Record) *layout {
	l := &layout{records: records, axis: -1}
	for k := range place(records[0]) {
		values, numbers := map[any]bool{}, map[float64]bool{}
		for _, r := range records {
			value := place(r)[k].Value
			values[value] = true
			if x, ok := value.(float64); ok && !math.IsInf(x, 0) {
				numbers[x] = true
			}
		}
		l.varies = append(l.varies, len(values) > 1)
		if len(numbers) > 1 {
			l.axis = k
		}
	}
	l.named = slices.ContainsFunc(records, func(r report.Record) bool { return title(r) != title(records[0]) })
	return l
}

// name lists what sets a record apart, other than the constant or key at skip, and then the state if that is given.
func (l *layout) name(r report.Record, skip int, state string) string {
	var parts []string
	for k, b := range place(r) {
		switch {
		case !l.varies[k] || k == skip || b.Name == "order":
		case b == report.Field("time", math.Inf(1)):
			parts = append(parts, "long run")
		default:
			parts = append(parts, b.String())
		}
	}
	if state != "" {
		parts = append(parts, state)
	}
	if l.named || len(parts) == 0 && title(r) != "" {
		parts = slices.Insert(parts, 0, title(r))
	}
	return strings.Join(parts, ", ")
}

// stateName is empty where a record has one state only.
func stateName(r report.Record, x checker.Result) string {
	switch {
	case isOccupancy(r) && len(x.Variables) > 0:
		return report.Valuation(x)
	case len(r.Results) > 1 || isOccupancy(r):
		return fmt.Sprintf("state %d", x.State+r.Origin)
	}
	return ""
}

func curves(l *layout, atoms map[string]report.Record) (*Figure, error) {
	first := l.records[0]
	f := &Figure{XLabel: place(first)[l.axis].Name}
	if l.axis >= len(first.Constants) && (f.XLabel == "at" || f.XLabel == "atom") {
		f.XLabel = first.Noun + " x"
	}
	omitted := 0
	for _, r := range l.records {
		at := place(r)[l.axis].Value.(float64)
		for i, x := range r.Results {
			if !x.HasValue || !finite(report.Interval(x)) || math.IsInf(at, 0) {
				omitted++
				continue
			}
			panel, name := f.panel(l.values(r)), l.name(r, l.axis, stateName(r, x))
			if atom, ok := atoms[pointKey(r)]; ok && place(r)[l.axis].Name == "at" {
				panel.add(name, Point{X: at, Y: before(r, x, atom.Results[i]), Limit: true})
			}
			panel.add(name, Point{X: at, Y: report.Interval(x)})
			if len(f.series()) > maxSeries {
				return nil, fmt.Errorf("the plot would have more than the limit of %d curves; "+
					"report fewer states or constants", maxSeries)
			}
		}
	}
	if len(f.Panels) == 0 {
		return nil, errNothingFinite
	}
	f.omit(omitted, "without a finite value")
	for _, s := range f.series() {
		slices.SortStableFunc(s.Points, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
	}
	return f, nil
}

func (f *Figure) omit(results int, why string) {
	if results > 0 {
		f.Warnings = append(f.Warnings, fmt.Sprintf("the plot leaves out %s %s", report.Count(results, "result"), why))
	}
}

// before returns the value of a distribution just before an atom.
func before(r report.Record, at, atom checker.Result) interval.Interval {
	if r.Keys.Find("tail") != nil {
		return interval.Clamp(interval.Add(report.Interval(at), report.Interval(atom)), 0, 1)
	}
	return interval.Clamp(interval.Sub(report.Interval(at), report.Interval(atom)), 0, 1)
}

// part returns the key that says which number of a dist or moments a record holds, or "".
func part(r report.Record) string {
	if r.Formula != "" || len(r.Keys) < 2 {
		return ""
	}
	return r.Keys[1].Name
}

func isOccupancy(r report.Record) bool { return r.Formula == "" && len(r.Keys) == 1 }

// pointKey is the same for an atom and the distribution's value there.
func pointKey(r report.Record) string {
	if part(r) == "" {
		return ""
	}
	return fmt.Sprint(r.Constants, r.Keys[0], r.Keys[1].Value)
}

// forDrawing keeps one kind of number of a distribution, each once, and returns its atoms apart. Of moments
// it keeps the mean, and turns the others into numbers of the same unit, unless they are normalized.
func forDrawing(records []report.Record) (kept []report.Record, atoms map[string]report.Record) {
	atoms = map[string]report.Record{}
	seen := map[string]bool{}
	for i, r := range records {
		if part(r) != part(records[0]) {
			if part(r) == "atom" {
				atoms[pointKey(r)] = r
			}
			continue
		}
		if part(r) == "at" && seen[pointKey(r)] {
			continue
		}
		seen[pointKey(r)] = true
		order, _ := r.Keys.Find("order").(int)
		if order > 1 && r.Keys.Find("normalized") == nil {
			r = rooted(r, records[i-1], order)
		}
		// The best point of an optimum is a result, and no axis.
		if r.Keys.Find("minimize") != nil || r.Keys.Find("maximize") != nil {
			r.Constants = r.Constants[:max(len(r.Constants)-1, 0)]
		}
		kept = append(kept, r)
	}
	return kept, atoms
}

// rooted turns the second moment into the standard deviation, and a higher one into its root.
func rooted(r, previous report.Record, order int) report.Record {
	r.Results, r.Name = slices.Clone(r.Results), fmt.Sprintf("%s^(1/%d)", r.Caption(), order)
	for k, x := range r.Results {
		y := interval.Pow(report.Interval(x), interval.Point(1/float64(order)))
		if order == 2 {
			y, _ = report.Deviation(report.Interval(previous.Results[k]), report.Interval(x))
			r.Name = "standard deviation"
		}
		r.Results[k].Value, r.Results[k].Lower, r.Results[k].Upper = y.Value, y.Lower, y.Upper
	}
	return r
}

// title names the formula or the moment of a record.
func title(r report.Record) string {
	if part(r) == "order" {
		return cmp.Or(r.Name, r.Caption())
	}
	return cmp.Or(r.Name, r.Formula)
}

var rewardName = regexp.MustCompile(`^\s*R\s*\{\s*("[^"]*")`)

// values returns the label and the kind of a record's panel. Each reward structure has a unit of its own.
func (l *layout) values(r report.Record) (string, Kind) {
	switch part(r) {
	case "at", "atom":
		if l.varies[len(r.Constants)+1] {
			r.Keys = slices.Clone(r.Keys)
			r.Keys[1].Value = "x"
		}
		label := strings.Replace(r.Caption(), "<=", "≤", 1)
		switch {
		case part(r) == "atom":
			return label, Atoms
		case r.Keys.Find("tail") != nil:
			return label, Probability
		}
		return label, Distribution
	case "order", "quantile":
		return r.Noun, Amount
	}
	if isProbability(r) {
		if slices.ContainsFunc(l.records, func(o report.Record) bool { return isProbability(o) && o.Noun != r.Noun }) {
			return "probability", Probability
		}
		return r.Noun, Probability
	}
	if match := rewardName.FindStringSubmatch(r.Formula); match != nil && r.Noun == "expected reward" {
		return r.Noun + " " + match[1], Amount
	}
	return r.Noun, Amount
}

func isProbability(r report.Record) bool {
	return r.Noun == "probability" || r.Noun == "long-run probability"
}
