package report

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// Number writes a value with its error, which covers the rounding of the digits
// shown. It shows no digit that the interval does not support, and no more than
// six significant ones unless epsilon asks for them, or they would all be nines.
func Number(x interval.Interval, epsilon float64) string {
	value, err := Rounded(x, epsilon)
	switch {
	case math.IsInf(err, 1):
		return "between " + spell(x.Lower) + " and " + spell(x.Upper)
	case err == 0:
		return value
	}
	return fmt.Sprintf("%s ± %.0e", value, err)
}

// manyNines is the distance from 1 below which nines are too many to count.
const manyNines = 1e-9

// Value writes the number of a result, with the digits that the errors allowed ask for.
// A chance very near 1 is written by its distance from 1, if that is known.
func Value(x checker.Result, epsilon, relative float64) string {
	if x.Complement != nil && x.Complement.Upper < manyNines {
		return "1 - " + Number(*x.Complement, epsilon)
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

// Text shows these many significant digits of a value, and of its distance from 1 if that is small.
const (
	valueDigits    = 6
	distanceDigits = 4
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
