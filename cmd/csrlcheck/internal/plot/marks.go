package plot

import (
	"image/color"
	"slices"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours of Okabe and Ito (2008), which colour-blind readers can tell apart.
var colours = []color.NRGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

// Dashes and glyphs tell curves apart in grey print too. Their counts share no factor with that of the colours.
var (
	dashes = [][]vg.Length{nil, {6, 2}, {1.5, 1.5}, {6, 2, 1.5, 2}}
	glyphs = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{}}
)

// A look is the number of a series, which gives it its colour, dashes and glyph.
type look int

func (l look) colour() color.NRGBA { return colours[int(l)%len(colours)] }

func (l look) line() draw.LineStyle {
	return draw.LineStyle{Color: l.colour(), Width: 1.3, Dashes: dashes[int(l)%len(dashes)]}
}

func (l look) glyph() draw.GlyphStyle {
	return draw.GlyphStyle{Color: l.colour(), Radius: 2, Shape: glyphs[int(l)%len(glyphs)]}
}

// A placed point has its positions on the axes.
type placed struct {
	x, y, lower, upper float64
	limit              bool
}

// A curve is a series as a gonum plotter. Stems draws each point as a line from 0 instead.
type curve struct {
	look
	points []placed
	stems  bool
}

// maxGlyphs is the most points that are marked. More would hide the line.
const maxGlyphs = 30

func (c curve) marked() bool { return c.stems || len(c.points) <= maxGlyphs }

func (c curve) Plot(canvas draw.Canvas, p *gonum.Plot) {
	x, y := p.Transforms(&canvas)
	var line, band []vg.Point
	for _, at := range c.points {
		line = append(line, vg.Point{X: x(at.x), Y: y(at.y)})
		band = append(band, vg.Point{X: x(at.x), Y: y(at.upper)})
	}
	for _, at := range slices.Backward(c.points) {
		band = append(band, vg.Point{X: x(at.x), Y: y(at.lower)})
	}
	if !c.stems {
		pale := c.colour()
		pale.A = 60
		canvas.FillPolygon(pale, band)
		canvas.StrokeLines(c.line(), line)
	}
	for i, at := range c.points {
		if c.stems {
			canvas.StrokeLine2(c.line(), line[i].X, y(p.Y.Min), line[i].X, line[i].Y)
		}
		if c.marked() && !at.limit {
			canvas.DrawGlyphNoClip(c.glyph(), line[i])
		}
	}
}

// A barSet is one series of a bar chart, whose rows run downward from 0. It is number look of count.
type barSet struct {
	look
	count  int
	points []placed
	// signed colours each bar by its direction.
	signed bool
}

func (b barSet) Plot(canvas draw.Canvas, p *gonum.Plot) {
	const filled = 0.7 // of a row
	x, y := p.Transforms(&canvas)
	thin, thickness := draw.LineStyle{Color: color.Black, Width: 0.6}, filled/float64(b.count)
	base := x(p.X.Min)
	if p.X.Min < 0 && b.signed {
		base = x(0)
	}
	for _, at := range b.points {
		row := -at.x + filled/2 - thickness*float64(b.look)
		top, bottom, end := y(row), y(row-thickness), x(at.y)
		colour := b.colour()
		if b.signed && b.count == 1 && at.y > 0 {
			colour = colours[1]
		}
		corners := []vg.Point{{X: base, Y: top}, {X: end, Y: top}, {X: end, Y: bottom}, {X: base, Y: bottom}}
		canvas.FillPolygon(colour, corners)

		from, to, middle, quarter := x(at.lower), x(at.upper), (top+bottom)/2, (top-bottom)/4
		if to-from > thin.Width {
			canvas.StrokeLine2(thin, from, middle, to, middle)
			canvas.StrokeLine2(thin, from, middle-quarter, from, middle+quarter)
			canvas.StrokeLine2(thin, to, middle-quarter, to, middle+quarter)
		}
	}
	if b.signed {
		canvas.StrokeLine2(thin, base, canvas.Min.Y, base, canvas.Max.Y)
	}
}
