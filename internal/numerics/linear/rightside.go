package linear

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A RightSide is the vector b of a System, summed from rates times values.
//
// It is the guard against underflow in those products. A product below the least float
// cannot be dropped as small, because the solution divides it by rates that may be as small.
// So each goes into a band of its own size, scaled by a power of two, and the bands are solved apart.
type RightSide struct {
	size  int
	bands [3][]float64 // two floats never have a product below the last
}

// Band k holds the products below bandFloor^k, divided by that.
const (
	bandBits  = 900
	bandFloor = 0x1p-900
)

// NewRightSide returns a vector of zeros.
func NewRightSide(size int) *RightSide {
	b := &RightSide{size: size}
	b.bands[0] = make([]float64, size)
	return b
}

// Clear sets every entry to 0.
func (b *RightSide) Clear() {
	clear(b.bands[0])
	clear(b.bands[1:])
}

// Add adds rate·value to entry i. Neither may be negative.
func (b *RightSide) Add(i int, rate, value float64) {
	if product := rate * value; product >= bandFloor {
		b.bands[0][i] += product
	} else if rate > 0 && value > 0 {
		b.addFaint(i, rate, value)
	}
}

func (b *RightSide) addFaint(i int, rate, value float64) {
	rateFraction, rateExponent := math.Frexp(rate)
	valueFraction, valueExponent := math.Frexp(value)
	exponent := rateExponent + valueExponent
	band := max(-exponent/bandBits, 1)
	if b.bands[band] == nil {
		b.bands[band] = make([]float64, b.size)
	}
	b.bands[band][i] += math.Ldexp(rateFraction*valueFraction, exponent+band*bandBits)
}

// Solve adds up what a solver finds for each band. The solver may change the vector that it is given.
func (b *RightSide) Solve(solver func(b []float64) ([]interval.Interval, error)) ([]interval.Interval, error) {
	x, err := solver(b.bands[0])
	for band := 1; band < len(b.bands) && err == nil; band++ {
		if b.bands[band] == nil {
			continue
		}
		var part []interval.Interval
		part, err = solver(b.bands[band])
		for i := range part {
			x[i] = interval.Add(x[i], interval.Ldexp(part[i], -band*bandBits))
		}
	}
	return x, err
}
