package solve

import (
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
)

// Moments are indexed by time or amount of work, then by order less one, then
// by focus state.
type Moments [][][]interval.Interval

// NewMoments makes a table of zeros.
func NewMoments(points, order, states int) Moments {
	table := make(Moments, points)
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

// RewardMoments returns E[Y(t)^k] for k = 1..order, by Lemma 3 of Rácz and
// Telek (1999). Their recursion over the orders is one block-triangular matrix.
func RewardMoments(j *job.Job, c *chain.Chain, focus []int32, times []float64, order int) (Moments, error) {
	n, horizon := c.Len(), chain.Largest(times)
	rate := Rate(c, horizon)
	kinds, paying := map[chain.ImpulseKind][]float64{}, 0
	size := horizon * chain.Largest(c.Earnings())
	for e := range int32(len(c.To)) {
		if c.Pays(e) {
			kinds[c.KindOf(e)], paying, size = nil, paying+1, max(size, c.MeanImpulse(e))
		}
	}
	table := NewMoments(len(times), order, len(focus))
	if size == 0 {
		return table, nil
	}
	if err := reserveBlocks(j, c, float64(order)*(float64(len(c.To)+3*n)+float64(paying)*float64(order)/2), order); err != nil {
		return nil, err
	}
	// Rewards are counted in a unit near the size of the result, against overflow.
	_, exponent := math.Frexp(size)
	unit, jump := math.Ldexp(1, exponent), 0.0
	for kind := range kinds {
		kinds[kind] = c.Distribution(kind).Moments(order, unit)
		for k := 1; k <= order; k++ {
			jump = max(jump, math.Pow(kinds[kind][k], 1/float64(k)))
		}
	}
	// Term i of moment k is at most (i·jump)^k.
	jump = 1.001 * (jump + chain.Largest(c.Reward)/rate/unit)
	if math.IsInf(size*jump, 1) {
		return nil, TooHigh(order)
	}
	_, farthest := poisson.Range(rate*horizon, 1e-300)
	p := &Pass{
		Task: "moments", Matrix: momentMatrix(c, rate, unit, kinds, order), Start: slices.Repeat([]float64{1}, n),
		Rows: blockRows(focus, n, 1, order+1), Means: Scaled(times, rate),
		Tail: max(Tail/math.Pow(max(1, farthest*jump*max(1, unit)), float64(order)), 1e-300),
	}
	if err := p.Run(j); err != nil {
		return nil, err
	}
	j.Logf("moments: %d states, rate %.4g, %d steps", n, rate, p.Steps)
	delta := c.Delta()
	for at, weights := range p.Weights {
		for k := 1; k <= order && times[at] > 0; k++ {
			power, last := float64(k), float64(max(weights.Last(), 1))
			rounding := StepRounding(weights.Last()+1, delta*power)
			rounding.Absolute = math.Inf(1)
			rounding.Relative += 2 * power * law.MomentError
			most := PolynomialTail(weights, p.Means[at], last*jump, k)
			rounding.Floor *= math.Pow(1+last*jump, power)
			for i := range focus {
				m := rounding.Widen(weights.Sum(p.Sums[at][(k-1)*len(focus)+i], most), 1)
				scale := func(x float64) float64 { return math.Ldexp(max(x, 0), exponent*k) }
				m = interval.Interval{Value: scale(m.Value), Lower: scale(m.Lower), Upper: scale(m.Upper)}
				if !(m.Upper < math.Inf(1)) {
					return nil, TooHigh(k)
				}
				table[at][k-1][i] = interval.Clamp(interval.Widen(m, 1e-320, 1e-320), 0, math.Inf(1))
			}
		}
	}
	return table, nil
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
		choose[k] = law.Binomials(k)
	}
	return sparse.New(c.Len()*(order+1), func(list []sparse.Entry, row int32) []sparse.Entry {
		k, s := row/n, row%n
		if k == 0 {
			return append(list, sparse.Entry{Column: s, Value: 1})
		}
		list = stepRows(c, rate, list, s, k*n)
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

// NormalizedMoments returns the moments of Y(t)/(t·top) for a chain without
// impulses whose rates are at most top, by Theorem 2 of Castella, Dujardin and
// Sericola (2007). On a long horizon it stops once all terms are near their
// limit, which proves nothing about later terms: estimated then marks the times
// whose results rest on it.
func NormalizedMoments(j *job.Job, c *chain.Chain, focus []int32, times []float64, order int, top, epsilon float64) (table Moments, estimated []bool, err error) {
	n := c.Len()
	if err := reserveBlocks(j, c, float64(order)*float64(len(c.To)+n), order); err != nil {
		return nil, nil, err
	}
	rate := Rate(c, chain.Largest(times))
	d, start := make([]float64, n), make([]float64, n*order)
	for s := range d {
		d[s] = c.RewardOf(int32(s)) / top
		for r := range order {
			start[r*n+s] = math.Pow(d[s], float64(r+1))
		}
	}
	m := sparse.New(n*order, func(list []sparse.Entry, row int32) []sparse.Entry {
		return stepRows(c, rate, list, row%int32(n), row-row%int32(n))
	})
	p := &Pass{Task: "normalized moments", Matrix: m, Start: start, Rows: blockRows(focus, n, 0, order), Means: Scaled(times, rate), Tail: Tail}
	p.adjust = func(w *sparse.Walk) {
		for r := range order {
			old, fresh := float64(w.Steps)/float64(w.Steps+r+1), float64(r+1)/float64(w.Steps+r+1)
			for s, reward := range d {
				below := 1.0
				if r > 0 {
					below = w.X[m.Place(int32((r-1)*n+s))]
				}
				at := m.Place(int32(r*n + s))
				w.X[at] = old*w.X[at] + fresh*reward*below
			}
		}
	}
	var limit interval.Interval
	distance := 0.0
	const worthwhile = 2e9 // nanoseconds of work
	if longest := chain.Largest(p.Means); longest*(m.Nanoseconds()+3*float64(n*order)) > worthwhile && len(c.Components().Bottom) == 1 {
		gains, err := LongRun(j, chain.Question{Chain: c, Value: d, Focus: []int32{0}}, epsilon/float64(16*order))
		if err != nil {
			return nil, nil, err
		}
		limit = gains[0]
		p.settled = func(_ *job.Team, w *sparse.Walk) bool {
			distance = 0
			for row := range int32(n * order) {
				distance = max(distance, math.Abs(w.X[m.Place(row)]-math.Pow(limit.Value, float64(int(row)/n+1))))
			}
			return distance <= epsilon/2 && float64(2*w.Steps) < longest
		}
	}
	if err := p.Run(j); err != nil {
		return nil, nil, err
	}
	j.Logf("normalized moments: %d states, rate %.4g, %d steps", n, rate, p.Steps)
	table, estimated = NewMoments(len(times), order, len(focus)), make([]bool, len(times))
	rounding := StepRounding(p.Steps+1, c.Delta()+float64(4*order)*interval.Unit)
	for at := range times {
		weights, mass, _ := p.rest(at)
		estimated[at] = mass > 0
		for row, sum := range p.Sums[at] {
			r := row / len(focus)
			slack := mass * (distance + float64(r+1)*interval.Error(limit))
			value := weights.Sum(sum+mass*math.Pow(limit.Value, float64(r+1)), 1)
			table[at][r][row%len(focus)] = interval.Clamp(rounding.Widen(interval.Widen(value, slack, slack), 1), 0, 1)
		}
	}
	return table, estimated, nil
}
