package linear

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// This file splits paths at their visits to one state, the home. A cycle from there is short even where
// leaving takes 10²⁰ jumps, and its values are sums of positive terms, so tiny ones keep their digits.

// cycles returns the system in which a return to the home counts as a leak.
func (s *System) cycles(home int32) *System {
	places := slices.Clone(s.places)
	places[s.states[home]] = -1
	cycle := NewSystem(s.job, s.chain, s.delta, s.states, places)
	cycle.cyclic, cycle.home, cycle.flow = true, home, s.flow
	return cycle
}

// homeCycles returns the cycles through the row that seems to be visited most, which are the shortest.
func (s *System) homeCycles() *System { return s.cycles(mostVisited(s.circulation().settle())) }

// renewGain finds the gain as the expected reward of a cycle over its expected time.
func (s *System) renewGain(gain answer, f []float64, tolerance float64) error {
	cycle := s.homeCycles()
	cycle.focus = []int32{cycle.home}
	// The time is counted in stays at home. It is then at least 1, so that its error is relative.
	stay := s.exit(int(cycle.home))
	stays, err := cycle.Solve(slices.Repeat([]float64{stay}, len(f)), relativeShare(tolerance))
	if err != nil {
		return err
	}
	time := interval.Div(stays[0], interval.Point(stay))
	earned, err := cycle.Solve(f, min(tolerance*time.Lower, safe.TinyTolerance)/2)
	if err != nil {
		return err
	}
	gain.narrow(answer{interval.Div(earned[0], time)})
	return nil
}

// relativeShare is the relative error allowed to one of the factors of a result.
func relativeShare(tolerance float64) float64 {
	const factors = 4
	return max(tolerance/factors, relativeAim)
}

// renew is Solve by cycles. If a path earns a(i) until it leaves or comes home, and leaves
// first with chance p(i), then x(i) = a(i) + (1 - p(i))·x(home), and x(home) = a(home)/p(home).
func (s *System) renew(x answer, b []float64) error {
	cycle := s.homeCycles()
	cycle.focus = append(slices.Clone(s.focused()), cycle.home)
	earned, err := cycle.Solve(b, safe.LeastError)
	if err != nil {
		return err
	}
	leaves, err := cycle.Solve(s.leaving(), safe.LeastError)
	if err != nil {
		return err
	}
	fromHome := interval.Div(earned[len(x)], leaves[len(x)])
	for k := range x {
		earned[k] = interval.Add(earned[k], interval.Mul(interval.Complement(leaves[k]), fromHome))
	}
	x.narrow(earned)
	return nil
}
