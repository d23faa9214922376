package plot

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
	"gonum.org/v1/plot/vg"
)

// A Style is what the user has chosen of a figure's looks. The zero value leaves all to the figure.
type Style struct {
	Title, XLabel string
	// YLabels and YScales go to the panels from the top. The last scale also serves those below.
	YLabels       []string
	XScale        Scale
	YScales       []Scale
	Width, Height vg.Length
}

// styleFlags names the flags of AddFlags.
var styleFlags = []string{"plot-size", "title", "xlabel", "ylabel", "xscale", "yscale"}

// AddFlags declares the flags of a style.
func (s *Style) AddFlags(flags *pflag.FlagSet) {
	flags.Func("plot-size", "the figure's `size`, as in 12x8cm or 3.5x2.5in (default: 16 cm wide)", s.setSize)
	flags.Func("title", "the figure's `title`", func(text string) error { s.Title = text; return nil })
	flags.Func("xlabel", "the `label` of the horizontal axis", func(text string) error { s.XLabel = text; return nil })
	flags.Func("ylabel", "the `label` of the vertical axis; repeat it for each panel", func(text string) error {
		s.YLabels = append(slices.Clip(s.YLabels), text)
		return nil
	})
	flags.Func("xscale", "the horizontal `scale`: auto, linear, log or nines", func(text string) (err error) {
		s.XScale, err = parseScale(text)
		return err
	})
	flags.Func("yscale", "the vertical `scale`, likewise; repeat it for each panel", func(text string) error {
		scale, err := parseScale(text)
		s.YScales = append(slices.Clip(s.YScales), scale)
		return err
	})
}

// CheckFlags refuses a figure's name that has no known format, and a style without a figure.
func CheckFlags(flags *pflag.FlagSet, path string) error {
	if path != "" {
		_, err := Format(path)
		return err
	}
	for _, name := range styleFlags {
		if flags.Changed(name) {
			return fmt.Errorf("--%s needs a figure; add --plot FILE", name)
		}
	}
	return nil
}

func parseScale(text string) (Scale, error) {
	scale := Scale(strings.ToLower(text))
	if !slices.Contains([]Scale{Auto, Linear, Log, Nines}, scale) {
		return Auto, errors.New("the scales are auto, linear, log and nines")
	}
	return scale, nil
}

var (
	size  = regexp.MustCompile(`^([0-9.]+) *(cm|mm|in|pt)? *[x×] *([0-9.]+) *(cm|mm|in|pt)?$`)
	units = map[string]vg.Length{"": vg.Centimeter, "cm": vg.Centimeter, "mm": vg.Millimeter, "in": vg.Inch, "pt": 1}
)

// A smaller figure has no room for its labels, and a larger PNG would need hundreds of megabytes.
const leastSize, mostSize = 4 * vg.Centimeter, 50 * vg.Centimeter

func (s *Style) setSize(text string) error {
	match := size.FindStringSubmatch(strings.ToLower(text))
	if match == nil {
		return errors.New("write a width and a height in cm, mm, in or pt, such as 12x8cm or 3.5x2.5in")
	}
	length := func(number, unit string) vg.Length {
		x, _ := strconv.ParseFloat(number, 64)
		return vg.Length(x) * units[unit]
	}
	s.Width, s.Height = length(match[1], cmp.Or(match[2], match[4])), length(match[3], cmp.Or(match[4], match[2]))
	if min(s.Width, s.Height) < leastSize || max(s.Width, s.Height) > mostSize {
		return errors.New("the width and the height must be from 4 to 50 cm")
	}
	return nil
}

// yLabel returns the label of a panel, counted from the top.
func (s *Style) yLabel(panel int, own string) string {
	if panel < len(s.YLabels) {
		return s.YLabels[panel]
	}
	return own
}

func (s *Style) yScale(panel int) Scale {
	if len(s.YScales) == 0 {
		return Auto
	}
	return s.YScales[min(panel, len(s.YScales)-1)]
}

// or returns the scale, or the one that suits if the user has chosen none.
func (s Scale) or(suits Scale) Scale {
	if s == "" || s == Auto {
		return suits
	}
	return s
}
