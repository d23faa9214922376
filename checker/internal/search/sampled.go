package search

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"gonum.org/v1/gonum/floats"
)

// A function that is known by simulation gets no sharper by probing again and again. Pilot runs
// find where it crosses, and one set of runs then gives it on a fine grid there. The same runs serve
// all points, so the ends of the result are two order statistics, and keep the confidence of one point.

// sampled reports whether some probe comes from a simulation.
func (s *searcher) sampled() bool {
	return slices.ContainsFunc(s.probes, func(p Probe) bool { return p.Sampled })
}

// sample narrows a closed bracket of pilot runs, and replaces it by one of the final runs.
func (s *searcher) sample() error {
	const (
		pilotPoints, finalPoints = 64, 384
		// moreRuns allows for the pilot's own error in predicting the width, and for the spacing of the grid.
		moreRuns = 1.5
	)
	from, to := s.probes.limits()
	for range maxRounds {
		before := to.X - from.X
		if before <= s.Tolerance(to.X) {
			break
		}
		if err := s.probe(grid(from.X, to.X, pilotPoints)); err != nil {
			return err
		} else if !s.probes.closed() {
			return nil
		}
		if from, to = s.probes.limits(); to.X-from.X > before/2 {
			break
		}
	}
	// The width falls with the square root of the runs. An error is on either side of the value.
	width := to.X - from.X
	runs := s.PilotRuns * max(moreRuns*math.Pow(width/(2*s.Tolerance(to.X)), 2), 1)
	// The pilot's bracket may have missed, so the grid reaches beyond it, and a few points further still.
	xs := append([]float64{0, max(from.X-4*width, 0)}, grid(max(from.X-width/2, 0), to.X+width/2, finalPoints)...)
	xs = append(xs, to.X+4*width)
	found, err := s.Evaluate(slices.Compact(xs), s.epsilon, query.Runs{Count: min(runs, s.MostRuns)})
	if err == nil || bracket(found).closed() {
		s.probes = found
	}
	return err
}

// grid cuts a range into so many sections, and returns their ends.
func grid(from, to float64, sections int) []float64 {
	return floats.Span(make([]float64, sections+1), from, to)
}
