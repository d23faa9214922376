// Package interval holds numbers with error bounds, and arithmetic that
// rounds the bounds outward.
package interval

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
)

// Unit is the relative error of one rounded operation.
const Unit = 0x1p-53

// An Interval is a best value and a range around it.
type Interval struct{ Value, Lower, Upper float64 }

// Point is the interval that holds only x.
func Point(x float64) Interval { return Interval{x, x, x} }

// Between is the interval from lower to upper, with its middle as the value.
func Between(lower, upper float64) Interval {
	if math.IsInf(upper, 1) {
		return Interval{lower, lower, upper}
	}
	return Interval{min(max(lower/2+upper/2, lower), upper), lower, upper}
}

// Around is x with the given error on each side.
func Around(x, err float64) Interval { return Widen(Point(x), err, err) }

// Widen moves the finite ends of a outward.
func Widen(a Interval, below, above float64) Interval {
	if below != 0 && !math.IsInf(a.Lower, 0) {
		a.Lower = down(a.Lower - below)
	}
	if above != 0 && !math.IsInf(a.Upper, 0) {
		a.Upper = up(a.Upper + above)
	}
	return a
}

// Clamp cuts a to a range that is known to hold the truth. A NaN becomes the whole range.
func Clamp(a Interval, least, most float64) Interval {
	if math.IsNaN(a.Lower) || math.IsNaN(a.Upper) || math.IsNaN(a.Value) {
		return Between(least, most)
	}
	cut := func(x float64) float64 { return min(max(x, least), most) }
	return Interval{cut(a.Value), cut(a.Lower), cut(a.Upper)}
}

// Hull is the least interval that holds a and b.
func Hull(a, b Interval) Interval {
	if a == b {
		return a
	}
	return Between(min(a.Lower, b.Lower), max(a.Upper, b.Upper))
}

// Intersect combines two intervals that both hold the truth. The value is that of the narrower.
func Intersect(a, b Interval) Interval {
	if b.Upper-b.Lower < a.Upper-a.Lower {
		a, b = b, a
	}
	return Clamp(a, b.Lower, b.Upper)
}

// Narrow is Intersect for a b whose method may have broken down. It ignores one that holds a NaN, or has overflowed.
func Narrow(a, b Interval) Interval {
	if !(b.Lower <= b.Value && b.Value <= b.Upper) || math.IsInf(b.Lower, 1) {
		return a
	}
	return Intersect(a, b)
}

// NarrowTable narrows each interval of a table by that of another, which may be nil.
func NarrowTable(table, other [][]Interval) [][]Interval {
	for k, row := range other {
		for i, b := range row {
			table[k][i] = Narrow(table[k][i], b)
		}
	}
	return table
}

// Error is the distance from the value to the farther end.
func Error(a Interval) float64 {
	if a.Lower == a.Upper {
		return 0
	}
	if math.IsInf(a.Upper-a.Lower, 0) {
		return math.Inf(1)
	}
	return max(a.Upper-a.Value, a.Value-a.Lower)
}

// Excess is the error of a in the measure of Settings.Epsilon: absolute for values up
// to 1 and relative above.
func Excess(a Interval) float64 {
	err := Error(a)
	if err == 0 || math.IsInf(err, 1) {
		return err
	}
	return err / max(1, math.Abs(a.Value))
}

// Worst is the largest Excess in a list.
func Worst(list []Interval) float64 {
	worst := 0.0
	for _, a := range list {
		worst = max(worst, Excess(a))
	}
	return worst
}

// Fill returns n copies of a.
func Fill(n int, a Interval) []Interval {
	list := make([]Interval, n)
	for i := range list {
		list[i] = a
	}
	return list
}

// down returns the float below x. A finite result that overflowed to +∞ lies above the largest one.
func down(x float64) float64 { return math.Nextafter(x, math.Inf(-1)) }

func up(x float64) float64 { return math.Nextafter(x, math.Inf(1)) }

func infinite(x, y float64) bool { return math.IsInf(x, 0) || math.IsInf(y, 0) }

// Neg returns -a.
func Neg(a Interval) Interval { return Interval{0 - a.Value, 0 - a.Upper, 0 - a.Lower} }

// Add returns a + b. Sums that need no rounding stay exact.
func Add(a, b Interval) Interval {
	sum := Interval{a.Value + b.Value, a.Lower + b.Lower, a.Upper + b.Upper}
	if !exactSum(a.Lower, b.Lower) {
		sum.Lower = down(sum.Lower)
	}
	if !exactSum(a.Upper, b.Upper) {
		sum.Upper = up(sum.Upper)
	}
	return sum
}

func exactSum(x, y float64) bool {
	sum := x + y
	return sum-x == y && sum-y == x || infinite(x, y)
}

// Sub returns a - b.
func Sub(a, b Interval) Interval { return Add(a, Neg(b)) }

// Complement returns the probability 1 - a.
func Complement(a Interval) Interval { return Clamp(Sub(Point(1), a), 0, 1) }

