package transient

import "math"

// besselWeights are bₖ = exp(-z)·Iₖ(z), the chances that a symmetric random walk
// with jump rate 1 is k places to the right at time z, with their sums from k on
// and their integrals from 0 to z. Each is good to its last bit, or underflows.
type besselWeights struct{ b, tail, integral []float64 }

// besselTerms is the number of weights after which bₖ is below about 1e-40.
func besselTerms(z float64) int { return int(14*math.Sqrt(z)) + 30 }

// newBessel runs the recurrence for the ratios bₖ/bₖ₋₁ downwards (Miller 1952).
// An error in a ratio shrinks by that ratio squared at each step, so starting
// where the weights have fallen by another 1e-20 leaves no trace of the start.
// There must be at least besselTerms terms.
func newBessel(z float64, terms int) besselWeights {
	far := terms + terms/3 + 20
	b := make([]double, far+2)
	for k := far; k >= 1; k-- {
		time := double{z, 0}
		b[k] = time.over(double{float64(2 * k), 0}.plus(time.times(b[k+1])))
	}
	b[0] = double{1, 0}
	total := b[0]
	for k := 1; k <= far; k++ {
		b[k] = b[k].times(b[k-1])
		total = total.plus(b[k]).plus(b[k])
	}
	// The integral of bₖ is 2·Σ (j-k)·bⱼ over j > k, which is a sum of tails.
	w := besselWeights{make([]float64, terms), make([]float64, terms), make([]float64, terms)}
	var tail, tails double
	for k := far; k >= 0; k-- {
		tail = tail.plus(b[k])
		if k < terms {
			w.b[k] = b[k].over(total).high
			w.tail[k] = tail.over(total).high
			w.integral[k] = 2 * tails.over(total).high
		}
		tails = tails.plus(tail)
	}
	return w
}
