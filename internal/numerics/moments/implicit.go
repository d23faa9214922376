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
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transient"
)

// A momentSystem finds the moments of the reward by implicit steps. Level k holds
// E[Y^k]/(k!·unit^k). "Moments" in docs/stiff.md has the bound.
type momentSystem struct {
	*chain.Chain
	order     int
	unit      float64
	graph     implicit.Graph
	generator implicit.Generator
	// share[l] bounds the expected sum of ι^l/(l!·unit^l) over a path, with the rates counted in share[1].
	share []float64
}

// planImplicit gives up unless it can beat so many seconds.
func planImplicit(j *job.Job, c *chain.Chain, focus []int32, times []float64, order int, toBeat float64) (*cost.Plan[Table], error) {
	const (
		factorizations = 64 // in the two runs, counting the orderings and the solves as such
		highestOrder   = 8  // up to which magnification holds
	)
	horizon := chain.Largest(times)
	if order > highestOrder || c.MaxExit()*horizon > implicit.MaxStiffness {
		return nil, cost.Unsuitable("the order or the stiffness is too high")
	}
	m := &momentSystem{Chain: c, order: order}
	m.placeMoves()
	m.generator.Layout = implicit.NewOrdering(m.graph).Layout(j, toBeat/factorizations)
	if m.generator.Layout == nil {
		return nil, cost.ErrBeaten
	}
	m.unit = max(horizon*chain.Largest(c.Earnings()), safe.Underflow) // good enough for a prediction
	m.setRates()
	return &cost.Plan[Table]{
		Seconds: m.generator.Seconds(horizon), Bytes: m.generator.Bytes((order+1)*len(focus), len(times)),
		Run: func() (Table, error) { return m.run(j, focus, times, toBeat) },
	}, nil
}

func (m *momentSystem) run(j *job.Job, focus []int32, times []float64, toBeat float64) (Table, error) {
	const coarse = 1e-3
	c, horizon := m.Chain, chain.Largest(times)
	m.unit = 0
	// The unit is at least the mean from any state, and any mean impulse.
	all := chain.Question{Chain: c, Value: c.Earnings(), Focus: chain.Identity(c.Len())}
	means, err := transient.Solve(j, all, []float64{horizon}, true, coarse)
	if err != nil {
		return nil, err
	}
	for _, mean := range means[0] {
		m.unit = max(m.unit, (1+coarse)*mean.Upper)
	}
	for e := range int32(len(c.To)) {
		m.unit = max(m.unit, c.MeanImpulse(e))
	}
	m.setRates()
	return m.solve(j, focus, times, toBeat)
}

// eachMove lists the moves: the transitions, and those to lower orders for the rates and the impulses.
func (m *momentSystem) eachMove(s int32, move func(to, transition, drop int32)) {
	const rewardRate = -1
	for e := m.Start[s]; e < m.Start[s+1]; e++ {
		move(m.To[e], e, 0)
		for drop := 1; drop <= m.order && m.Pays(e); drop++ {
			move(m.To[e], e, int32(drop))
		}
	}
	if m.RewardOf(s) > 0 {
		move(s, rewardRate, 1)
	}
}

func (m *momentSystem) placeMoves() {
	m.graph.Start = []int32{0}
	for s := range int32(m.Len()) {
		m.eachMove(s, func(to, _, drop int32) {
			m.graph.To, m.graph.Drop = append(m.graph.To, to), append(m.graph.Drop, drop)
		})
		m.graph.Start = append(m.graph.Start, int32(len(m.graph.To)))
	}
	m.generator.Levels, m.generator.Delta = m.order+1, 2*m.Delta()*float64(m.order)
}

func (m *momentSystem) setRates() {
	m.share, m.generator.Leak = make([]float64, m.order+1), make([]float64, m.Len())
	m.share[1], m.generator.Rate = 1, nil
	moments := map[chain.ImpulseKind][]float64{}
	for s := range int32(m.Len()) {
		m.eachMove(s, func(_, e, drop int32) {
			rate := m.RewardOf(s) / m.unit
			if e >= 0 {
				rate = m.Rate[e]
			}
			if e >= 0 && drop > 0 {
				kind := m.KindOf(e)
				if moments[kind] == nil {
					moments[kind] = m.Distribution(kind).Moments(m.order, m.unit)
				}
				scaled := moments[kind][drop] / factorial(int(drop))
				rate *= scaled
				if scaled > 0 {
					m.share[drop] = max(m.share[drop], scaled/moments[kind][1])
				}
			}
			// A move to a lower order adds to a row without taking from its diagonal.
			if drop > 0 {
				m.generator.Leak[s] -= rate
			}
			m.generator.Rate = append(m.generator.Rate, rate)
		})
	}
}

func factorial(n int) float64 {
	product := 1.0
	for k := 2; k <= n; k++ {
		product *= float64(k)
	}
	return product
}

// magnification bounds how much the error of the steps grows up to a level, since this system is no contraction.
func (m *momentSystem) magnification(order int) float64 {
	// A resolvent averages the exponential over times that rarely pass the horizon; see implicit.LongestGamma.
	const pastHorizon = 1.1
	most, exponential := []float64{1}, 1.0 // each level's most up to the horizon, and their sum
	for k := 1; k <= order; k++ {
		level := 0.0
		for l := 1; l <= k; l++ {
			level += m.share[l] * most[k-l]
		}
		most = append(most, level)
		exponential += level
	}
	resolvent := pastHorizon * exponential
	return safe.WideMargin * exponential * resolvent * resolvent
}

func (m *momentSystem) solve(j *job.Job, focus []int32, times []float64, toBeat float64) (Table, error) {
	const finest = 1e-14 // about as far as the steps go
	n := m.Len()
	p := &implicit.Exponential{
		System: &m.generator, Times: times, Truncation: finest, Rounding: finest, Seconds: toBeat / 2,
		Start:    append(slices.Repeat([]float64{1}, n), make([]float64, m.order*n)...),
		Progress: func(share float64) error { return j.Step("moments", share) },
	}
	for _, row := range blockRows(focus, n, 1, m.order+1) {
		p.Watch = append(p.Watch, int(row))
	}
	found, err := implicit.Evolve(j, p)
	if err != nil {
		return nil, err
	}
	table := newTable(len(times), m.order, len(focus))
	for at, result := range found {
		for k := 1; k <= m.order && times[at] > 0; k++ {
			scale := interval.Stretch(interval.Point(factorial(k)*math.Pow(m.unit, float64(k))), 4*float64(k)*distribution.MomentError)
			for i := range focus {
				level := interval.Around(result.Values[(k-1)*len(focus)+i], m.magnification(k)*result.Error)
				moment := interval.Clamp(interval.Mul(scale, level), 0, math.Inf(1))
				if !(scale.Lower > safe.LeastFactor && moment.Upper < math.Inf(1)) {
					return nil, fmt.Errorf("%w: the moments leave the range of its numbers", cost.ErrUnable)
				}
				table[at][k-1][i] = moment
			}
		}
	}
	return table, nil
}
