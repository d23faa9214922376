package session

import (
	"context"
	"math"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// unseen is the probability that a whole curve may leave out at each end.
const unseen = 1e-3

// rangeFinder returns a checker that is just good enough to find where a curve rises.
// A completion time needs the full one: seeing its curve level off below 1 takes more digits.
func (s *Session) rangeFinder(m *Measure) *checker.Checker {
	if m.ofWork() {
		return s.checker
	}
	return s.coarseChecker(unseen)
}

// sampledCurve picks about n round points between two quantiles, if the distributions are simulated, and otherwise none.
// That takes few runs, where the moments could take more than the curve itself.
func (s *Session) sampledCurve(ctx context.Context, quantities []checker.Quantity, n int) ([]float64, error) {
	const roughly, tail = 0.05, 2 * unseen
	c := s.coarseChecker(roughly)
	first, err := c.Distribution(ctx, quantities[:1], checker.AtMost, []float64{math.SmallestNonzeroFloat32})
	if err != nil || first[0][0][0].Bound != numeric.Statistical {
		return nil, nil // an error will come again, in its place
	}
	table, err := c.Quantiles(ctx, quantities, []float64{tail, 1 - tail})
	from, to := math.Inf(1), 0.0
	for _, levels := range table {
		for state, early := range levels[0] {
			from, to = min(from, early.Lower), max(to, levels[1][state].Upper)
		}
	}
	if err != nil || !(from < to && to < math.Inf(1)) {
		return nil, err
	}
	return sweep.RoundPoints(from, to, n), nil
}

// wholeCurve picks about n round points between which the distributions do all their rising.
func wholeCurve(ctx context.Context, c *checker.Checker, quantities []checker.Quantity, n int) ([]float64, error) {
	from, to, err := roughRange(ctx, c, quantities)
	if err != nil {
		return nil, err
	}
	// Each round looks at the curves in so many points, and doubles the range if they do not fit in it.
	const probes, mostRounds = 16, 12
	for range mostRounds {
		points := sweep.RoundPoints(from, to, probes)
		table, err := c.Distribution(ctx, quantities, checker.AtMost, points)
		if err != nil {
			return nil, err
		}
		// The curve starts after the points before first, and has ended at last.
		first, last := len(points), 0
		for k, rows := range table {
			for state := range rows[0] {
				final := rows[len(rows)-1][state].Value
				// Work that may never be completed levels off below 1.
				lateRise := final - rows[len(rows)/2][state].Value
				levelled := quantities[k].Work != nil && final > 0 && lateRise < unseen*final/10
				for i, row := range rows {
					if row[state].Value > unseen {
						first = min(first, i)
					}
					if !levelled && row[state].Value < 1-unseen || levelled && row[state].Value < final*(1-unseen) {
						last = max(last, i+1)
					}
				}
			}
		}
		switch width := to - from; {
		case last == len(points):
			to += width
		case first == 0 && points[0] > 0:
			from = max(from-width, 0)
		default:
			return sweep.RoundPoints(points[max(min(first, last)-1, 0)], points[max(last, 1)], n), nil
		}
	}
	return sweep.RoundPoints(from, to, n), nil
}

// roughRange guesses from the moments or, where those are infinite, from an early quantile.
func roughRange(ctx context.Context, c *checker.Checker, quantities []checker.Quantity) (from, to float64, err error) {
	moments, err := c.Moments(ctx, quantities, 2)
	if err != nil {
		return 0, 0, err
	}
	// A normal distribution has less than unseen beyond either. Rewards tend to have the longer tail above.
	const deviationsBelow, deviationsAbove = 3.5, 4
	from = math.Inf(1)
	for k, rows := range moments {
		for state, mean := range rows[0] {
			deviation := max(math.Sqrt(max(rows[1][state].Value-mean.Value*mean.Value, 0)), mean.Value/1000)
			if !math.IsInf(mean.Value, 1) {
				from, to = min(from, max(mean.Value-deviationsBelow*deviation, 0)), max(to, mean.Value+deviationsAbove*deviation)
				continue
			}
			early, err := c.Quantiles(ctx, quantities[k:k+1], []float64{unseen})
			if err != nil {
				return 0, 0, err
			}
			from = 0
			if !math.IsInf(early[0][0][state].Value, 1) {
				to = max(to, 4*early[0][0][state].Value)
			}
		}
	}
	if to == 0 {
		to = 1
	}
	return from, to, nil
}
