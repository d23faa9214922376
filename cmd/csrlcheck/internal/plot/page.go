package plot

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"math"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

const (
	defaultWidth = 16 * vg.Centimeter // the text of an A4 page
	// A figure is as high as its title, its legend, one axis, and its panels or rows.
	axisHeight, panelHeight, rowHeight = 3.5 * vg.Centimeter, 5 * vg.Centimeter, 5 * vg.Millimeter
	leastPanelHeight                   = 2 * vg.Centimeter
	margin                             = 2 * vg.Millimeter
	// The least room for a tick's label, along each axis.
	roomAcross, roomUp = 15 * vg.Millimeter, 7 * vg.Millimeter
)

// A page is a figure with its scales and sizes chosen.
type page struct {
	*Figure
	typesetter
	style         Style
	width, height vg.Length
	title         string
	titleStyle    text.Style
	legend        legend
	plots         [][]*gonum.Plot // in one column
	// hidden counts the points that each scale has no place for.
	hidden map[Scale]int
}

func newPage(f *Figure, style Style, anyGlyph bool) (*page, error) {
	p := &page{Figure: f, style: style, width: cmp.Or(style.Width, defaultWidth), hidden: map[Scale]int{}}
	p.anyGlyph, p.legend.width = anyGlyph, p.width-2*margin
	p.title, p.titleStyle = p.fit(style.Title, titleSize, p.width-2*margin)
	build, natural := p.addCurves, axisHeight+vg.Length(len(f.Panels))*panelHeight
	if f.Categories != nil {
		bars := float64(len(f.Categories)) * math.Sqrt(float64(len(f.series())))
		build, natural = p.addBars, axisHeight/2+vg.Length(bars+1)*rowHeight
	}
	// The axes need their lengths, which depend on the legend that building them makes.
	if err := build(natural); err != nil {
		return nil, err
	}
	around := 2*margin + p.titleHeight() + p.legend.height
	p.height = cmp.Or(style.Height, natural+around)
	if p.height-around < vg.Length(len(f.Panels))*leastPanelHeight {
		return nil, errors.New("the figure is too small for its title, legend and panels; give a larger --plot-size")
	}
	p.plots, p.legend, p.hidden = nil, legend{width: p.legend.width}, map[Scale]int{}
	return p, build(p.height - around)
}

func (p *page) titleHeight() vg.Length {
	if p.title == "" {
		return 0
	}
	return p.titleStyle.Height(p.title) + margin
}

// newPlot adds a panel with a grid.
func (p *page) newPlot() (*gonum.Plot, *plotter.Grid) {
	plot, grid := gonum.New(), plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	plot.Add(grid)
	for _, axis := range []*gonum.Axis{&plot.X, &plot.Y} {
		axis.Tick.Label.Font, axis.Tick.Label.Handler = textStyle(tickSize).Font, textStyle(tickSize).Handler
		axis.Tick.Length, axis.Label.Padding = 4, 4
	}
	p.plots = append(p.plots, []*gonum.Plot{plot})
	return plot, grid
}

// label names an axis of about the given length.
func (p *page) label(axis *gonum.Axis, typed string, length vg.Length) {
	var style text.Style
	axis.Label.Text, style = p.fit(typed, labelSize, length)
	axis.Label.TextStyle.Font, axis.Label.TextStyle.Handler = style.Font, style.Handler
}

// place returns the positions of the points that the scales can show.
func (p *page) place(s *Series, across, up Scale) (points []placed) {
	for _, at := range s.Points {
		switch {
		case !across.shows(interval.Point(at.X)):
			p.hidden[across]++
		case !up.shows(at.Y) && at.Limit:
		case !up.shows(at.Y):
			p.hidden[up]++
		default:
			points = append(points, placed{
				x: across.position(at.X), limit: at.Limit,
				y: up.position(at.Y.Value), lower: up.position(at.Y.Lower), upper: up.position(at.Y.Upper),
			})
		}
	}
	return points
}

// An extent is a range of positions.
type extent struct{ from, to float64 }

var nothing = extent{math.Inf(1), math.Inf(-1)}

func (e extent) with(from, to float64) extent { return extent{min(e.from, from), max(e.to, to)} }

// roomy widens a range of values a little, and to 0 or 1 if those are near.
func (e extent) roomy(scale Scale, kind Kind) extent {
	const share, near = 0.04, 0.25
	width := e.to - e.from
	if !(width > 1e-12*max(-e.from, e.to)) {
		width = cmp.Or(math.Abs(e.to), 1)
	}
	wide := extent{e.from - share*width, e.to + share*width}
	if scale != Linear {
		return wide
	}
	if 0 <= e.from && (e.from < near*width || kind == Atoms) {
		wide.from = 0
	}
	if (kind == Probability || kind == Distribution) && 1-e.to < near*width {
		wide.to = 1
	}
	return wide
}

// mark gives an axis its range, and as many ticks as there is room for.
func mark(axis *gonum.Axis, e extent, scale Scale, length, room vg.Length, across bool) {
	if e.from == e.to {
		e = e.roomy(scale, Signed)
	}
	axis.Min, axis.Max = e.from, e.to
	const most = 10
	count := min(max(int(length/room), 3), most)
	ticks := scale.ticks(e.from, e.to, count)
	for ; across && count > 2 && crowded(ticks, e, length); count-- {
		ticks = scale.ticks(e.from, e.to, count-1)
	}
	axis.Tick.Marker = gonum.ConstantTicks(ticks)
}

