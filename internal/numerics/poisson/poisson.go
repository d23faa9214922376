// Package poisson computes Poisson and binomial weights outward from the mode,
// with geometric bounds on the tails left out.
package poisson

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// Weights are the probabilities of First, First+1, ..., scaled to sum to 1.
type Weights struct {
	First int
	P     []float64
	// Tail bounds the probability outside the range plus that of its last number.
	Tail float64
	// Error bounds the relative error of each weight, and of a sum over them.
	Error float64
}

// Last is the largest number with a weight.
func (w *Weights) Last() int { return w.First + len(w.P) - 1 }

// At returns the weight of n, or 0 outside the range.
func (w *Weights) At(n int) float64 {
	if i := n - w.First; 0 <= i && i < len(w.P) {
		return w.P[i]
	}
	return 0
}

// Sum turns a computed sum of weights times values in [0, most] into an
// interval for the sum over all numbers with the true weights.
func (w *Weights) Sum(sum, most float64) interval.Interval {
	rounding, scaling, tail := sum*w.Error, sum*w.Tail, most*w.Tail
	return interval.Widen(interval.Point(sum), rounding+scaling, rounding+tail)
}

// Range returns numbers outside which at most tail of the probability lies on
// each side, by Bernstein's inequality. It costs nothing, whatever the mean,
// and holds the range that New uses.
func Range(mean, tail float64) (first, last float64) {
	// The exponent has room for the geometric series of spread, which overstates a tail.
	exponent := math.Log(4/tail) + math.Log1p(mean)
	below := math.Sqrt(2 * mean * exponent)
	above := exponent/3 + math.Sqrt(exponent*exponent/9+2*mean*exponent)
	const ends = 2 // spread may take one more weight at each end, and starts from a rounded mode
	return math.Floor(max(mean-below-ends, 0)), math.Ceil(mean + above + ends)
}

// New returns the Poisson weights of the given mean, leaving out at most tail.
func New(mean, tail float64) *Weights {
	return spread(int(mean), math.MaxInt, tail, func(n int) float64 { return mean / float64(n+1) })
}

// Binomial returns the weights of n trials with chance p of success and q of
// failure, leaving out at most tail.
func Binomial(n int, p, q, tail float64) *Weights {
	if q == 0 {
		return &Weights{First: n, P: []float64{1}}
	}
	odds, mode := p/q, min(int(float64(n+1)*p), n)
	return spread(mode, n, tail, func(k int) float64 { return float64(n-k) / float64(k+1) * odds })
}

// roundingsPerWeight covers one ratio with the rounding of the mean, the scaling, and one addition.
const roundingsPerWeight = 32

// spread works outward from the mode. ratio(n) is weight n+1 over weight n and
// falls with n, so a geometric series bounds each tail.
func spread(mode, last int, tail float64, ratio func(n int) float64) *Weights {
	w := &Weights{First: mode, P: []float64{1}}
	sum := 1.0
	for p := 1.0; w.First > 0; w.First-- {
		r := 1 / ratio(w.First-1)
		rest := p * r / (1 - r)
		if r < 1 && rest <= sum*tail/2 {
			w.Tail = rest
			break
		}
		p *= r
		w.P, sum = append(w.P, p), sum+p
	}
	slices.Reverse(w.P)
	for n, p := mode, 1.0; n < last; n++ {
		r := ratio(n)
		if r == 0 {
			break
		}
		rest := p / (1 - r) // with this weight, as C<=t needs
		if r < 1 && rest <= sum*tail/2 {
			w.Tail += rest
			break
		}
		p *= r
		w.P, sum = append(w.P, p), sum+p
	}
	for i := range w.P {
		w.P[i] /= sum
	}
	w.Tail /= sum
	if len(w.P) > 1 {
		w.Error = roundingsPerWeight * float64(len(w.P)) * interval.Unit
	}
	w.Tail *= 1 + w.Error
	return w
}

// Tail bounds the probability of n or more, by Chernoff's bound.
func Tail(mean, n float64) float64 {
	if n <= mean {
		return 1
	}
	return math.Exp(n - mean - n*math.Log1p((n-mean)/mean))
}
