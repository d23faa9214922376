package plot

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// Chart draws the figure in text, with a different mark for each curve.
func (f *Figure) Chart(out io.Writer) {
	const width, height, marks = 64, 12, "*o+x#@"
	left, right, bottom, top := math.Inf(1), math.Inf(-1), 0.0, 0.0
	for _, s := range f.Series {
		for _, p := range s.Points {
			left, right, top = min(left, p.X), max(right, p.X), max(top, p.Y.Value)
		}
	}
	if len(f.Series) > len(marks) || left == right || top == bottom {
		return
	}
	rows := make([][]byte, height)
	for i := range rows {
		rows[i] = slices.Repeat([]byte{' '}, width)
	}
	for i, s := range f.Series {
		for k := 1; k < len(s.Points); k++ {
			a, b := s.Points[k-1], s.Points[k]
			from, to := (a.X-left)/(right-left)*(width-1), (b.X-left)/(right-left)*(width-1)
			for column := math.Ceil(from); column <= to+1e-9 && from < to; column++ {
				y := a.Y.Value + (b.Y.Value-a.Y.Value)*(column-from)/(to-from)
				rows[min(max(int(math.Round((top-y)/(top-bottom)*(height-1))), 0), height-1)][int(column)] = marks[i]
			}
		}
	}
	fmt.Fprintf(out, "\n  %s\n", f.YLabel)
	for i, row := range rows {
		label := map[int]string{0: fmt.Sprintf("%.3g", top), height - 1: "0"}[i]
		fmt.Fprintf(out, "%9s |%s\n", label, strings.TrimRight(string(row), " "))
	}
	fmt.Fprintf(out, "%9s +%s\n%10s %-*.6g%*.6g\n%10s %s\n", "", strings.Repeat("-", width), "", width/2, left, width/2, right, "", f.XLabel)
	for i := 0; len(f.Series) > 1 && i < len(f.Series); i++ {
		fmt.Fprintf(out, "%10c %s\n", marks[i], f.Series[i].Name)
	}
}
