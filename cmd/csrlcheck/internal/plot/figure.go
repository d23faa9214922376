// Package plot draws results, in files and on terminals.
package plot

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
)

// A Figure is some curves over one axis.
type Figure struct {
	XLabel, YLabel string
	Series         []Series
	// Omitted counts the results that have no finite value to draw.
	Omitted int
}

// A Series is a curve with its error band, in rising order of X.
type Series struct {
	Name   string
	Points []Point
}

// A Point is finite.
type Point struct {
	X float64
	Y interval.Interval
}

// maxSeries is the most curves that a legend can tell apart.
const maxSeries = 24

// New draws records over the last of their constants and keys that varies. The
// others that vary, the formulas and the states tell the curves apart.
func New(records []report.Record) (*Figure, error) {
	records = forDrawing(records)
	if len(records) == 0 {
		return nil, errors.New("there is nothing to plot")
	}
	place := func(r report.Record) sweep.Point { return slices.Concat(r.Constants, r.Keys) }
	first, axis := place(records[0]), -1
	varies := make([]bool, len(first))
	for k, b := range first {
		varies[k] = slices.ContainsFunc(records, func(r report.Record) bool { return place(r)[k] != b })
		if _, numeric := b.Value.(float64); numeric && varies[k] {
			axis = k
		}
	}
	if axis < 0 {
		return nil, errors.New("a plot needs a range, such as --const T=0:10:100, or several values of --time, --work or --at")
	}
	f := &Figure{XLabel: first[axis].Name, YLabel: yLabel(records)}
	if f.XLabel == "at" && axis >= len(records[0].Constants) {
		f.XLabel = "x: " + records[0].Noun
	}
	several := slices.ContainsFunc(records, func(r report.Record) bool { return name(r) != name(records[0]) })
	for _, r := range records {
		for _, x := range r.Results {
			var parts []string
			for k, b := range place(r) {
				if varies[k] && k != axis && b.Name != "order" {
					parts = append(parts, b.String())
				}
			}
			if len(r.Results) > 1 {
				parts = append(parts, fmt.Sprintf("state %d", x.State+r.Origin))
			}
			if several || len(parts) == 0 {
				parts = slices.Insert(parts, 0, name(r))
			}
			f.add(strings.Join(parts, ", "), place(r)[axis].Value.(float64), x)
		}
		if len(f.Series) > maxSeries {
			return nil, fmt.Errorf("the plot would have more than the limit of %d curves; report fewer states or constants", maxSeries)
		}
	}
	if len(f.Series) == 0 {
		return nil, errors.New("there is nothing to plot: no result has a finite value")
	}
	for _, s := range f.Series {
		slices.SortStableFunc(s.Points, func(a, b Point) int { return int(math.Copysign(1, a.X-b.X)) })
	}
	return f, nil
}

func (f *Figure) add(name string, at float64, x checker.Result) {
	if !x.HasValue || math.IsInf(x.Upper-x.Lower, 0) || math.IsInf(x.Value, 0) || math.IsInf(at, 0) {
		f.Omitted++
		return
	}
	i := slices.IndexFunc(f.Series, func(s Series) bool { return s.Name == name })
	if i < 0 {
		i, f.Series = len(f.Series), append(f.Series, Series{Name: name})
	}
	f.Series[i].Points = append(f.Series[i].Points, Point{at, report.Interval(x)})
}

// forDrawing keeps one kind of number of a distribution. Of moments it keeps the
// mean, and turns the others into numbers of the same unit, unless they are normalized.
func forDrawing(records []report.Record) (kept []report.Record) {
	for i, r := range records {
		if len(r.Keys) > 0 && r.Keys[1].Name != records[0].Keys[1].Name {
			continue
		}
		if order, ok := r.Keys.Find("order").(int); ok && order > 1 && r.Keys.Find("normalized") == nil {
			r.Results, r.Name = slices.Clone(r.Results), fmt.Sprintf("%s^(1/%d)", r.Caption(), order)
			for k, x := range r.Results {
				y := interval.Pow(report.Interval(x), interval.Point(1/float64(order)))
				if order == 2 {
					y, _ = report.Deviation(report.Interval(records[i-1].Results[k]), report.Interval(x))
					r.Name = "standard deviation"
				}
				r.Results[k].Value, r.Results[k].Lower, r.Results[k].Upper = y.Value, y.Lower, y.Upper
			}
		}
		kept = append(kept, r)
	}
	return kept
}

func name(r report.Record) string {
	switch {
	case r.Name != "":
		return r.Name
	case r.Formula != "":
		return r.Formula
	case r.Keys[1].Name == "order":
		return r.Caption()
	}
	return r.Noun
}

func yLabel(records []report.Record) string {
	r := records[0]
	switch {
	case r.Formula != "" && slices.ContainsFunc(records, func(other report.Record) bool { return other.Noun != r.Noun }):
		return "value"
	case r.Formula != "" || r.Keys[1].Name == "order" || r.Keys[1].Name == "quantile":
		return r.Noun
	}
	if slices.ContainsFunc(records, func(other report.Record) bool { return other.Keys[1] != r.Keys[1] }) {
		r.Keys = slices.Clone(r.Keys)
		r.Keys[1].Value = "x"
	}
	return r.Caption()
}
