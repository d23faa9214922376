package report

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// Number writes a value with its error, which covers the rounding of the digits
// shown. It shows no digit that the interval does not support, and no more than
// six significant ones unless epsilon asks for them, or they would all be nines.
// An interval that a value and an error would misrepresent is written by its ends.
func Number(x interval.Interval, epsilon float64) string {
	value, err := Rounded(x, epsilon)
	switch {
	case err == 0:
		return value
	case math.IsInf(err, 1) || needsEnds(x, err):
		return between + outward(x.Lower, -1) + " and " + outward(x.Upper, +1)
	}
	return fmt.Sprintf("%s ± %.0e", value, err)
}

const between = "between "

// needsEnds reports whether an interval is too wide, or too lopsided, for a value with the given error.
func needsEnds(x interval.Interval, err float64) bool {
	const (
		// An error of this share of the value leaves it one digit at most.
		wide = 0.1
		// From this share on it shows if one side of the interval is several times the other.
		visible, several = 0.005, 3
		// "0 ± 4e-12" says all there is to say of a number that cannot be told from 0.
		negligible = 1e-3
	)
	if x.Lower <= 0 && 0 <= x.Upper && err <= negligible {
		return false
	}
	below, above, size := x.Value-x.Lower, x.Upper-x.Value, math.Abs(x.Value)
	lopsided := max(below, above) > several*min(below, above)
	return err >= wide*size || lopsided && err >= visible*size
}

// outward writes the end of an interval, rounded in a direction: -1 for a lower end, +1 for an upper one.
func outward(end, direction float64) string {
	if end == 0 || math.IsInf(end, 0) {
		return spell(end)
	}
	digits := endDigits
	if 0.9 < end && end < 1 { // the nines do not count
		digits -= exponent(1-end) + 1
	}
	rounded := func(x float64) float64 {
		y, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
		return y
	}
	shown := rounded(end)
	if direction*(shown-end) < 0 {
		shown = rounded(shown + direction*math.Pow10(exponent(math.Abs(end))-(digits-1)))
	}
	if !(direction*(shown-end) >= 0) { // at the limits of floats
		shown = end
	}
	return strconv.FormatFloat(shown, 'g', -1, 64)
}

// manyNines is the distance from 1 below which nines are too many to count.
const manyNines = 1e-9

// Value writes the number of a result, with the digits that the errors allowed ask for.
// A chance very near 1 is written by its distance from 1, if that is known.
func Value(x checker.Result, epsilon, relative float64) string {
	if x.Complement != nil && x.Complement.Upper < manyNines {
		distance := Number(*x.Complement, epsilon)
		if strings.HasPrefix(distance, between) {
			distance = "(" + distance + ")"
		}
		return "1 - " + distance
	}
	if relative > 0 && x.Value != 0 {
		epsilon = min(cmp.Or(epsilon, 1), relative*min(math.Abs(x.Value), 1))
	}
	return Number(Interval(x), epsilon)
}

func spell(x float64) string {
	if math.IsInf(x, 0) {
		return map[bool]string{true: "Infinity", false: "-Infinity"}[x > 0]
	}
	return sweep.Spell(x)
}

// Text shows these many significant digits of a value, of its distance from 1 if that is small, and of an interval's end.
const (
	valueDigits    = 6
	distanceDigits = 4
	endDigits      = 4
	floatDigits    = 16
)

// exponent is that of the leading digit of y. A number just below a power of ten counts as that power.
func exponent(y float64) int { return int(math.Floor(math.Log10(max(y, 1e-300)) + 1e-9)) }

// lastDigit returns the power of ten for which the last digit shown stands.
func lastDigit(x interval.Interval, epsilon float64) int {
	size := math.Abs(x.Value)
	wanted := min(exponent(size)-(valueDigits-1), exponent(cmp.Or(epsilon, 1e-6)*max(1, size)))
	if nearlyOne(x) {
		wanted = min(wanted, exponent(1-x.Value)-(distanceDigits-1))
	}
	supported := max(exponent(2*interval.Error(x)), exponent(size)-(floatDigits-1))
	return max(wanted, supported)
}

// nearlyOne reports whether a value starts with a nine, and is surely not 1.
func nearlyOne(x interval.Interval) bool { return x.Value > 0.9 && x.Upper < 1 }

// Rounded returns the digits that Number shows, and an error of one digit.
func Rounded(x interval.Interval, epsilon float64) (string, float64) {
	err := interval.Error(x)
	if err == 0 || math.IsInf(err, 1) {
		return spell(x.Value), err
	}
	size, last := math.Abs(x.Value), lastDigit(x, epsilon)
	var text string
	switch digits := exponent(size) - last; {
	case size == 0 || digits < 0:
		text = "0"
	case size < 1e-4 || size >= 1e9 || last > 0:
		text = strconv.FormatFloat(x.Value, 'e', digits, 64)
	default:
		text = strconv.FormatFloat(x.Value, 'f', -last, 64)
	}
	if nearlyOne(x) && text[0] == '1' {
		text = "0." + strings.Repeat("9", max(-last, 1))
	}
	shown, _ := strconv.ParseFloat(text, 64)
	err = max(shown-x.Lower, x.Upper-shown)
	unit := math.Pow10(exponent(err))
	return text, math.Ceil(err/unit) * unit
}

// Count writes a number with its noun, in the plural if need be.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
