// Package search works with functions that are known only through intervals,
// and are cheaper to evaluate at many points together than one at a time.
package search

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A Crossing asks where a rising function first reaches a target.
type Crossing struct {
	Target float64
	// Guess is a positive point that is cheap to evaluate, and Most is a point
	// beyond which the search gives up.
	Guess, Most float64
	// Evaluate probes the function, to the given error or its default if that is 0.
	// If it has to simulate, it makes the given runs instead.
	Evaluate func(xs []float64, epsilon float64, runs query.Runs) ([]Probe, error)
	// PilotRuns are enough to tell the target from 0 and 1. The final runs are at most MostRuns.
	PilotRuns, MostRuns float64
	// Tolerance is the width allowed to a result near x.
	Tolerance func(x float64) float64
	// Errors returns the default error of the function's values and the least
	// worth asking for. It is called after Evaluate.
	Errors func() (usual, floor float64)
}

const (
	// growth is the factor between reaches. The work of a probe rises with its
	// point, so a larger factor would waste more on overshooting.
	growth = 3
	// plateau is the number of undecided points, four reaches' worth, that
	// shows a function levelling off at the target.
	plateau = 12
	// sections is the number of parts into which one round cuts the bracket.
	sections = 8
	// maxRounds is ample for the 53 bits of a float, at three bits a round.
	maxRounds = 60
	// noProgress is the share of its width that a bracket keeps in a round that failed.
	noProgress = 0.9
)

// Least returns an interval around the least x ≥ 0 at which the target is
// reached. Its ends are points at which the answer was sure. If Evaluate fails,
// Least returns the interval reached so far beside the error.
func Least(p Crossing) (interval.Interval, error) {
	s := &searcher{Crossing: p}
	err := s.expand()
	if err == nil && s.probes.closed() {
		err = s.narrow()
	}
	if err == nil && s.probes.closed() && s.sampled() {
		err = s.sample()
	}
	return s.probes.answer(p.Target), err
}

// A searcher is the state of Least.
type searcher struct {
	Crossing
	probes bracket
	// epsilon is the error that the next probes get.
	epsilon float64
}

func (s *searcher) probe(xs []float64) error {
	slices.Sort(xs)
	found, err := s.Evaluate(slices.Compact(xs), s.epsilon, query.Runs{Count: s.PilotRuns, Pilot: true})
	if err == nil {
		s.probes = s.probes.with(found)
	}
	return err
}

// expand probes ever further, until some point is surely enough or there is no hope of one.
func (s *searcher) expand() error {
	reach := s.Guess
	xs := []float64{0, reach / 2, reach}
	for {
		if err := s.probe(xs); err != nil {
			return err
		}
		reach *= growth
		if s.probes.closed() || reach > s.Most || len(s.probes.undecided()) >= plateau {
			return nil
		}
		xs = []float64{reach / 2, reach * 3 / 4, reach}
	}
}

// narrow narrows the bracket until it meets the tolerance or can get no narrower.
func (s *searcher) narrow() error {
	before := math.Inf(1) // the width in the last round
	for round := range maxRounds {
		usual, floor := s.Errors()
		if s.epsilon == 0 {
			s.epsilon = usual
		}
		from, to := s.probes.limits()
		width, tolerance := to.X-from.X, s.Tolerance(to.X)
		stuck := width > noProgress*before && s.epsilon <= floor
		if width <= tolerance || stuck || s.sampled() {
			return nil
		}
		slope := (to.Y - from.Y) / width
		guess, errorEstimate := s.probes.interpolate(s.Target)
		// Interpolation is trusted once the bracket shrinks quickly, and its error is below one section.
		smooth := round > 0 && width < before/4 && errorEstimate < width/sections

		// Two points this far on either side of the answer make a bracket within the tolerance, with room to spare.
		leastMargin := tolerance / 3
		var xs []float64
		switch {
		case len(s.probes.undecided()) > 0:
			xs = s.probes.aroundUndecided(leastMargin)
			// With this error, the undecided stretch is a quarter of the tolerance.
			s.epsilon = min(s.epsilon/4, slope*tolerance/8)
		case smooth:
			margin := max(2*errorEstimate, leastMargin)
			xs = []float64{max(guess-margin, from.X), min(guess+margin, to.X)}
			// With this error, both points should be decided.
			s.epsilon = min(s.epsilon, slope*margin/4)
		default:
			xs = evenly(from.X, to.X)
		}
		s.epsilon, before = max(s.epsilon, floor), width
		if err := s.probe(xs); err != nil {
			return err
		}
	}
	return nil
}

// evenly cuts a range into sections. One that starts at 0 also gets two points
// close to it, since the guess may have been too large by orders of magnitude.
func evenly(from, to float64) []float64 {
	var xs []float64
	for i := 1.0; i < sections; i++ {
		xs = append(xs, from+(to-from)*i/sections)
	}
	if from == 0 {
		const twoRounds = sections * sections // what two rounds of even cuts would divide the range by
		xs = append(xs, to/twoRounds, to/(twoRounds*twoRounds))
	}
	return xs
}
