package plot

import (
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A legend sets its entries like words, in as many rows as they need.
type legend struct {
	width, height vg.Length
	entries       []entry
	// The current row starts at top, and is filled up to right. Widest is the longest row.
	top, right, widest vg.Length
}

type entry struct {
	name  string
	style text.Style
	// The corner is at the top left, and counts downward.
	corner vg.Point
	sample func(c *draw.Canvas, from, to vg.Point)
}

// The lengths in a legend, in points.
const sampleWidth, sampleGap, entryGap, rowGap = 22, 4, 14, 3

func (l *legend) add(t *typesetter, name string, sample func(c *draw.Canvas, from, to vg.Point)) {
	if name == "" {
		return
	}
	e := entry{sample: sample}
	e.name, e.style = t.fit(name, tickSize, l.width-sampleWidth-sampleGap)
	width := sampleWidth + sampleGap + e.style.Width(e.name)
	if l.right > 0 && l.right+width > l.width {
		l.top, l.right = l.height, 0
	}
	e.corner = vg.Point{X: l.right, Y: l.top}
	l.entries, l.widest = append(l.entries, e), max(l.widest, l.right+width)
	l.right += width + entryGap
	l.height = max(l.height, l.top+e.style.Height(e.name)+rowGap)
}

// draw centres the legend at the bottom of a canvas.
func (l *legend) draw(c draw.Canvas) {
	left, top := c.Center().X-l.widest/2, c.Min.Y+l.height-rowGap
	for _, e := range l.entries {
		x, middle := left+e.corner.X, top-e.corner.Y-e.style.Height(e.name)/2
		e.sample(&c, vg.Point{X: x, Y: middle}, vg.Point{X: x + sampleWidth, Y: middle})
		e.style.YAlign = text.YCenter
		c.FillText(e.style, vg.Point{X: x + sampleWidth + sampleGap, Y: middle}, e.name)
	}
}

func (c curve) sample(canvas *draw.Canvas, from, to vg.Point) {
	canvas.StrokeLines(c.line(), []vg.Point{from, to})
	if c.marked() {
		canvas.DrawGlyphNoClip(c.glyph(), from.Add(to).Scale(0.5))
	}
}

func (b barSet) sample(canvas *draw.Canvas, from, to vg.Point) {
	canvas.StrokeLines(draw.LineStyle{Color: b.colour(), Width: 6}, []vg.Point{from, to})
}