// corners bounds a function that is monotone in each argument. It gets the
// function's value and whether that is free of rounding.
func corners(a, b Interval, f func(x, y float64) (float64, bool)) Interval {
	result := Interval{Lower: math.Inf(1), Upper: math.Inf(-1)}
	result.Value, _ = f(a.Value, b.Value)
	for _, x := range [2]float64{a.Lower, a.Upper} {
		for _, y := range [2]float64{b.Lower, b.Upper} {
			z, exact := f(x, y)
			lower, upper := z, z
			if !exact {
				lower, upper = down(z), up(z)
			}
			result.Lower, result.Upper = min(result.Lower, lower), max(result.Upper, upper)
		}
	}
	return result
}

// Mul returns a·b. Above LeastFactor the rounding error of a product is itself
// a float, so a fused multiply-add shows whether there is one.
func Mul(a, b Interval) Interval {
	return corners(a, b, func(x, y float64) (float64, bool) {
		product := x * y
		unrounded := math.Abs(product) > safe.LeastFactor && math.FMA(x, y, -product) == 0
		return product, unrounded || x == 0 || y == 0 || infinite(x, y)
	})
}

// everything is the interval that says nothing, with a best value.
func everything(value float64) Interval { return Interval{value, math.Inf(-1), math.Inf(1)} }

func (a Interval) holdsZero() bool { return a.Lower <= 0 && 0 <= a.Upper }

// Div returns a/b, which is unbounded if b may or may not be 0.
func Div(a, b Interval) Interval {
	if b.holdsZero() && b.Lower != b.Upper {
		return everything(a.Value / b.Value)
	}
	return corners(a, b, func(x, y float64) (float64, bool) {
		quotient := x / y
		unrounded := math.Abs(x) > safe.LeastFactor && math.FMA(quotient, y, -x) == 0
		return quotient, unrounded || x == 0 || y == 0 || infinite(x, y)
	})
}

// Pow returns a to the power b.
func Pow(a, b Interval) Interval {
	// Adding 0 turns -0 into 0, whose negative powers have the other sign.
	a = Interval{a.Value + 0, a.Lower + 0, a.Upper + 0}
	wholePower := b.Lower == b.Upper && b.Value == math.Trunc(b.Value)
	pole := a.holdsZero() && b.Lower < 0
	if a.Lower < 0 && (!wholePower || pole) {
		return everything(math.Pow(a.Value, b.Value))
	}
	result := corners(a, b, func(x, y float64) (float64, bool) {
		return math.Pow(x, y), x == 0 || x == 1 || y == 0 || infinite(x, y)
	})
	if a.Lower < 0 && 0 < a.Upper && b.Lower > 0 { // an even power turns at 0
		result.Lower = min(result.Lower, 0)
	}
	// math.Pow squares repeatedly for the whole part of the power, which doubles the
	// error each time. For the rest it takes exp of a multiple of log(x), at most 745 in size.
	const largestLog = 745
	return libraryError(result, 4*(max(-b.Lower, b.Upper)+largestLog))
}

// Log returns the natural logarithm of a.
func Log(a Interval) Interval {
	return libraryError(Interval{math.Log(a.Value), math.Log(max(a.Lower, 0)), math.Log(a.Upper)}, 4)
}

// libraryError allows for a function whose result has met so many roundings.
func libraryError(a Interval, roundings float64) Interval {
	relative := math.Expm1(roundings * Unit)
	return Widen(a, share(relative, a.Lower), share(relative, a.Upper))
}

// share returns a positive share of the size of x. Underflow does not make it 0.
func share(relative, x float64) float64 {
	if x == 0 {
		return 0
	}
	return max(relative*math.Abs(x), math.SmallestNonzeroFloat64)
}

// Min returns the smaller of a and b.
func Min(a, b Interval) Interval {
	return Interval{min(a.Value, b.Value), min(a.Lower, b.Lower), min(a.Upper, b.Upper)}
}

// Max returns the larger of a and b.
func Max(a, b Interval) Interval { return Neg(Min(Neg(a), Neg(b))) }

// Stretch adds a relative error to an interval of non-negative numbers.
func Stretch(a Interval, relative float64) Interval {
	if relative == 0 || math.IsInf(a.Lower, 1) {
		return a
	}
	return Clamp(Widen(a, share(relative, a.Lower), share(relative, a.Upper)), 0, math.Inf(1))
}

// Ldexp returns a·2^exponent for an interval of non-negative numbers. That is exact unless it underflows or overflows.
func Ldexp(a Interval, exponent int) Interval {
	scaled := Interval{math.Ldexp(a.Value, exponent), math.Ldexp(a.Lower, exponent), math.Ldexp(a.Upper, exponent)}
	if a.Lower > 0 && !(safe.LeastNormal < scaled.Lower && scaled.Lower < math.Inf(1)) {
		scaled.Lower = max(down(scaled.Lower), 0)
	}
	if a.Upper > 0 && scaled.Upper <= safe.LeastNormal {
		scaled.Upper = up(scaled.Upper)
	}
	return scaled
}
