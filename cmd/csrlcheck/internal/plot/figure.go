// Package plot draws results, in files and on terminals.
//
// New arranges records as a Figure, which is plain data. Save chooses its scales
// and draws it with gonum/plot.
package plot

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A Figure is some curves over one axis, or bars for some categories.
type Figure struct {
	// XLabel names the axis that the panels share.
	XLabel string
	// Categories is set for a bar chart. The X of a point is then an index into it.
	Categories []string
	// Panels keep apart the series whose units differ.
	Panels []*Panel
	// Warnings say what the figure leaves out.
	Warnings []string
}

// A Panel is the series that share an axis of values.
type Panel struct {
	Label  string
	Kind   Kind
	Series []*Series
}

// A Kind says what a panel's values are, which decides the scales that suit them.
type Kind int

// The kinds of value.
const (
	Amount Kind = iota
	Probability
	Distribution // a distribution function
	Atoms        // the chances of single values, with nothing between them
	Signed       // a change, which has a direction
)

// A Series is a curve with its error band, in rising order of X. Two points with the same X make a jump.
type Series struct {
	// Name is empty if the labels of the axes say it all.
	Name   string
	Points []Point
}

// A Point is finite.
type Point struct {
	X float64
	Y interval.Interval
	// Limit marks the value just before a jump, which the curve does not take.
	Limit bool
}

// maxSeries is the most curves that a legend can tell apart.
const maxSeries = 24

// panel returns the panel with a label, adding it if it is new.
func (f *Figure) panel(label string, kind Kind) *Panel {
	i := slices.IndexFunc(f.Panels, func(p *Panel) bool { return p.Label == label })
	if i < 0 {
		i, f.Panels = len(f.Panels), append(f.Panels, &Panel{Label: label, Kind: kind})
	}
	return f.Panels[i]
}

// add adds a point to the series with a name, which may be new.
func (p *Panel) add(name string, point Point) {
	i := slices.IndexFunc(p.Series, func(s *Series) bool { return s.Name == name })
	if i < 0 {
		i, p.Series = len(p.Series), append(p.Series, &Series{Name: name})
	}
	p.Series[i].Points = append(p.Series[i].Points, point)
}

// series lists those of all panels.
func (f *Figure) series() (all []*Series) {
	for _, p := range f.Panels {
		all = append(all, p.Series...)
	}
	return all
}

func points(series []*Series) (all []Point) {
	for _, s := range series {
		all = append(all, s.Points...)
	}
	return all
}

func finite(x interval.Interval) bool {
	return !math.IsInf(x.Upper-x.Lower, 0) && !math.IsInf(x.Value, 0)
}
