package timers

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transient"
)

// A system is a process as a pass sees it: a CTMC between the firings, and a matrix for each event.
type system struct {
	flow *chain.Chain
	// firings has a chain whose rates are the entries, for each event that occurs. An empty row keeps its value.
	firings map[uint16]*chain.Chain
}

// system returns that in which only the live states move.
func (p *process) system(live chain.Set, steps []step) *system {
	s := &system{flow: p.only(0, live), firings: map[uint16]*chain.Chain{}}
	for _, step := range steps {
		if step.event > 0 && s.firings[step.event] == nil {
			s.firings[step.event] = p.only(step.event, live)
		}
	}
	return s
}

// A pass takes the values at the end of some steps back to their start. All its operators
// have no negative entry, so it carries an interval for each state.
type pass struct {
	*system
	job *job.Job
	// epsilon is the error allowed to one stretch.
	epsilon float64
	// earns adds the rewards on the way. A path that enters a state of lost gets the value of failure.
	earns   bool
	lost    chain.Set
	failure float64
	// A stretch of a length that occurs often has a dense matrix, by columns.
	uses   map[float64]int
	dense  map[float64][][]interval.Interval
	earned map[step][]interval.Interval
}

// run takes x back over the steps, within an error.
func (p *pass) run(steps []step, x []interval.Interval, epsilon float64) (_ []interval.Interval, err error) {
	p.uses, p.dense, p.earned = map[float64]int{}, map[float64][][]interval.Interval{}, map[step][]interval.Interval{}
	for _, s := range steps {
		p.uses[s.length]++
	}
	p.epsilon = epsilon / float64(2*len(steps)+1)
	if err := p.job.Forecast(p.seconds(), "following the calendar", "use a shorter horizon"); err != nil {
		return nil, err
	}
	for k, s := range slices.Backward(steps) {
		const stepsPerReport = 64
		if k%stepsPerReport == stepsPerReport-1 {
			err = p.job.Step("following the calendar", 1-float64(k)/float64(len(steps)))
		}
		if err == nil && s.event > 0 {
			x = p.fire(p.firings[s.event], x)
		} else if err == nil {
			x, err = p.wait(s.length, x)
		}
		if err == nil && p.earns {
			err = p.addEarnings(s, x)
		}
		if err != nil {
			return nil, err
		}
	}
	return x, nil
}

// worthDense reports whether the matrix of a length saves solves, and is small.
func (p *pass) worthDense(length float64) bool {
	const mostStates = 1000
	return p.flow.Len() <= min(p.uses[length]/2, mostStates)
}

// seconds predicts the time of the pass.
func (p *pass) seconds() (sum float64) {
	n := float64(p.flow.Len())
	for length, uses := range p.uses {
		// A long solve hands over to a method whose steps are about the square root as many.
		steps := min(p.flow.MaxExit()*length, cost.PassesOfOrdering) + cost.PassesOfStretch
		solve := steps * (cost.PassEntry*(float64(len(p.flow.To))+n) + cost.Step)
		if length > 0 && p.worthDense(length) {
			sum += n*solve + float64(uses)*n*n*cost.IntervalEntry
		} else if length > 0 {
			sum += float64(uses) * solve
		}
	}
	return sum
}

// A sum adds up products of intervals without a negative end.
type sum struct {
	interval.Interval
	positive bool
}

func (s *sum) add(a, b interval.Interval) {
	s.Value, s.Lower, s.Upper = s.Value+a.Value*b.Value, s.Lower+a.Lower*b.Lower, s.Upper+a.Upper*b.Upper
	s.positive = s.positive || a.Upper > 0 && b.Upper > 0
}

// within returns the sum with a relative error, and with what its products may have lost to underflow.
func (s *sum) within(relative float64) interval.Interval {
	if !s.positive {
		return interval.Point(0)
	}
	lower := max(s.Lower*(1-safe.Margin*relative)-safe.Underflow, 0)
	return interval.Interval{Value: max(s.Value, lower), Lower: lower, Upper: s.Upper*(1+safe.Margin*relative) + safe.Underflow}
}

func (p *pass) fire(c *chain.Chain, x []interval.Interval) []interval.Interval {
	before, delta := slices.Clone(x), 2*c.Delta()
	for s := range int32(c.Len()) {
		var total sum
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			total.add(interval.Point(c.Rate[e]), x[c.To[e]])
		}
		if c.Start[s] < c.Start[s+1] {
			before[s] = total.within(delta)
		}
	}
	return before
}

// loseIn gives the lost states the value of failure.
func (p *pass) loseIn(x []interval.Interval) {
	for s, lost := range p.lost {
		if lost {
			x[s] = interval.Point(p.failure)
		}
	}
}

