package plot

import (
	"image"
	"image/color"
	"io"
	"math"
	"math/cmplx"

	"codeberg.org/go-fonts/dejavu/dejavusans"
	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// A pdfCanvas writes Unicode text, where gonum's own takes only Windows-1252.
// It has what this package's figures need: no images, and the same scale on both axes.
type pdfCanvas struct {
	doc           *fpdf.Fpdf
	width, height vg.Length
	pen
	saved []pen
}

// A pen is the state that Push saves. A point p is drawn at turn·p + shift.
type pen struct {
	turn, shift complex128
	colour      color.NRGBA
	lineWidth   vg.Length
	dashes      []float64
}

const pdfFont = "DejaVuSans"

func newPDF(width, height vg.Length) *pdfCanvas {
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: width.Points(), Ht: height.Points()}})
	doc.AddUTF8FontFromBytes(pdfFont, "", dejavusans.TTF)
	doc.AddPage()
	black := pen{turn: 1, colour: color.NRGBA{A: 255}, lineWidth: 1}
	return &pdfCanvas{doc: doc, width: width, height: height, pen: black}
}

func asComplex(p vg.Point) complex128 { return complex(p.X.Points(), p.Y.Points()) }

func (c *pdfCanvas) Size() (width, height vg.Length)     { return c.width, c.height }
func (c *pdfCanvas) SetLineWidth(width vg.Length)        { c.lineWidth = width }
func (c *pdfCanvas) Rotate(angle float64)                { c.turn *= cmplx.Rect(1, angle) }
func (c *pdfCanvas) Translate(by vg.Point)               { c.shift += c.turn * asComplex(by) }
func (c *pdfCanvas) Scale(factor, _ float64)             { c.turn *= complex(factor, 0) }
func (c *pdfCanvas) Push()                               { c.saved = append(c.saved, c.pen) }
func (c *pdfCanvas) DrawImage(vg.Rectangle, image.Image) { c.doc.SetErrorf("a figure has no images") }

func (c *pdfCanvas) Pop() {
	last := len(c.saved) - 1
	c.pen, c.saved = c.saved[last], c.saved[:last]
}

func (c *pdfCanvas) SetLineDash(pattern []vg.Length, _ vg.Length) {
	c.dashes = nil
	for _, length := range pattern {
		c.dashes = append(c.dashes, length.Points())
	}
}

func (c *pdfCanvas) SetColor(colour color.Color) {
	if colour == nil {
		colour = color.Black
	}
	c.colour = color.NRGBAModel.Convert(colour).(color.NRGBA)
}

// at returns the place of a point on the page, where y runs downward.
func (c *pdfCanvas) at(p complex128) (x, y float64) {
	p = c.turn*p + c.shift
	return real(p), c.height.Points() - imag(p)
}

// ink sets the opacity, and passes the colour to one of the document's setters.
func (c *pdfCanvas) ink(set func(r, g, b int)) {
	c.doc.SetAlpha(float64(c.colour.A)/255, "Normal")
	set(int(c.colour.R), int(c.colour.G), int(c.colour.B))
}

func (c *pdfCanvas) Stroke(path vg.Path) {
	if c.lineWidth <= 0 {
		return
	}
	c.ink(c.doc.SetDrawColor)
	c.doc.SetLineWidth(c.lineWidth.Points())
	c.doc.SetDashPattern(c.dashes, 0)
	c.trace(path, "D")
}

func (c *pdfCanvas) Fill(path vg.Path) {
	c.ink(c.doc.SetFillColor)
	c.trace(path, "F")
}

func (c *pdfCanvas) trace(path vg.Path, style string) {
	const chords = 24 // of an arc, which is never larger than a glyph
	for _, step := range path {
		switch step.Type {
		case vg.MoveComp:
			c.doc.MoveTo(c.at(asComplex(step.Pos)))
		case vg.LineComp:
			c.doc.LineTo(c.at(asComplex(step.Pos)))
		case vg.ArcComp:
			for k := range chords + 1 {
				angle := step.Start + step.Angle*float64(k)/chords
				c.doc.LineTo(c.at(asComplex(step.Pos) + cmplx.Rect(step.Radius.Points(), angle)))
			}
		case vg.CloseComp:
			c.doc.ClosePath()
		default:
			c.doc.SetErrorf("a figure has no Bézier curves")
		}
	}
	c.doc.DrawPath(style)
}

func (c *pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	x, y := c.at(asComplex(at))
	c.ink(c.doc.SetTextColor)
	c.doc.SetFont(pdfFont, "", face.Font.Size.Points())
	c.doc.TransformBegin()
	c.doc.TransformRotate(cmplx.Phase(c.turn)*180/math.Pi, x, y)
	c.doc.Text(x, y, text)
	c.doc.TransformEnd()
}

// WriteTo does not count the bytes.
func (c *pdfCanvas) WriteTo(w io.Writer) (int64, error) { return 0, c.doc.Output(w) }
