package forward

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
)

// longRun weights the stationary distribution of each bottom component by the chance of ending there.
func (p *Problem) longRun(j *job.Job, reached chain.Set) (*vector, error) {
	components := p.Chain.Components()
	var bottoms [][]int32
	for k, bottom := range components.Bottom {
		if members := components.Members(k); bottom && reached[members[0]] {
			bottoms = append(bottoms, slices.Sorted(slices.Values(members)))
		}
	}
	shares, sharesError, err := p.shares(j, bottoms, reached)
	if err != nil {
		return nil, err
	}
	n := p.Chain.Len()
	v := &vector{chances: make([]float64, n), support: make(chain.Set, n)}
	places, worst := make([]int32, n), 0.0
	for k, states := range bottoms {
		for i, s := range states {
			places[s] = int32(i)
		}
		own, ownError, err := stationary(j, renumbered(p.Chain, states, places).Chain(), p.Epsilon)
		if err != nil {
			return nil, err
		}
		worst = max(worst, ownError)
		for i, s := range states {
			v.chances[s], v.support[s] = shares[k]*own[i], true
		}
	}
	v.err = (sharesError + worst + v.summation()) * (1 + v.summation())
	j.Logf("long-run distribution: %d bottom components reached, error %.2g", len(bottoms), v.err)
	return v, nil
}

// renumbered starts a chain with some states of c, whose transitions lead to the given places.
func renumbered(c *chain.Chain, states, places []int32) *chain.Builder {
	b := chain.NewBuilder(c.With(chain.Rewards{}), len(states), len(states))
	for _, s := range states {
		b.State(0)
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			b.Transition(places[c.To[e]], c.Rate[e], chain.ImpulseKind{})
		}
	}
	return b
}

// shares returns the chance of ending in each bottom component, and the most by which that of a set
// of them is off. It shrinks each to one state, from which the chain starts again at one common rate.
// The shares are then in proportion to the stationary chances of those states.
func (p *Problem) shares(
	j *job.Job, bottoms [][]int32, reached chain.Set,
) (shares []float64, bound float64, err error) {
	if len(bottoms) == 1 {
		return []float64{1}, 0, nil
	}
	passing, places := slices.Clone(reached), make([]int32, len(reached))
	for _, states := range bottoms {
		for _, s := range states {
			passing[s] = false
		}
	}
	transient, starts := passing.Members(), p.starts()
	for i, s := range transient {
		places[s] = int32(i)
	}
	for k, states := range bottoms {
		for _, s := range states {
			places[s] = int32(len(transient) + k)
		}
	}
	// Waiting as long as absorption takes gives those states a good part of the whole.
	times, err := meanTimes(j, p.Chain, passing, starts)
	if err != nil {
		return nil, 0, err
	}
	rate := 1 / chain.Largest(times)
	if !(rate > 0 && rate < math.Inf(1)) {
		rate = 1
	}
	b, restart := renumbered(p.Chain, transient, places), int32(len(transient)+len(bottoms))
	for range bottoms {
		b.State(0)
		b.Transition(restart, rate, chain.ImpulseKind{})
	}
	b.State(0)
	for _, s := range starts {
		b.Transition(places[s], max(rate*p.Start[s], math.SmallestNonzeroFloat64), chain.ImpulseKind{})
	}
	cycle := b.Chain()
	cycle.Slack += p.startError()
	x, bound, err := stationary(j, cycle, p.Epsilon/16)
	if err != nil {
		return nil, 0, err
	}
	shares = x[len(transient):restart]
	total := normalize(shares)
	return shares, min(2*bound/max(total-bound, 0), 1), nil
}

// normalize scales x to a sum of 1, and returns the sum that it had.
func normalize(x []float64) (sum float64) {
	for _, value := range x {
		sum += value
	}
	for i := range x {
		x[i] /= sum
	}
	return sum
}

// meanTimes returns upper bounds on the mean time to leave a set, from some states.
func meanTimes(j *job.Job, c *chain.Chain, inside chain.Set, from []int32) ([]float64, error) {
	const roughly = 0.01
	// The solver's error is absolute below 1, so time is counted in units of the shortest stay.
	unit := max(c.MaxExit(), math.SmallestNonzeroFloat64)
	found, err := linear.Absorb(j, c, inside, slices.Repeat([]float64{unit}, c.Len()), nil, from, roughly)
	times := make([]float64, len(found))
	for i, x := range found {
		times[i] = interval.Div(x, interval.Point(unit)).Upper
	}
	return times, err
}
