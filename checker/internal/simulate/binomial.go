package simulate

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// clopperPearson returns the exact interval (1934) for so many hits in n runs,
// which misses the true chance with probability at most alpha.
func clopperPearson(hits, n, alpha float64) interval.Interval {
	lower, upper := leastChance(hits, n, alpha/2), 1-leastChance(n-hits, n, alpha/2)
	return interval.Interval{Value: hits / n, Lower: lower, Upper: upper}
}

// leastChance finds, from below, the p at which Pr{at least k hits} is tail.
func leastChance(k, n, tail float64) float64 {
	low, high := 0.0, k/n
	const bisections = 44 // to 6e-14 of k/n
	for range bisections {
		p := low/2 + high/2
		if p > 0 && upperTail(k, n, p) < tail {
			low = p
		} else {
			high = p
		}
	}
	return low
}

// upperTail returns Pr{Binomial(n, p) ≥ k} for p below k/n, where the terms fall.
// It sums them itself, since incomplete beta functions lose accuracy for large n.
func upperTail(k, n, p float64) float64 {
	const (
		negligible = 1e-9  // the share of the sum at which a term ends it
		margin     = 1.001 // covers the terms left out and the rounding of lgamma
	)
	lgamma := func(x float64) float64 { y, _ := math.Lgamma(x); return y }
	term := math.Exp(lgamma(n+1) - lgamma(k+1) - lgamma(n-k+1) + k*math.Log(p) + (n-k)*math.Log1p(-p))
	sum, odds := 0.0, p/(1-p)
	for ; k <= n && term > negligible*sum; k++ {
		sum += term
		term *= (n - k) / (k + 1) * odds
	}
	return sum * margin
}
