package transient

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A double is high + low, good to about 30 digits. Its sums must not cancel much.
type double struct{ high, low float64 }

// doubleError is a generous bound on the relative error of one operation on doubles.
const doubleError = 0x1p-100

func normal(high, low float64) double {
	sum := high + low
	return double{sum, low - (sum - high)}
}

func (a double) plus(b double) double {
	sum, err := exact.TwoSum(a.high, b.high)
	return normal(sum, err+(a.low+b.low))
}

func (a double) times(b double) double {
	product := float64(a.high * b.high) // the conversion forbids fusing it into a later sum
	return normal(product, math.FMA(a.high, b.high, -product)+(a.high*b.low+a.low*b.high))
}

func (a double) over(b double) double {
	first := a.high / b.high
	return normal(first, (math.FMA(-first, b.high, a.high)+a.low-first*b.low)/b.high)
}

// addTimes adds weight times x to sum.
func addTimes(sum []double, weight double, x []double) {
	for i := 0; i < len(sum) && weight.high > kernel.Floor; i++ {
		sum[i] = sum[i].plus(weight.times(x[i]))
	}
}
