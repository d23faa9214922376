package plot

import (
	"image/color"
	"slices"
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/dejavu/dejavusans"
	"golang.org/x/image/font/opentype"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// DejaVu Sans has the signs of logic and mathematics, and the letters of most alphabets.
var (
	typeface = font.Font{Typeface: "DejaVu", Variant: "Sans"}
	fonts    = sync.OnceValue(func() *font.Cache {
		face, err := opentype.Parse(dejavusans.TTF)
		if err != nil {
			panic(err) // the font is part of the program
		}
		return font.NewCache(font.Collection{{Font: typeface, Face: face}})
	})
)

// The sizes of text, in points.
const titleSize, labelSize, tickSize, leastTextSize = 11, 9, 8, 7

func textStyle(size vg.Length) text.Style {
	return text.Style{Color: color.Black, Font: font.From(typeface, size), Handler: text.Plain{Fonts: fonts()}}
}

// A typesetter prepares users' text for one file.
type typesetter struct {
	// anyGlyph says that the viewer supplies the fonts.
	anyGlyph bool
	missing  []rune
}

// clean replaces what no file can hold by a space, and a character without a glyph by U+FFFD.
func (t *typesetter) clean(typed string) string {
	face := fonts().Lookup(typeface, 1).Face
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) || c == 0xFFFE || c == 0xFFFF {
			return ' '
		}
		const lastInPDF = 0xFFFF
		glyph, _ := face.GlyphIndex(nil, c)
		if t.anyGlyph || glyph != 0 && c <= lastInPDF {
			return c
		}
		if !slices.Contains(t.missing, c) {
			t.missing = append(t.missing, c)
		}
		return unicode.ReplacementChar
	}, typed)
}

// fit sets text within a width. It makes the text a little smaller if that is
// enough, and otherwise breaks it into lines.
func (t *typesetter) fit(typed string, size, width vg.Length) (string, text.Style) {
	typed, style := t.clean(typed), textStyle(size)
	natural := style.Width(typed)
	if natural <= width {
		return typed, style
	}
	if size*width/natural >= leastTextSize {
		return typed, textStyle(size * width / natural)
	}
	return wrap(typed, style, width), style
}

// wrap breaks lines after a space, or anywhere in a word that is too long for one.
func wrap(typed string, style text.Style, width vg.Length) string {
	var lines []string
	for rest := []rune(typed); len(rest) > 0; {
		end, space := 1, 0
		for ; end < len(rest) && style.Width(string(rest[:end+1])) <= width; end++ {
			if rest[end] == ' ' {
				space = end + 1
			}
		}
		if end < len(rest) && space > 0 {
			end = space
		}
		lines, rest = append(lines, string(rest[:end])), rest[end:]
	}
	return strings.Join(lines, "\n")
}
