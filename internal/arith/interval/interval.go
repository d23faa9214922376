// Package interval holds numbers with error bounds, and arithmetic that
// rounds the bounds outward.
package interval

import "math"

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

// Widen moves the ends of a outward.
func Widen(a Interval, below, above float64) Interval {
	if below != 0 {
		a.Lower = down(a.Lower - below)
	}
	if above != 0 {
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

func down(x float64) float64 {
	if math.IsInf(x, 0) {
		return x
	}
	return math.Nextafter(x, math.Inf(-1))
}

func up(x float64) float64 { return -down(-x) }

// Neg returns -a.
func Neg(a Interval) Interval { return Interval{0 - a.Value, 0 - a.Upper, 0 - a.Lower} }

// Add returns a + b. Sums that need no rounding stay exact.
func Add(a, b Interval) Interval {
	sum := Interval{a.Value + b.Value, a.Lower + b.Lower, a.Upper + b.Upper}
	if sum.Lower-a.Lower != b.Lower || sum.Lower-b.Lower != a.Lower {
		sum.Lower = down(sum.Lower)
	}
	if sum.Upper-a.Upper != b.Upper || sum.Upper-b.Upper != a.Upper {
		sum.Upper = up(sum.Upper)
	}
	return sum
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

// Mul returns a·b.
func Mul(a, b Interval) Interval {
	return corners(a, b, func(x, y float64) (float64, bool) {
		return x * y, x == 0 || y == 0 || math.Abs(x*y) > 1e-280 && math.FMA(x, y, -(x*y)) == 0
	})
}

// Div returns a/b, which is unbounded if b may or may not be 0.
func Div(a, b Interval) Interval {
	if b.Lower <= 0 && 0 <= b.Upper && b.Lower != b.Upper {
		return Interval{a.Value / b.Value, math.Inf(-1), math.Inf(1)}
	}
	return corners(a, b, func(x, y float64) (float64, bool) {
		return x / y, x == 0 || math.IsInf(y, 0) || math.Abs(x) > 1e-280 && math.FMA(x/y, y, -x) == 0
	})
}

// Pow returns a to the power b.
func Pow(a, b Interval) Interval {
	result := corners(a, b, func(x, y float64) (float64, bool) { return math.Pow(x, y), false })
	if a.Lower < 0 && 0 < a.Upper {
		if b.Lower != b.Upper || b.Lower < 0 {
			return Interval{result.Value, math.Inf(-1), math.Inf(1)}
		}
		result.Lower, result.Upper = min(result.Lower, 0), max(result.Upper, 0)
	}
	return libraryError(result, 4*(1+math.Abs(b.Upper))+4*math.Abs(math.Log(math.Abs(result.Value)+1e-300)))
}

// Log returns the natural logarithm of a.
func Log(a Interval) Interval {
	return libraryError(Interval{math.Log(a.Value), math.Log(max(a.Lower, 0)), math.Log(a.Upper)}, 4)
}

// libraryError allows for a function that is accurate to so many units.
func libraryError(a Interval, units float64) Interval {
	slack := func(x float64) float64 {
		if math.IsInf(x, 0) {
			return 0
		}
		return min(units, 1e6) * Unit * math.Abs(x)
	}
	return Widen(a, slack(a.Lower), slack(a.Upper))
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
	return Clamp(Widen(a, relative*a.Lower, relative*a.Upper), 0, math.Inf(1))
}
