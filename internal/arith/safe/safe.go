// Package safe holds the margins and the underflow thresholds of every proved bound.
// The counts of roundings stand beside the formulas that they belong to, and docs/bounds.md derives them.
package safe

// A bound is itself computed in floating point, and its derivation drops terms of second order.
// Multiplying it by a margin covers both. Each is far more than is needed, and costs no visible digit.
const (
	// Margin is for a bound that is a sum of fewer than 10¹² positive terms, each good to 10⁻⁴.
	Margin = 1.001
	// WideMargin is for a bound that also absorbs relative errors of up to half a percent, as the comment at its use says.
	WideMargin = 1.01
	// FineMargin is for a number that enters an exponent or a comparison, where a thousandth would show.
	// It covers a million roundings.
	FineMargin = 1 + 1e-9
)

// The thresholds form a ladder from the least value that keeps its digits, 1e-200, down to the
// subnormal numbers. Each is far enough below the one before that a sum or a product of what
// it drops stays out of sight there. Subnormal numbers lose digits, and slow the processor down.
const (
	// Negligible is the share of the largest entry below which an entry may be dropped, when no tiny result is wanted.
	Negligible = 1e-100
	// LeastNorm is added to the norm of a vector that a bound divides by.
	LeastNorm = 1e-180
	// LeastTime is the shortest horizon for which the length of a step is still chosen to fit.
	LeastTime = 1e-200
	// LeastError is the least error that is ever asked for. It leaves four digits of 1e-200.
	LeastError = 1e-205
	// TinyTail is a Poisson tail that stays out of sight beside LeastError.
	TinyTail = 1e-210
	// FloorInResidual bounds what Floor does to a residual, in which it meets rates of up to 1e30.
	FloorInResidual = 1e-220
	// TinyNegligible takes the place of Negligible when tiny results are wanted.
	TinyNegligible = 1e-225
	// AboveFloor is the least Poisson tail or scale. It also bounds the loss of ten billion entries below Floor.
	AboveFloor = 1e-240
	// Floor is added to each sum by the kernels, and other loops flush what is below it to 0.
	Floor = 1e-250
	// LeastFactor is the least number that may still be multiplied by ordinary ones with a relative error.
	LeastFactor = 1e-280
	// LeastRate and MostRate enclose the rates that a reduction may produce.
	LeastRate, MostRate = 1e-290, 1e290
	// Underflow bounds what any number of products lose to underflow in one result. It also keeps a divisor from 0.
	Underflow = 1e-300
	// LeastResult is the least number that is trusted to have all its digits, if nothing more multiplies it.
	LeastResult = 1e-305
	// LeastNormal is the least float that has all its digits.
	LeastNormal = 0x1p-1022
	// Subnormal bounds what a few last operations lose among the subnormal numbers.
	Subnormal = 1e-320
)

// Where one kind of accuracy ends.
const (
	// AbsoluteFloor is the least error, as a share of the largest value, that is asked
	// of the methods whose accuracy is absolute. Smaller ones are left to those that only add.
	AbsoluteFloor = 1e-13
	// TinyTolerance is the error below which a caller can only be after the digits of tiny values.
	TinyTolerance = 1e-15
)

// Compound turns a sum x of small relative errors into a bound on the error of their product.
func Compound(x float64) float64 { return x / max(1-x, 0) }
