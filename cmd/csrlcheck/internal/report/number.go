package report

import (
	"fmt"
	"math"
	"strconv"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
)

// Number writes a value with its error, which covers the rounding of the digits
// shown. It shows no digit that the interval does not support, and no more than
// six significant ones unless epsilon asks for them.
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

func spell(x float64) string {
	if math.IsInf(x, 0) {
		return map[bool]string{true: "Infinity", false: "-Infinity"}[x > 0]
	}
	return sweep.Spell(x)
}

// Rounded returns the digits that Number shows, and an error of one digit.
func Rounded(x interval.Interval, epsilon float64) (string, float64) {
	err := interval.Error(x)
	if err == 0 || math.IsInf(err, 1) {
		return spell(x.Value), err
	}
	if epsilon == 0 {
		epsilon = 1e-6
	}
	size := math.Abs(x.Value)
	exponent := func(y float64) int { return int(math.Floor(math.Log10(max(y, 1e-300)) + 1e-9)) }
	// The last digit shown stands for 10^last.
	last := max(exponent(2*err), min(exponent(size)-5, exponent(epsilon*max(1, size))), exponent(size)-15)
	var text string
	switch digits := exponent(size) - last; {
	case size == 0 || digits < 0:
		text = "0"
	case size < 1e-4 || size >= 1e9 || last > 0:
		text = strconv.FormatFloat(x.Value, 'e', digits, 64)
	default:
		text = strconv.FormatFloat(x.Value, 'f', -last, 64)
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
