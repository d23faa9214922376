package solve

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/chain"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/job"
)

// A System is the generator of a chain restricted to some states, numbered as
// they were listed. Its equations are
//
//	leak(i)·x(i) + Σⱼ q(i,j)·(x(i) - x(j)) = b(i)
//
// where leak is the rate of leaving those states. Solve needs every state to
// have a way out, and Gain needs them to be one bottom component.
type System struct {
	job        *job.Job
	start, to  []int32
	rate, leak []float64
	delta      float64

	factors *factors
	effort  float64 // the most work that elimination has been allowed
	krylov  *krylov
	jumps   []float64 // proved to be at least the expected number of jumps before leaving
}

// Places numbers some of n states, with -1 for the others.
func Places(n int, states []int32) []int32 {
	places := slices.Repeat([]int32{-1}, n)
	for i, s := range states {
		places[s] = int32(i)
	}
	return places
}

// NewSystem restricts c to states. Each of their successors has its index in
// states, or -1, in places. Delta is that of the chain.
func NewSystem(j *job.Job, c *chain.Chain, delta float64, states, places []int32) *System {
	transitions := 0
	for _, state := range states {
		transitions += int(c.Start[state+1] - c.Start[state])
	}
	s := &System{
		job: j, delta: delta, start: make([]int32, 1, len(states)+1), leak: make([]float64, len(states)),
		to: make([]int32, 0, transitions), rate: make([]float64, 0, transitions),
	}
	for i, state := range states {
		for e := c.Start[state]; e < c.Start[state+1]; e++ {
			if to := places[c.To[e]]; to < 0 {
				s.leak[i] += c.Rate[e]
			} else if int(to) != i {
				s.to, s.rate = append(s.to, to), append(s.rate, c.Rate[e])
			}
		}
		s.start = append(s.start, int32(len(s.to)))
	}
	return s
}

func (s *System) size() int { return len(s.leak) }

func (s *System) exit(i int) float64 {
	exit := s.leak[i]
	for _, rate := range s.rate[s.start[i]:s.start[i+1]] {
		exit += rate
	}
	return exit
}

// Elimination is tried first if it is cheap, and again when iteration fails.
const (
	cheapEffort  = 4e6
	cheapSize    = 20_000
	utmostEffort = 4e9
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
	x := interval.Fill(len(b), interval.Between(0, math.Inf(1)))
	direct := func(effort float64) {
		if f := s.eliminated(effort); f != nil {
			for i, value := range f.solve(b) {
				x[i] = intersect(x[i], f.enclose(value))
			}
		}
	}
	if direct(cheapEffort); interval.Worst(x) <= tolerance {
		return x, nil
	}
	if err := s.iterate(x, b, tolerance); err != nil {
		return nil, err
	}
	if interval.Worst(x) > max(tolerance, 1e-11) {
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
			gain = intersect(gain, factors.gain(f))
		}
	}
	if direct(cheapEffort); interval.Excess(gain) <= tolerance {
		return gain, nil
	}
	found, err := s.iterateGain(f, tolerance)
	if gain = intersect(gain, found); err == nil && interval.Excess(gain) > max(tolerance, 1e-11) {
		direct(utmostEffort)
	}
	return gain, s.job.Context.Err()
}

// intersect combines two proved intervals. It ignores a b that holds a NaN.
func intersect(a, b interval.Interval) interval.Interval {
	if !(b.Lower <= b.Value && b.Value <= b.Upper) || math.IsInf(b.Lower, 1) {
		return a
	}
	if b.Upper-b.Lower < a.Upper-a.Lower {
		a, b = b, a
	}
	return interval.Clamp(a, b.Lower, b.Upper)
}
