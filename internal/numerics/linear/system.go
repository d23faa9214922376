// Package linear answers the questions without a horizon, which come down to linear systems:
// reachability, expected rewards and long-run averages. Every interval that it returns is proved,
// as "Linear systems" in docs/bounds.md shows.
package linear

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/factor"
)

// A System is the generator of a chain restricted to some states, whose rows are numbered as
// they were listed. Its equations are
//
//	leak(i)·x(i) + Σⱼ q(i,j)·(x(i) - x(j)) = b(i)
//
// where leak is the rate of leaving those states. Solve needs every state to
// have a way out, and gain needs them to be one bottom component.
type System struct {
	job            *job.Job
	chain          *chain.Chain
	states, places []int32
	delta          float64
	// transitions counts those of the states, including the ones that leave.
	transitions float64
	// discount is a further leak, the same in every row.
	discount float64
	// focus lists the rows whose values Solve returns. Nil stands for all.
	focus []int32
	// closed says that the states are a bottom component, and cyclic that returns to the row home count as leaks.
	closed, cyclic bool
	home           int32

	// Elimination needs an order, for which the longest search so far had so many seconds, and factors that do not underflow.
	searched  float64
	structure *factor.Structure
	factors   *factors
	underflow bool

	solver *solver
	flow   *circulation
	// jumps is proved to be at least the expected number of jumps before leaving, from each row of the focus.
	jumps []float64
}

// NewSystem restricts c to states. Each of their successors has its index in
// states, or -1, in places. Delta is that of the chain. The System keeps all of these, and copies none.
func NewSystem(j *job.Job, c *chain.Chain, delta float64, states, places []int32) *System {
	s := &System{job: j, chain: c, states: states, places: places, delta: delta}
	for _, state := range states {
		s.transitions += float64(c.Start[state+1] - c.Start[state])
	}
	return s
}

func (s *System) size() int { return len(s.states) }

// moves yields the row that each transition of row i leads to, or -1 if it leaves, and its rate. Loops are left out.
func (s *System) moves(i int) func(yield func(int32, float64) bool) {
	return func(yield func(int32, float64) bool) {
		c, state := s.chain, s.states[i]
		for e := c.Start[state]; e < c.Start[state+1]; e++ {
			if to := c.To[e]; to != state && !yield(s.places[to], c.Rate[e]) {
				return
			}
		}
	}
}

func (s *System) exit(i int) float64 {
	exit := s.discount
	for _, rate := range s.moves(i) {
		exit += rate
	}
	return exit
}

// leaving returns each row's rate of leaving the states.
func (s *System) leaving() []float64 {
	rates := make([]float64, s.size())
	for i := range rates {
		for to, rate := range s.moves(i) {
			if to < 0 {
				rates[i] += rate
			}
		}
	}
	return rates
}

// focused returns the rows of the focus.
func (s *System) focused() []int32 {
	if s.focus == nil {
		s.focus = chain.Identity(s.size())
	}
	return s.focus
}

// Solve returns the solution for b ≥ 0. It tries to reach the tolerance,
// absolute up to 1 and relative above, and returns proved intervals either way.
func (s *System) Solve(b []float64, tolerance float64) ([]interval.Interval, error) {
	x := make(answer, len(s.focused()))
	if chain.Largest(b) == 0 {
		return x, nil
	}
	for i := range x {
		x[i] = interval.Between(0, math.Inf(1))
	}
	m := methods{
		eliminate: func(f *factors) { x.narrow(f.solve(b, s.focus)) },
		iterate:   func() error { return s.iterate(x, b, tolerance) },
		renew:     func() error { return s.renew(x, b) },
	}
	if tolerance < safe.TinyTolerance {
		m.iterate = func() error { return s.iterateRelative(x, b) }
	}
	if s.cyclic {
		m.renew = nil
	}
	return x, s.choose(m, x, tolerance)
}

// gain returns the long-run average of f ≥ 0.
func (s *System) gain(f []float64, tolerance float64) (interval.Interval, error) {
	x := answer{interval.Between(slices.Min(f)*(1-s.delta), slices.Max(f)*(1+s.delta))}
	if slices.Min(f) == slices.Max(f) {
		return x[0], nil
	}
	s.closed = true
	m := methods{
		eliminate: func(factors *factors) { x.narrow(answer{factors.gain(f)}) },
		iterate:   func() error { return s.iterateGain(x, f, tolerance) },
		renew:     func() error { return s.renewGain(x, f, tolerance) },
	}
	if tolerance < safe.TinyTolerance {
		m.iterate = nil // its error is absolute
	}
	err := s.choose(m, x, tolerance)
	return x[0], err
}

// An answer holds proved intervals, which each method narrows.
type answer []interval.Interval

func (x answer) narrow(found answer) {
	for i := range x {
		x[i] = interval.Narrow(x[i], found[i])
	}
}

// meets reports whether x is as good as the tolerance asks. A tiny one asks only for the digits of each value.
func (x answer) meets(tolerance float64) bool {
	if tolerance >= safe.TinyTolerance {
		return interval.Worst(x) <= tolerance
	}
	lacksDigits := func(a interval.Interval) bool { return !(interval.Error(a) <= max(tolerance, RelativeEnough*a.Lower)) }
	return !slices.ContainsFunc(x, lacksDigits)
}
