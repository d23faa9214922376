package search

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// Limits on the pieces of Mean. Each round cuts the rough ones in four.
const (
	firstPieces = 8
	maxCuts     = 15 // places a jump to 1e-10
	maxPieces   = 2000
	// beyondReach is the relative error allowed for the amounts beyond distribution.Reach, and for rounding.
	beyondReach = 1e-12
)

// A piece is a range of u, with five evenly spaced points.
type piece struct{ from, width float64 }

func (p piece) point(i int) float64 { return p.from + p.width*float64(i)/4 }

// An integrand holds the values found so far, by u. The chance of exceeding the
// amount at u is u to a power, which stretches the tail.
type integrand struct {
	distribution.Named
	power, reach float64
	known        map[float64][]interval.Interval
}

// Functions returns the values of a list of functions at each of several points.
type Functions func(xs []float64) ([][]interval.Interval, error)

// Mean estimates E[f(X)] for a list of functions that are monotone in X, may
// jump, and grow no faster than X to the given degree. It asks for no point
// beyond amount.Reach(degree).
//
// It is Simpson's rule on the scale of probabilities, refined where two sizes
// disagree. The rule uses the ends of each piece, so no jump can hide.
func Mean(amount distribution.Named, degree int, epsilon float64, f Functions) ([]interval.Interval, error) {
	// This power puts the bulk of the highest moment near u = exp(-1/4), however heavy the tail.
	g := &integrand{Named: amount, power: 4 * (1 + amount.Weight(degree)), reach: amount.Reach(degree)}
	g.known = map[float64][]interval.Interval{}
	var pieces []piece
	for i := range firstPieces {
		pieces = append(pieces, piece{float64(i) / firstPieces, 1.0 / firstPieces})
	}
	// The lower moments lie ever closer to u = 1.
	for last := pieces[len(pieces)-1]; last.width*g.power > 1; last = pieces[len(pieces)-1] {
		half := last.width / 2
		pieces = append(pieces[:len(pieces)-1], piece{last.from, half}, piece{last.from + half, half})
	}
	for round := 1; ; round++ {
		if err := g.evaluate(pieces, f); err != nil {
			return nil, err
		}
		sums, ruleErrors := g.sum(pieces)
		next := cutRough(pieces, ruleErrors, sums, epsilon)
		if interval.Worst(sums) <= epsilon || len(next) == len(pieces) || round == maxCuts || len(next) > maxPieces {
			return sums, nil
		}
		pieces = next
	}
}

// evaluate finds the values at the points of the pieces that are new.
func (g *integrand) evaluate(pieces []piece, f Functions) error {
	const (
		almostSure  = 1 - 1e-15        // an amount of 0 would be a question of its own
		almostNever = safe.LeastResult // and a chance of 0 would give an infinite amount
	)
	var us, xs []float64
	for _, p := range pieces {
		for i := range 5 {
			u := p.point(i)
			if _, ok := g.known[u]; ok {
				continue
			}
			g.known[u] = nil
			chance := min(max(math.Pow(u, g.power), almostNever), almostSure)
			us, xs = append(us, u), append(xs, min(g.Beyond(chance), g.reach))
		}
	}
	values, err := f(xs)
	for i := range values {
		g.known[us[i]] = values[i]
	}
	return err
}

// sum returns the integral of each function, and the error of the rule by piece and function.
func (g *integrand) sum(pieces []piece) (sums []interval.Interval, ruleErrors [][]float64) {
	sums = make([]interval.Interval, len(g.known[0]))
	for _, p := range pieces {
		ruleError := make([]float64, len(sums))
		for o := range sums {
			var y [5]float64
			// Fine is Simpson's rule on the two halves of the piece, and coarse on the whole.
			// Inherited is what the errors of the values add to fine.
			fine, inherited := 0.0, 0.0
			for i, weight := range [5]float64{1, 4, 2, 4, 1} {
				u := p.point(i)
				density := g.power * math.Pow(u, g.power-1)
				y[i] = density * g.known[u][o].Value
				fine += weight * y[i] * p.width / 12
				inherited += weight * density * interval.Error(g.known[u][o]) * p.width / 12
			}
			coarse := (y[0] + 4*y[2] + y[4]) * p.width / 6
			ruleError[o] = 2 * math.Abs(fine-coarse) // enough for a jump anywhere in the piece
			sums[o] = interval.Add(sums[o], interval.Around(fine, inherited+ruleError[o]+beyondReach*math.Abs(fine)))
		}
		ruleErrors = append(ruleErrors, ruleError)
	}
	return sums, ruleErrors
}

// cutRough quarters the pieces that have more than their share of the error allowed.
func cutRough(pieces []piece, ruleErrors [][]float64, sums []interval.Interval, epsilon float64) (next []piece) {
	for k, p := range pieces {
		rough := false
		for o, ruleError := range ruleErrors[k] {
			rough = rough || ruleError > epsilon*max(1, sums[o].Value)/float64(len(pieces))
		}
		if !rough {
			next = append(next, p)
			continue
		}
		for i := range 4 {
			next = append(next, piece{p.point(i), p.width / 4})
		}
	}
	return next
}
