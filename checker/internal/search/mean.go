package search

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
)

// Negligible is the chance of the largest amounts, which Mean does not look at.
const Negligible = 1e-16

// Mean estimates E[f(X)] for a list of functions that are monotone in X and may
// jump. F evaluates all of them at each of several points.
//
// It is Simpson's rule on the scale of probabilities, halving where two sizes
// disagree. The rule uses the ends of each piece, so no jump can hide.
func Mean(l law.Law, epsilon float64, f func(xs []float64) ([][]interval.Interval, error)) ([]interval.Interval, error) {
	// The chance of exceeding x is u⁴, which stretches the tail.
	known := map[float64][]interval.Interval{}
	type piece struct{ from, width float64 }
	var pieces []piece
	for i := range 8 {
		pieces = append(pieces, piece{float64(i) / 8, 1.0 / 8})
	}
	for round := 0; ; round++ {
		var us, xs []float64
		for _, p := range pieces {
			for i := range 5 {
				u := p.from + p.width*float64(i)/4
				if _, ok := known[u]; !ok {
					known[u] = nil
					us, xs = append(us, u), append(xs, l.Beyond(min(max(u*u*u*u, Negligible), 1-1e-15)))
				}
			}
		}
		values, err := f(xs)
		if err != nil {
			return nil, err
		}
		for i, u := range us {
			known[u] = values[i]
		}
		outputs := len(known[0])
		sums, doubts := make([]interval.Interval, outputs), make([][]float64, len(pieces))
		for k, p := range pieces {
			doubts[k] = make([]float64, outputs)
			for o := range sums {
				var y [5]float64
				fine, inherited := 0.0, 0.0
				for i, weight := range [5]float64{1, 4, 2, 4, 1} {
					u := p.from + p.width*float64(i)/4
					y[i] = 4 * u * u * u * known[u][o].Value
					fine += weight * y[i] * p.width / 12
					inherited += weight * 4 * u * u * u * interval.Error(known[u][o]) * p.width / 12
				}
				doubts[k][o] = 2 * math.Abs(fine-(y[0]+4*y[2]+y[4])*p.width/6)
				sums[o] = interval.Add(sums[o], interval.Around(fine, inherited+doubts[k][o]))
			}
		}
		var next []piece
		for k, p := range pieces {
			rough := false
			for o, doubt := range doubts[k] {
				rough = rough || doubt > epsilon*max(1, sums[o].Value)/float64(len(pieces))
			}
			if !rough {
				next = append(next, p)
				continue
			}
			for i := range 4 {
				next = append(next, piece{p.from + p.width*float64(i)/4, p.width / 4})
			}
		}
		if interval.Worst(sums) <= epsilon || slices.Equal(next, pieces) || round == 14 || len(next) > 2000 {
			return sums, nil
		}
		pieces = next
	}
}
