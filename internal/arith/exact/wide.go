package exact

import (
	"math"
	"math/big"
)

// A Wide is an exact number with a quick approximation of about 32 digits.
// The zero Wide is 0.
type Wide struct {
	high, low float64
	exact     *big.Rat
}

// Widen approximates r.
func Widen(r *big.Rat) Wide {
	high := Float(r)
	if math.IsInf(high, 0) {
		return Wide{high, 0, r}
	}
	return Wide{high, Float(Sub(r, new(big.Rat).SetFloat64(high))), r}
}

// Gap returns a - b - c with the right sign and a relative error of at most
// two roundings, however much cancels.
func Gap(a, b, c Wide) float64 {
	partial, first := TwoSum(a.high, -b.high)
	sum, second := TwoSum(partial, -c.high)
	gap := sum + (first + second + a.low - b.low - c.low)
	// The terms are good to 32 digits, so a gap that keeps 13 of them is good to 19.
	const keepsEnough = 1e-13
	if math.Abs(gap) > keepsEnough*(math.Abs(a.high)+math.Abs(b.high)+math.Abs(c.high)) {
		return gap
	}
	value := func(w Wide) *big.Rat {
		if w.exact == nil {
			return new(big.Rat)
		}
		return w.exact
	}
	return Float(Sub(Sub(value(a), value(b)), value(c)))
}

// TwoSum returns the rounded sum of a and b and its rounding error (Knuth).
func TwoSum(a, b float64) (sum, err float64) {
	sum = a + b
	part := sum - a
	return sum, (a - (sum - part)) + (b - part)
}
