package plot

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// The size of a chart in characters, and a mark for each curve.
const chartWidth, chartHeight, chartMarks = 64, 12, "*o+x#@"

// Chart draws the first panel in text, if it has enough points and few enough curves.
func (f *Figure) Chart(out io.Writer) {
	const fewestPoints = 5
	panel := f.Panels[0]
	xs, top := nothing, 0.0
	for _, p := range points(panel.Series) {
		xs, top = xs.with(p.X, p.X), max(top, p.Y.Value)
	}
	flat := xs.from == xs.to || top == 0
	if flat || len(panel.Series) > len(chartMarks) || len(panel.Series[0].Points) < fewestPoints {
		return
	}
	rows := make([][]byte, chartHeight)
	for i := range rows {
		rows[i] = slices.Repeat([]byte{' '}, chartWidth)
	}
	column := func(p Point) float64 { return (p.X - xs.from) / (xs.to - xs.from) * (chartWidth - 1) }
	for i, s := range panel.Series {
		for k := 1; k < len(s.Points); k++ {
			a, b := s.Points[k-1], s.Points[k]
			from, to := column(a), column(b)
			for x := math.Ceil(from); x <= to+1e-9 && from < to; x++ {
				y := a.Y.Value + (b.Y.Value-a.Y.Value)*(x-from)/(to-from)
				row := int(math.Round((1 - y/top) * (chartHeight - 1)))
				rows[min(max(row, 0), chartHeight-1)][int(x)] = chartMarks[i]
			}
		}
	}
	fmt.Fprintf(out, "\n  %s\n", strings.ReplaceAll(panel.Label, "≤", "<="))
	for i, row := range rows {
		label := map[int]string{0: fmt.Sprintf("%.3g", top), chartHeight - 1: "0"}[i]
		fmt.Fprintf(out, "%9s |%s\n", label, strings.TrimRight(string(row), " "))
	}
	fmt.Fprintf(out, "%9s +%s\n", "", strings.Repeat("-", chartWidth))
	fmt.Fprintf(out, "%10s %-*.6g%*.6g\n", "", chartWidth/2, xs.from, chartWidth/2, xs.to)
	fmt.Fprintf(out, "%10s %s\n", "", f.XLabel)
	for i := 0; len(panel.Series) > 1 && i < len(panel.Series); i++ {
		fmt.Fprintf(out, "%10c %s\n", chartMarks[i], panel.Series[i].Name)
	}
}
