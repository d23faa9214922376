package expr

import (
	"math"

	"github.com/csrlcheck/csrlcheck/logic"
)

// A product, quotient or power may leave the range of a double. That is harmless
// in 1 + 0.5^2000, so the operation only raises a flag, as in IEEE 754. It is a
// mistake if a rate or a reward vanishes by it, which NoUnderflow reports.

// leastNormal is the least positive double that has all its digits.
const leastNormal = 0x1p-1022

// IsNormal reports whether x is finite, and far enough from 0 to have all its digits.
func IsNormal(x float64) bool {
	const exponents = 1<<11 - 1 // the first stands for 0 and the subnormals, the last for infinities and NaN
	const fractionBits = 52
	exponent := math.Float64bits(x) >> fractionBits & exponents
	return exponent-1 < exponents-1 // 0 wraps round, so one comparison excludes both ends
}

// noted returns the result of an operation on x and y, and raises the flag if it left the range.
func (env *Env) noted(result, x, y float64) float64 {
	if !IsNormal(result) {
		env.noteUnlessExact(x, y)
	}
	return result
}

// noteUnlessExact passes over operands that are 0 or infinite, from which such a result follows without rounding.
func (env *Env) noteUnlessExact(x, y float64) {
	if x != 0 && y != 0 && !math.IsInf(x, 0) && !math.IsInf(y, 0) {
		env.outOfRange = true
	}
}

// outOfRangeConstant makes a double that raises the flag whenever it is read.
func outOfRangeConstant(x float64) Value {
	v := DoubleConstant(x)
	v.Real = func(env *Env) float64 {
		if env != nil {
			env.outOfRange = true
		}
		return x
	}
	return v
}

// NoUnderflow returns a number like v that faults where it vanishes only for the
// limited range of a double. What names its role in the error.
func (v Value) NoUnderflow(pos logic.Pos, what string) Value {
	if v.Type != Double {
		return v
	}
	unchecked := v.Real
	v.Real = func(env *Env) float64 {
		env.outOfRange = false
		x := unchecked(env)
		if env.outOfRange && math.Abs(x) < leastNormal {
			env.fail(pos, "%s underflows: a number below %.2g cannot be told from 0", what, leastNormal)
		}
		return x
	}
	return v
}
