package plot

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
)

// A page holds so many categories, and the colours tell so many bars of each apart.
const maxCategories, maxBarsEach = 40, 7

// A bar is one result, before the categories are in order.
type bar struct {
	category, series string
	result           checker.Result
}

// tornado draws the elasticities, largest first.
func tornado(l *layout) (*Figure, error) {
	var bars []bar
	label := "elasticity"
	if !l.named {
		label += " of " + title(l.records[0])
	}
	for _, r := range l.records {
		if !l.named {
			r.Name, r.Formula = "", "" // the axis has it
		}
		for _, x := range r.Results {
			state := ""
			if len(r.Results) > 1 {
				state = fmt.Sprintf("state %d", x.State+r.Origin)
			}
			bars = append(bars, bar{fmt.Sprint(r.Keys.Find("of")), l.name(r, len(r.Constants), state), x})
		}
	}
	return barChart(bars, label, Signed)
}

// occupancyBars draws the chances of the states, in their own order.
func occupancyBars(l *layout) (*Figure, error) {
	var bars []bar
	for _, r := range l.records {
		for _, x := range r.Results {
			bars = append(bars, bar{stateName(r, x), l.name(r, -1, ""), x})
		}
	}
	label, time := "probability", l.records[0].Keys[0].Value
	switch {
	case l.varies[len(l.varies)-1]:
	case time == math.Inf(1):
		label = "long-run probability"
	default:
		label += " at time " + tickLabel(time.(float64))
	}
	return barChart(bars, label, Amount)
}

func barChart(bars []bar, label string, kind Kind) (*Figure, error) {
	f, all := new(Figure), len(bars)
	bars = slices.DeleteFunc(bars, func(b bar) bool { return !b.result.HasValue || !finite(report.Interval(b.result)) })
	if len(bars) == 0 {
		return nil, errNothingFinite
	}
	f.omit(all-len(bars), "without a finite value")

	sizes, order := map[string]float64{}, map[string]int{}
	for i, b := range slices.Backward(bars) {
		sizes[b.category], order[b.category] = max(sizes[b.category], math.Abs(b.result.Value)), i
	}
	inOrder := func(a, b string) int { return order[a] - order[b] }
	f.Categories = slices.SortedFunc(maps.Keys(sizes), func(a, b string) int {
		return cmp.Or(cmp.Compare(sizes[b], sizes[a]), inOrder(a, b))
	})
	if len(f.Categories) > maxCategories {
		f.Warnings = append(f.Warnings,
			fmt.Sprintf("the plot has only the %d largest of %d rows", maxCategories, len(f.Categories)))
		f.Categories = f.Categories[:maxCategories]
	}
	if kind != Signed {
		slices.SortFunc(f.Categories, inOrder)
	}

	panel := f.panel(label, kind)
	for _, b := range bars {
		row := slices.Index(f.Categories, b.category)
		if row >= 0 {
			panel.add(b.series, Point{X: float64(row), Y: report.Interval(b.result)})
		}
	}
	if len(panel.Series) > maxBarsEach {
		return nil, fmt.Errorf("the plot would have more than the limit of %d bars in a row; "+
			"report fewer states or constants", maxBarsEach)
	}
	return f, nil
}