// wait takes x back over a time without a firing.
func (p *pass) wait(length float64, x []interval.Interval) (_ []interval.Interval, err error) {
	if p.loseIn(x); p.worthDense(length) {
		return p.waitDensely(length, x)
	}
	values, widen := carry(x, p.epsilon)
	possible := p.flow.Reacher().CanReach(chain.SetOf(len(x), func(s int32) bool { return x[s].Upper > 0 }), nil)
	x, err = solveAll(p.job, p.flow, values, length, false, p.epsilon)
	for s := range x {
		if possible[s] {
			x[s] = widen(x[s])
		}
	}
	return x, err
}

func (p *pass) waitDensely(length float64, x []interval.Interval) ([]interval.Interval, error) {
	n := len(x)
	for target := len(p.dense[length]); target < n; target++ {
		unit := make([]float64, n)
		unit[target] = 1
		column, err := solveAll(p.job, p.flow, unit, length, false, p.epsilon/float64(n))
		if err != nil {
			return nil, err
		}
		p.dense[length] = append(p.dense[length], column)
	}
	sums := make([]sum, n)
	for target, column := range p.dense[length] {
		for s, chance := range column {
			sums[s].add(chance, x[target])
		}
	}
	for s := range sums {
		x[s] = sums[s].within(float64(n+2) * interval.Unit)
	}
	return x, nil
}

// addEarnings adds what each state expects to earn in a step.
func (p *pass) addEarnings(s step, x []interval.Interval) (err error) {
	earned := p.earned[s]
	if earned == nil {
		c := p.flow
		if s.event > 0 {
			c = p.firings[s.event]
			for _, mean := range meanImpulses(c) {
				earned = append(earned, interval.Point(mean))
			}
		} else if earned, err = solveAll(p.job, c, c.Earnings(), s.length, true, p.epsilon); err != nil {
			return err
		}
		for state, v := range earned {
			earned[state] = stretched(v, earningsError(c))
		}
		p.earned[s] = earned
	}
	for state := range x {
		if earned[state].Upper > 0 {
			x[state] = interval.Add(x[state], earned[state])
		}
	}
	return nil
}

// solveAll is a transient analysis from every state, in which only a true 0 has no upper end. It scales
// the values to about 1, exactly, since the solvers keep clear of underflow on that scale.
func solveAll(j *job.Job, c *chain.Chain, values []float64, time float64, cumulative bool, epsilon float64) ([]interval.Interval, error) {
	most := chain.Largest(values)
	if most == 0 {
		return make([]interval.Interval, c.Len()), nil
	}
	_, exponent := math.Frexp(most)
	exponent = min(exponent-1, 0)
	q := chain.Question{Chain: c.With(chain.Rewards{}), Value: make([]float64, len(values)), Focus: chain.Identity(c.Len())}
	for s, value := range values {
		q.Value[s] = math.Ldexp(value, -exponent)
	}
	quiet := *j
	quiet.Log, quiet.Progress = nil, nil
	found, err := transient.Solve(&quiet, q, []float64{time}, cumulative, max(epsilon, safe.TinyTail))
	if err != nil {
		return nil, err
	}
	for s, possible := range c.Reacher().CanReach(q.Goal(), nil) {
		v := interval.Widen(interval.Ldexp(found[0][s], exponent), 0, safe.Underflow)
		if found[0][s] = interval.Clamp(v, 0, math.Inf(1)); !possible {
			found[0][s] = interval.Point(0)
		}
	}
	return found[0], nil
}

// A spread bounds the errors of some intervals: each is at most relative times its value, plus absolute.
type spread struct{ relative, absolute float64 }

// add widens the spread to cover an interval. An error up to negligible counts as absolute.
func (s *spread) add(x interval.Interval, negligible float64) {
	const mostRelative = 1e-6 // beyond which the value is too small for its error, and says nothing of the others
	err := interval.Error(x)
	if err > negligible && err <= mostRelative*x.Value {
		s.relative = max(s.relative, err/x.Value)
	} else {
		s.absolute = max(s.absolute, err)
	}
}

// carry takes intervals on to an average. It returns their values, and a function that widens
// an average of those by what their errors can do to it.
func carry(list []interval.Interval, negligible float64) ([]float64, func(interval.Interval) interval.Interval) {
	values, worst, errors := make([]float64, len(list)), 0.0, spread{}
	for i, x := range list {
		values[i], worst = x.Value, max(worst, interval.Error(x))
		errors.add(x, negligible)
	}
	return values, func(x interval.Interval) interval.Interval {
		slack := safe.FineMargin * min(worst, errors.absolute+errors.relative*x.Upper)
		return interval.Clamp(interval.Widen(x, slack, slack), 0, math.Inf(1))
	}
}

// stretched is interval.Stretch, but leaves a 0 exact and nothing negative.
func stretched(x interval.Interval, relative float64) interval.Interval {
	if x.Upper == 0 {
		return x
	}
	return interval.Clamp(interval.Stretch(x, relative), 0, math.Inf(1))
}

func points(values []float64) []interval.Interval {
	x := make([]interval.Interval, len(values))
	for s, value := range values {
		x[s] = interval.Point(value)
	}
	return x
}
