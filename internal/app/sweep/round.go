package sweep

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
)

// RoundPoints covers a range with at most about n multiples of 1, 2 or 5 times a power of ten.
func RoundPoints(from, to float64, n int) (points []float64) {
	least := (to - from) / float64(n)
	step := math.Pow10(int(math.Floor(math.Log10(least))))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor >= least*(1-1e-9) {
			step = exact.Float(exact.Product(step, factor))
			break
		}
	}
	for i := math.Floor(from/step + 1e-9); i <= math.Ceil(to/step-1e-9); i++ {
		points = append(points, exact.Float(exact.Product(i, step)))
	}
	return points
}
