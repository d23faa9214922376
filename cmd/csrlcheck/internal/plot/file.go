package plot

import (
	"bufio"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// The colours of Okabe and Ito (2008), which colour-blind readers can tell apart.
var colours = []color.NRGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}}

// Format returns the kind of figure that a file name asks for.
func Format(path string) (string, error) {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if !slices.Contains([]string{"svg", "png", "pdf"}, format) {
		return "", fmt.Errorf("%s: a plot's name must end in .svg, .png or .pdf", path)
	}
	return format, nil
}

// printable keeps a label short, and free of what no font or XML file can hold.
func printable(text string) string {
	runes := []rune(strings.Map(func(c rune) rune {
		if unicode.IsPrint(c) {
			return c
		}
		return ' '
	}, text))
	if len(runes) > 90 {
		runes = append(runes[:87], []rune("...")...)
	}
	return string(runes)
}

// ticks marks round numbers, or the ends of a range too narrow to have any.
func ticks(from, to float64) (marks []gonum.Tick) {
	points := []float64{from, to}
	if to-from > 1e-9*max(-from, to, 1e-290) && !math.IsInf(to-from, 0) {
		points = sweep.RoundPoints(from, to, 10)
	}
	for _, x := range points {
		if from <= x && x <= to {
			marks = append(marks, gonum.Tick{Value: x, Label: sweep.Spell(x)})
		}
	}
	return marks
}

// Save writes the figure, with its legend below the axes.
func (f *Figure) Save(path string) error {
	format, err := Format(path)
	if err != nil {
		return err
	}
	p, legend := gonum.New(), gonum.NewLegend()
	p.X.Label.Text, p.Y.Label.Text = printable(f.XLabel), printable(f.YLabel)
	p.X.Tick.Marker, p.Y.Tick.Marker = gonum.TickerFunc(ticks), gonum.TickerFunc(ticks)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	for i, s := range f.Series {
		var values, outline plotter.XYs
		for _, point := range s.Points {
			values, outline = append(values, plotter.XY{X: point.X, Y: point.Y.Value}), append(outline, plotter.XY{X: point.X, Y: point.Y.Upper})
		}
		for _, point := range slices.Backward(s.Points) {
			outline = append(outline, plotter.XY{X: point.X, Y: point.Y.Lower})
		}
		band, err := plotter.NewPolygon(outline)
		if err != nil {
			return err
		}
		line, marks, err := plotter.NewLinePoints(values)
		if err != nil {
			return err
		}
		colour := colours[i%len(colours)]
		line.Color, line.Width, line.Dashes = colour, vg.Points(1.5), plotutil.Dashes(i/len(colours))
		marks.Color, marks.Shape, marks.Radius = colour, draw.CircleGlyph{}, vg.Points(2)
		colour.A = 60
		band.Color, band.LineStyle.Width = colour, 0
		if p.Add(band, line); len(values) <= 30 {
			p.Add(marks)
		}
		legend.Add(printable(s.Name), band, line)
	}
	legend.Left, legend.Top, legend.XOffs, legend.Padding = true, true, vg.Points(40), vg.Points(2)
	const width, height, margin = 18 * vg.Centimeter, 10 * vg.Centimeter, 3 * vg.Millimeter
	below := legend.Rectangle(draw.Canvas{}).Size().Y + 2*margin
	canvas, err := draw.NewFormattedCanvas(width, height+below, format)
	if err != nil {
		return err
	}
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Rectangle.Path())
	p.Draw(draw.Crop(whole, margin, -2*margin, below, -margin))
	legend.Draw(draw.Crop(whole, 0, 0, 0, -height-margin/2))
	return textio.WriteFile(path, func(w *bufio.Writer) error { _, err := canvas.WriteTo(w); return err })
}
