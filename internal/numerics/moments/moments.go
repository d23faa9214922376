// Package moments finds the moments of the reward that is earned by a time, with the
// proved bounds of "Moments" in docs/bounds.md and docs/stiff.md.
package moments

import (
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A Table of moments is indexed by time or amount of work, then by order less one, then
// by focus state.
type Table [][][]interval.Interval

// newTable makes a table of zeros.
func newTable(points, order, states int) Table {
	table := make(Table, points)
	for p := range table {
		for range order {
			table[p] = append(table[p], make([]interval.Interval, states))
		}
	}
	return table
}

// TooHigh is the error for a moment that no float64 can hold or bound.
func TooHigh(order int) error {
	return fmt.Errorf("the moment of order %d is too large to represent; use a lower order, larger units, or Quantity.Normalized", order)
}

// blockRows lists the focus states in each of several blocks of n rows.
func blockRows(focus []int32, n, from, to int) []int32 {
	var rows []int32
	for block := from; block < to; block++ {
		for _, s := range focus {
			rows = append(rows, int32(block*n)+s)
		}
	}
	return rows
}

func reserveBlocks(j *job.Job, c *chain.Chain, entries float64, order int) error {
	rows := float64(c.Len()) * float64(order+1)
	if rows+entries > chain.MaxSize {
		return job.Refuse("%d moments of %d states are beyond the limit of %d matrix entries; use a lower order", order, c.Len(), chain.MaxSize)
	}
	return j.Reserve(48*rows+12*entries, "computing the moments", "use a lower order")
}

// A request asks for the moments of orders 1..order at some times, each within an error.
type request struct {
	*chain.Chain
	job     *job.Job
	focus   []int32
	times   []float64
	order   int
	epsilon float64
	// top, if positive, asks for those of Y(t)/(t·top).
	top float64
}

// OfReward returns E[Y(t)^k] for k = 1..order.
func OfReward(j *job.Job, c *chain.Chain, focus []int32, times []float64, order int, epsilon float64) (Table, error) {
	if chain.Largest(c.Earnings()) == 0 && !c.HasImpulses() || chain.Largest(times) == 0 {
		return newTable(len(times), order, len(focus)), nil
	}
	r := &request{Chain: c, job: j, focus: focus, times: times, order: order, epsilon: epsilon}
	return r.solve(0, func() (Table, error) { return momentsByPass(j, c, focus, times, order) })
}

// solve chooses between implicit steps and a pass whose steps cost so much more for each row.
// If the one misses the error, it tries the other too.
func (r *request) solve(extraPerRow float64, pass func() (Table, error)) (table Table, err error) {
	steps, order := r.MaxExit()*chain.Largest(r.times), float64(r.order)
	step := cost.MomentEntry*(order+1)*float64(len(r.To)+r.Len()) + extraPerRow*order*float64(r.Len()) + cost.Step
	choice := cost.Choice[Table]{Job: r.job, Subject: fmt.Sprintf("the moments of %d states", r.Len()), Epsilon: r.epsilon}
	choice.Candidates = []cost.Candidate[Table]{
		{Method: "uniformization", Plan: func(float64) (*cost.Plan[Table], error) {
			floor := uniformize.StepRounding(int(min(steps, math.MaxInt32)), order*r.Delta()).Relative
			return &cost.Plan[Table]{Seconds: step * steps, Floor: floor, Run: pass}, nil
		}},
		{Method: "implicit steps", Plan: func(toBeat float64) (*cost.Plan[Table], error) {
			if toBeat < cost.PassesOfOrdering*step {
				return nil, cost.ErrBeaten
			}
			return r.planImplicit(toBeat)
		}},
	}
	err = choice.Narrow(cost.Bearable, func(found Table) (met bool) {
		met = true
		for at, orders := range found {
			if table != nil {
				interval.NarrowTable(orders, table[at])
			}
			met = met && !slices.ContainsFunc(orders, func(row []interval.Interval) bool { return interval.Worst(row) > r.epsilon })
		}
		table = found
		return met
	})
	return table, err
}

// A momentPass is Lemma 3 of Rácz and Telek (1999). Their recursion over the orders is one block-triangular matrix.
type momentPass struct {
	*uniformize.Pass
	// Rewards are counted in units of 2^exponent, near the size of the result, against overflow.
	exponent int
	// Term i of moment k is at most (i·jump)^k.
	jump, delta float64
}

func momentsByPass(j *job.Job, c *chain.Chain, focus []int32, times []float64, order int) (Table, error) {
	p, err := newMomentPass(j, c, focus, times, order)
	if err != nil {
		return nil, err
	}
	if err := p.Run(j); err != nil {
		return nil, err
	}
	j.Logf("moments: %d states, %d steps", c.Len(), p.Steps)
	table := newTable(len(times), order, len(focus))
	for at, time := range times {
		for k := 1; k <= order && time > 0; k++ {
			for i := range focus {
				moment := p.enclose(at, k, p.Sums[at][(k-1)*len(focus)+i])
				if !(moment.Upper < math.Inf(1)) {
					return nil, TooHigh(k)
				}
				table[at][k-1][i] = moment
			}
		}
	}
	return table, nil
}

func newMomentPass(j *job.Job, c *chain.Chain, focus []int32, times []float64, order int) (*momentPass, error) {
	n, horizon := c.Len(), chain.Largest(times)
	rate, size := uniformize.Rate(c, horizon), horizon*chain.Largest(c.Earnings())
	kinds, paying := map[chain.ImpulseKind][]float64{}, 0
	for e := range int32(len(c.To)) {
		if c.Pays(e) {
			kinds[c.KindOf(e)] = nil
			paying++
			size = max(size, c.MeanImpulse(e))
		}
	}
	perOrder := float64(len(c.To)+3*n) + float64(paying)*float64(order)/2
	if err := reserveBlocks(j, c, float64(order)*perOrder, order); err != nil {
		return nil, err
	}
	p := &momentPass{delta: c.Delta()}
	_, p.exponent = math.Frexp(size)
	unit := math.Ldexp(1, p.exponent)
	for kind := range kinds {
		kinds[kind] = c.Distribution(kind).Moments(order, unit)
		for k := 1; k <= order; k++ {
			p.jump = max(p.jump, math.Pow(kinds[kind][k], 1/float64(k)))
		}
	}
	p.jump = safe.Margin * (p.jump + chain.Largest(c.Reward)/rate/unit)
	if math.IsInf(size*p.jump, 1) {
		return nil, TooHigh(order)
	}
	// The tail must stay small after it is multiplied by the largest term.
	_, farthest := poisson.Range(rate*horizon, safe.Underflow)
	largestTerm := math.Pow(max(1, farthest*p.jump*max(1, unit)), float64(order))
	p.Pass = &uniformize.Pass{
		Task: "moments", Matrix: momentMatrix(c, rate, unit, kinds, order), Start: slices.Repeat([]float64{1}, n),
		Rows: blockRows(focus, n, 1, order+1), Means: uniformize.Scaled(times, rate), Tail: max(uniformize.Tail/largestTerm, safe.Underflow),
	}
	return p, nil
}

// enclose turns the sum for one time and order into an interval in the model's units.
func (p *momentPass) enclose(at, k int, sum float64) interval.Interval {
	weights, power := p.Weights[at], float64(k)
	lastTerm := float64(max(weights.Last(), 1)) * p.jump
	rounding := uniformize.StepRounding(weights.Last()+1, p.delta*power)
	rounding.Absolute = math.Inf(1) // the terms have no fixed ceiling
	rounding.Relative += 2 * power * distribution.MomentError
	rounding.Floor *= math.Pow(1+lastTerm, power)
	m := rounding.Widen(weights.Sum(sum, PolynomialTail(weights, p.Means[at], lastTerm, k)), 1)

	scale := func(x float64) float64 { return math.Ldexp(max(x, 0), p.exponent*k) }
	m = interval.Interval{Value: scale(m.Value), Lower: scale(m.Lower), Upper: scale(m.Upper)}
	return interval.Clamp(interval.Widen(m, safe.Subnormal, safe.Subnormal), 0, math.Inf(1))
}

// PolynomialTail returns what to multiply the Poisson tail by, if the values
// left out are at most top^k up to the last weight, and grow no faster than
// n^k after it.
func PolynomialTail(w *poisson.Weights, mean, top float64, k int) float64 {
	last := float64(max(w.Last(), 1))
	ratio := mean / (last + 1) * math.Pow(1+1/last, float64(k))
	return 2 * math.Pow(top, float64(k)) / max(1-ratio, 0)
}

// momentMatrix has block k of its rows for order k. Block 0 holds ones.
func momentMatrix(c *chain.Chain, rate, unit float64, kinds map[chain.ImpulseKind][]float64, order int) *sparse.Matrix {
	n := int32(c.Len())
	choose := make([][]float64, order+1)
	for k := range choose {
		choose[k] = distribution.Binomials(k)
	}
	return sparse.New(c.Len()*(order+1), func(list []sparse.Entry, row int32) []sparse.Entry {
		k, s := row/n, row%n
		if k == 0 {
			return append(list, sparse.Entry{Column: s, Value: 1})
		}
		list = uniformize.StepRow(c, rate, list, s, k*n)
		if reward := c.RewardOf(s); reward > 0 {
			list = append(list, sparse.Entry{Column: row - n, Value: float64(k) * (reward / unit) / rate})
		}
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if !c.Pays(e) {
				continue
			}
			moments := kinds[c.KindOf(e)]
			for l := int32(1); l <= k; l++ {
				list = append(list, sparse.Entry{Column: (k-l)*n + c.To[e], Value: choose[k][l] * moments[l] * (c.Rate[e] / rate)})
			}
		}
		return list
	})
}
