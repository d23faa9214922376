// Package linear answers the questions without a horizon, which come down to linear systems:
// reachability, expected rewards and long-run averages. Every interval that it returns is proved,
// as "Linear systems" in docs/bounds.md shows.
package linear

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// A System is the generator of a chain restricted to some states, numbered as
// they were listed. Its equations are
//
//	leak(i)·x(i) + Σⱼ q(i,j)·(x(i) - x(j)) = b(i)
//
// where leak is the rate of leaving those states. Solve needs every state to
// have a way out, and Gain needs them to be one bottom component.
type System struct {
	job *job.Job
	// The rates q(i,j) with j < i, and those with j > i.
	lower, upper triangle
	leak         []float64
	delta        float64

	factors *factors
	effort  float64 // the most work that elimination has been allowed
	krylov  *krylov
	jumps   []float64 // proved to be at least the expected number of jumps before leaving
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
	s := &System{job: j, delta: delta, leak: make([]float64, n), lower: newTriangle(n, below), upper: newTriangle(n, above)}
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

// Elimination is tried first if it is cheap, and again when iteration fails.
const (
	cheapEffort  = 4e6
	cheapSize    = 20_000
	utmostEffort = 4e9
	// An iteration that has reached iterationFloor leaves elimination nothing to gain.
	iterationFloor = 1e-11
)

// eliminated returns the factors if they can be had for so many operations.
func (s *System) eliminated(effort float64) *factors {
	if s.factors == nil && s.effort < effort && (effort > cheapEffort || s.size() <= cheapSize) {
		s.factors, s.effort = s.eliminate(effort), effort
	}
	return s.factors
}

// Solve returns the solution for b ≥ 0. It tries to reach the tolerance,
// absolute up to 1 and relative above, and returns proved intervals either way.
func (s *System) Solve(b []float64, tolerance float64) ([]interval.Interval, error) {
	if chain.Largest(b) == 0 {
		return make([]interval.Interval, len(b)), nil
	}
	if tolerance < safe.TinyTolerance {
		return s.solveRelative(b, tolerance)
	}
	x := interval.Fill(len(b), interval.Between(0, math.Inf(1)))
	direct := func(effort float64) {
		if f := s.eliminated(effort); f != nil {
			for i, value := range f.solve(b) {
				x[i] = interval.Narrow(x[i], f.enclose(value))
			}
		}
	}
	direct(cheapEffort)
	if interval.Worst(x) <= tolerance {
		return x, nil
	}
	if err := s.iterate(x, b, tolerance); err != nil {
		return nil, err
	}
	if interval.Worst(x) > max(tolerance, iterationFloor) {
		direct(utmostEffort)
	}
	return x, s.job.Context.Err()
}

// Gain returns the long-run average of f ≥ 0.
func (s *System) Gain(f []float64, tolerance float64) (interval.Interval, error) {
	gain := interval.Between(slices.Min(f)*(1-s.delta), slices.Max(f)*(1+s.delta))
	if slices.Min(f) == slices.Max(f) {
		return gain, nil
	}
	direct := func(effort float64) {
		if factors := s.eliminated(effort); factors != nil {
			gain = interval.Narrow(gain, factors.gain(f))
		}
	}
	direct(cheapEffort)
	if interval.Excess(gain) <= tolerance {
		return gain, nil
	}
	if tolerance < safe.TinyTolerance && hasDigits(gain, tolerance) {
		return gain, nil
	} else if tolerance < safe.TinyTolerance {
		found, err := s.renewalGain(f, tolerance)
		return interval.Narrow(gain, found), err
	}
	found, err := s.iterateGain(f, tolerance)
	gain = interval.Narrow(gain, found)
	if err != nil {
		return gain, err
	}
	if interval.Excess(gain) > max(tolerance, iterationFloor) {
		direct(utmostEffort)
	}
	return gain, s.job.Context.Err()
}
