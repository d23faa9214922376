// Package linear answers the questions without a horizon, which come down to linear systems:
// reachability, expected rewards and long-run averages. Every interval that it returns is proved,
// as "Linear systems" in docs/bounds.md shows.
package linear

import (
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/factor"
)

// A System is the generator of a chain restricted to some states, numbered as
// they were listed. Its equations are
//
//	leak(i)·x(i) + Σⱼ q(i,j)·(x(i) - x(j)) = b(i)
//
// where leak is the rate of leaving those states. Solve needs every state to
// have a way out, and Gain needs them to be one bottom component.
type System struct {
	job            *job.Job
	chain          *chain.Chain
	states, places []int32
	// The rates q(i,j) with j < i, and those with j > i.
	lower, upper triangle
	leak         []float64
	delta        float64

	// Elimination goes through these three stages.
	ordering  *factor.Ordering
	structure *factor.Structure
	factors   *factors

	krylov *krylov
	jumps  []float64 // proved to be at least the expected number of jumps before leaving
}

// NewSystem restricts c to states. Each of their successors has its index in
// states, or -1, in places. Delta is that of the chain.
func NewSystem(j *job.Job, c *chain.Chain, delta float64, states, places []int32) *System {
	below, above := 0, 0
	for i, state := range states {
		for _, to := range c.To[c.Start[state]:c.Start[state+1]] {
			if place := int(places[to]); place > i {
				above++
			} else if 0 <= place && place < i {
				below++
			}
		}
	}
	n := len(states)
	s := &System{job: j, chain: c, states: states, places: places, delta: delta, leak: make([]float64, n), lower: newTriangle(n, below), upper: newTriangle(n, above)}
	for i, state := range states {
		for e := c.Start[state]; e < c.Start[state+1]; e++ {
			if to := places[c.To[e]]; to < 0 {
				s.leak[i] += c.Rate[e]
			} else if int(to) < i {
				s.lower.add(to, c.Rate[e])
			} else if int(to) > i {
				s.upper.add(to, c.Rate[e])
			}
		}
		s.lower.start[i+1], s.upper.start[i+1] = int32(len(s.lower.to)), int32(len(s.upper.to))
	}
	return s
}

// A triangle holds some of each row's rates.
type triangle struct {
	start, to []int32
	rate      []float64
}

func newTriangle(rows, entries int) triangle {
	return triangle{make([]int32, rows+1), huge.Room[int32](entries), huge.Room[float64](entries)}
}

func (t *triangle) add(to int32, rate float64) { t.to, t.rate = append(t.to, to), append(t.rate, rate) }

func (t *triangle) row(i int) (to []int32, rate []float64) {
	return t.to[t.start[i]:t.start[i+1]], t.rate[t.start[i]:t.start[i+1]]
}

func (t *triangle) dot(i int, x []float64) (sum float64) {
	to, rate := t.row(i)
	for e, column := range to {
		sum += rate[e] * x[column]
	}
	return sum
}

func (s *System) halves() [2]*triangle { return [2]*triangle{&s.lower, &s.upper} }

func (s *System) size() int { return len(s.leak) }

func (s *System) exit(i int) float64 {
	exit := s.leak[i]
	for _, half := range s.halves() {
		_, rates := half.row(i)
		for _, rate := range rates {
			exit += rate
		}
	}
	return exit
}

// iterationFloor is an error at which iteration leaves elimination nothing to gain.
const iterationFloor = 1e-11

// choose narrows a result, by elimination if that is cheap and by iteration otherwise, and then by the
// other. Each method reports whether the result is now good enough.
func (s *System) choose(eliminate func(*factors) (bool, error), iterate func() (bool, error)) error {
	c := cost.Choice[bool]{Job: s.job, Thorough: true, Candidates: []cost.Candidate[bool]{
		cost.Offer("iteration", cost.Brief, iterate),
		elimination(s, eliminate),
	}}
	err := c.Narrow(cost.Soon, func(met bool) bool { return met })
	if err != nil && !errors.Is(err, cost.ErrNoPlan) {
		return err
	}
	return s.job.Context.Err()
}

// Solve returns the solution for b ≥ 0. It tries to reach the tolerance,
// absolute up to 1 and relative above, and returns proved intervals either way.
func (s *System) Solve(b []float64, tolerance float64) ([]interval.Interval, error) {
	if chain.Largest(b) == 0 {
		return make([]interval.Interval, len(b)), nil
	}
	x := interval.Fill(len(b), interval.Between(0, math.Inf(1)))
	relative := tolerance < safe.TinyTolerance
	eliminate := func(f *factors) (bool, error) {
		for i, found := range f.solve(b) {
			x[i] = interval.Narrow(x[i], found)
		}
		return interval.Worst(x) <= tolerance || relative && allHaveDigits(x, tolerance), nil
	}
	iterate := func() (bool, error) {
		if relative {
			err := s.iterateRelative(x, b, tolerance)
			return allHaveDigits(x, tolerance), err
		}
		err := s.iterate(x, b, tolerance)
		return interval.Worst(x) <= max(tolerance, iterationFloor), err
	}
	return x, s.choose(eliminate, iterate)
}

// Gain returns the long-run average of f ≥ 0.
func (s *System) Gain(f []float64, tolerance float64) (interval.Interval, error) {
	gain := interval.Between(slices.Min(f)*(1-s.delta), slices.Max(f)*(1+s.delta))
	if slices.Min(f) == slices.Max(f) {
		return gain, nil
	}
	relative := tolerance < safe.TinyTolerance
	eliminate := func(factors *factors) (bool, error) {
		gain = interval.Narrow(gain, factors.gain(f))
		return interval.Excess(gain) <= tolerance || relative && hasDigits(gain, tolerance), nil
	}
	iterate := func() (bool, error) {
		method := s.iterateGain
		if relative {
			method = s.renewalGain
		}
		found, err := method(f, tolerance)
		gain = interval.Narrow(gain, found)
		return relative || interval.Excess(gain) <= max(tolerance, iterationFloor), err
	}
	err := s.choose(eliminate, iterate)
	return gain, err
}
