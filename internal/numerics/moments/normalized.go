package moments

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A normalized is the recursion of Theorem 2 of Castella, Dujardin and Sericola (2007).
// Block r of its vector belongs to order r+1.
type normalized struct {
	*uniformize.Pass
	order int
	// d holds the reward rates over the largest.
	d []float64
	// limit is the long-run mean of d, and distance that of the terms from its powers.
	limit    interval.Interval
	distance float64
}

// Normalized returns the moments of Y(t)/(t·top) for a chain without
// impulses whose rates are at most top. Where a pass runs, on a long horizon it stops once all terms
// are near their limit, which proves nothing about later terms: estimated then
// marks the times whose results rest on it.
func Normalized(
	j *job.Job, c *chain.Chain, focus []int32, times []float64, order int, top, epsilon float64,
) (table Table, estimated []bool, err error) {
	r := &request{Chain: c, job: j, focus: focus, times: times, order: order, epsilon: epsilon, top: top}
	estimated = make([]bool, len(times))
	table, err = r.solve(cost.NormalizedRow, func() (found Table, err error) {
		found, estimated, err = normalizedByPass(j, c, focus, times, order, top, epsilon)
		return found, err
	})
	return table, estimated, err
}

func normalizedByPass(
	j *job.Job, c *chain.Chain, focus []int32, times []float64, order int, top, epsilon float64,
) (table Table, estimated []bool, err error) {
	if err := reserveBlocks(j, c, float64(order)*float64(len(c.To)+c.Len()), order); err != nil {
		return nil, nil, err
	}
	p := newNormalized(c, focus, times, order, top)
	if err := p.watchForLimit(j, c, epsilon); err != nil {
		return nil, nil, err
	}
	if err := p.Run(j); err != nil {
		return nil, nil, err
	}
	j.Logf("normalized moments: %d states, %d steps", c.Len(), p.Steps)
	table, estimated = newTable(len(times), order, len(focus)), make([]bool, len(times))
	rounding := uniformize.StepRounding(p.Steps+1, c.Delta()+float64(4*order)*interval.Unit)
	for at := range times {
		weights, mass, _ := p.Rest(at)
		estimated[at] = mass > 0
		for row, sum := range p.Sums[at] {
			r := row / len(focus)
			power := float64(r + 1)
			value := weights.Sum(sum+mass*math.Pow(p.limit.Value, power), 1)
			unsettled := mass * (p.distance + power*interval.Error(p.limit))
			value = rounding.Widen(interval.Widen(value, unsettled, unsettled), 1)
			table[at][r][row%len(focus)] = interval.Clamp(value, 0, 1)
		}
	}
	return table, estimated, nil
}

func newNormalized(c *chain.Chain, focus []int32, times []float64, order int, top float64) *normalized {
	n, rate := c.Len(), uniformize.Rate(c, chain.Largest(times))
	p := &normalized{order: order, d: make([]float64, n)}
	start := make([]float64, n*order)
	for s := range p.d {
		p.d[s] = c.RewardOf(int32(s)) / top
		for r := range order {
			start[r*n+s] = math.Pow(p.d[s], float64(r+1))
		}
	}
	matrix := sparse.New(n*order, func(list []sparse.Entry, row int32) []sparse.Entry {
		s := row % int32(n)
		return uniformize.StepRow(c, rate, list, s, row-s)
	})
	p.Pass = &uniformize.Pass{
		Task: "normalized moments", Matrix: matrix, Start: start, Rows: blockRows(focus, n, 0, order),
		Means: uniformize.Scaled(times, rate), Tail: uniformize.Tail, Adjust: p.mix,
	}
	return p
}

// mix combines each order's product with the new vector of the order below.
func (p *normalized) mix(w *sparse.Walk) {
	n := len(p.d)
	for r := range p.order {
		all := float64(w.Steps + r + 1)
		old, fresh := float64(w.Steps)/all, float64(r+1)/all
		for s, reward := range p.d {
			below := 1.0
			if r > 0 {
				below = w.X[p.Matrix.Place(int32((r-1)*n+s))]
			}
			at := p.Matrix.Place(int32(r*n + s))
			w.X[at] = old*w.X[at] + fresh*reward*below
		}
	}
}

// watchForLimit lets a long pass stop once its terms are near their limit.
func (p *normalized) watchForLimit(j *job.Job, c *chain.Chain, epsilon float64) error {
	const limitShare = 1.0 / 16
	rows, longest := len(p.d)*p.order, chain.Largest(p.Means)
	if longest*(p.Matrix.Seconds()+cost.NormalizedRow*float64(rows)) <= cost.Settling || len(c.Components().Bottom) != 1 {
		return nil
	}
	gains, err := linear.LongRun(j, chain.Question{Chain: c, Value: p.d, Focus: []int32{0}}, limitShare*epsilon/float64(p.order))
	if err != nil {
		return err
	}
	p.limit = gains[0]
	p.Settled = func(_ *job.Team, w *sparse.Walk) bool {
		p.distance = 0
		for row := range rows {
			limit := math.Pow(p.limit.Value, float64(row/len(p.d)+1))
			p.distance = max(p.distance, math.Abs(w.X[p.Matrix.Place(int32(row))]-limit))
		}
		// Past half way, finishing the pass is worth its proof.
		return p.distance <= epsilon/2 && float64(2*w.Steps) < longest
	}
	return nil
}