// crowded reports whether labels along a horizontal axis would touch.
func crowded(ticks []gonum.Tick, e extent, length vg.Length) bool {
	style := textStyle(tickSize)
	var last *gonum.Tick
	for i, tick := range ticks {
		if tick.IsMinor() {
			continue
		}
		if last != nil {
			distance := length * vg.Length(math.Abs(tick.Value-last.Value)/(e.to-e.from))
			if distance < (style.Width(tick.Label)+style.Width(last.Label))/2+tickSize {
				return true
			}
		}
		last = &ticks[i]
	}
	return false
}

func errNoPlace(scale Scale) error {
	return fmt.Errorf("there is nothing to plot: no result has a place on the %s scale", scale)
}

// addCurves builds the panels, which together have the given height.
func (p *page) addCurves(height vg.Length) error {
	const yAxisWidth, xAxisHeight = 2 * vg.Centimeter, vg.Centimeter
	across := p.style.XScale.or(scaleOfX(points(p.series())))
	width, each := p.width-yAxisWidth, (height-xAxisHeight)/vg.Length(len(p.Panels))
	xs, number := nothing, look(0)
	for i, panel := range p.Panels {
		plot, _ := p.newPlot()
		up, ys := p.style.yScale(i).or(scaleOfValues(panel)), nothing
		for _, s := range panel.Series {
			c := curve{look: number, points: p.place(s, across, up), stems: panel.Kind == Atoms}
			number++
			for _, at := range c.points {
				xs, ys = xs.with(at.x, at.x), ys.with(at.lower, at.upper)
			}
			if len(c.points) > 0 {
				plot.Add(c)
				p.legend.add(&p.typesetter, s.Name, c.sample)
			}
		}
		if ys == nothing && p.hidden[up] > 0 {
			return errNoPlace(up)
		} else if ys == nothing {
			return errNoPlace(across)
		}
		p.label(&plot.Y, p.style.yLabel(i, panel.Label), each)
		mark(&plot.Y, ys.roomy(up, panel.Kind), up, each, roomUp, false)
	}
	for _, row := range p.plots {
		mark(&row[0].X, xs, across, width, roomAcross, true)
	}
	p.label(&p.plots[len(p.plots)-1][0].X, cmp.Or(p.style.XLabel, p.XLabel), width)
	return nil
}

// addBars builds a chart whose values run across.
func (p *page) addBars(height vg.Length) error {
	panel := p.Panels[0]
	plot, grid := p.newPlot()
	grid.Horizontal.Color = nil
	scale, xs := p.style.XScale.or(scaleOfValues(panel)), nothing
	for i, s := range panel.Series {
		b := barSet{look: look(i), count: len(panel.Series), points: p.place(s, Linear, scale)}
		b.signed = panel.Kind == Signed && scale == Linear
		for _, at := range b.points {
			xs = xs.with(at.lower, at.upper)
		}
		plot.Add(b)
		p.legend.add(&p.typesetter, s.Name, b.sample)
	}
	switch {
	case xs == nothing:
		return errNoPlace(scale)
	case scale == Linear:
		xs = xs.with(0, 0)
	default:
		xs.from = math.Ceil(xs.from) - 1 // the shortest bar needs a length
	}
	var names gonum.ConstantTicks
	widest := vg.Length(0)
	for row, category := range p.Categories {
		name := wrap(p.clean(category), plot.Y.Tick.Label, p.width/2)
		names = append(names, gonum.Tick{Value: -float64(row), Label: name})
		widest = max(widest, plot.Y.Tick.Label.Width(name))
	}
	plot.Y.Min, plot.Y.Max, plot.Y.Tick.Marker = 0.5-float64(len(names)), 0.5, names
	plot.Y.Tick.Length, plot.Y.Width = 0, 0
	width := p.width - widest - 4*margin
	mark(&plot.X, xs.roomy(scale, Amount), scale, width, roomAcross, true)
	p.label(&plot.X, cmp.Or(p.style.XLabel, panel.Label), width)
	p.label(&plot.Y, p.style.yLabel(0, ""), height)
	return nil
}

func (p *page) draw(canvas vg.CanvasSizer) {
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Rectangle.Path())
	inner := draw.Crop(whole, margin, -margin, margin, -margin)
	p.titleStyle.XAlign, p.titleStyle.YAlign = text.XCenter, text.YTop
	inner.FillText(p.titleStyle, vg.Point{X: inner.Center().X, Y: inner.Max.Y}, p.title)
	p.legend.draw(inner)
	below := p.legend.height
	if below > 0 {
		below += margin
	}
	tiles := draw.Tiles{Rows: len(p.plots), Cols: 1, PadY: margin}
	for i, row := range gonum.Align(p.plots, tiles, draw.Crop(inner, 0, 0, below, -p.titleHeight())) {
		p.plots[i][0].BackgroundColor = nil
		p.plots[i][0].Draw(row[0])
	}
}
