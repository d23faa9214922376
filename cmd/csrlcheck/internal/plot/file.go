package plot

import (
	"bufio"
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// Format returns the kind of figure that a file name asks for.
func Format(path string) (string, error) {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if !slices.Contains([]string{"svg", "png", "pdf"}, format) {
		return "", fmt.Errorf("%s: a plot's name must end in .svg, .png or .pdf", path)
	}
	return format, nil
}

// printDPI is what journals ask of a picture.
const printDPI = 300

// svgText keeps the spaces in a label, and names fonts of like widths for a viewer that lacks ours.
// A user's text cannot match, since its brackets and quotes are escaped.
var svgText = strings.NewReplacer(
	"<text ", `<text xml:space="preserve" `,
	`style="font-family:DejaVu Sans;`, `style="font-family:'DejaVu Sans',Verdana,sans-serif;`,
)

// Save writes the figure, and adds to its warnings.
func (f *Figure) Save(path string, style Style) error {
	format, err := Format(path)
	if err != nil {
		return err
	}
	p, err := newPage(f, style, format == "svg")
	if err != nil {
		return err
	}
	var canvas vg.CanvasWriterTo
	switch format {
	case "svg":
		canvas = vgsvg.New(p.width, p.height)
	case "png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(p.width, p.height), vgimg.UseDPI(printDPI))}
	default:
		canvas = newPDF(p.width, p.height)
	}
	p.draw(canvas)
	var content bytes.Buffer
	if _, err := canvas.WriteTo(&content); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}

	f.omit(p.hidden[Log], "at 0 or below, since a scale is logarithmic; --xscale and --yscale can make it linear")
	f.omit(p.hidden[Nines], "at 1 or above, since a scale counts nines; --xscale and --yscale can make it linear")
	if len(p.missing) > 0 {
		f.Warnings = append(f.Warnings, fmt.Sprintf("the font of PNG and PDF figures has no glyph for %q; "+
			"an SVG figure can show any text", string(p.missing)))
	}
	return textio.WriteFile(path, func(w *bufio.Writer) (err error) {
		if format == "svg" {
			_, err = svgText.WriteString(w, content.String())
		} else {
			_, err = content.WriteTo(w)
		}
		return err
	})
}
