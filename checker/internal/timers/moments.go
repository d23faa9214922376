package timers

import (
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// moments finds those of the reward by a time. The row of a state and an order k holds
// E[Y^k]/(k!·unit^k), and the lower orders feed it through the rates and the impulses.
// Damped at the rate 1/time, that is a CTMC with one more state, so the same pass serves.
func (t *task) moments(time float64) ([]query.Row, error) {
	all, n := chain.Full(t.model.Len()), int32(t.model.Len())
	rows := query.Rows(make([][]interval.Interval, t.Order), byCalendar)
	_, err := t.byCalendars(all, t.Focus, time, func(c *calendar, focus []int32) ([]interval.Interval, error) {
		lists, err := c.steps(moment{time, afterAll})
		if err != nil {
			return nil, err
		}
		plain := t.model.system(all, lists[0])
		m := &momentSystem{order: t.Order, unit: plain.unit(time, lists[0]), damping: 1 / max(time, safe.LeastTime)}
		p := &pass{system: &system{flow: m.lift(plain.flow, true), firings: map[uint16]*chain.Chain{}}, job: t.job}
		for event, firing := range plain.firings {
			p.firings[event] = m.lift(firing, false)
		}
		x := make([]interval.Interval, p.flow.Len())
		copy(x, interval.Fill(int(n), interval.Point(1)))
		ratio := m.unit
		if t.Kind == query.NormalizedMoments {
			ratio /= t.TopRate * time
		}
		scale := func(k int) float64 {
			return math.Exp(m.damping*time) * math.Gamma(float64(k+1)) * math.Pow(ratio, float64(k))
		}
		if !(scale(t.Order) < 1/safe.Negligible) {
			return nil, query.Decline("the moments leave the range of the calendar's numbers")
		}
		if x, err = p.run(lists[0], x, t.epsilon/max(scale(1), scale(t.Order))); err != nil {
			return nil, err
		}
		for k := range rows {
			// Each order's share covers an impulse's moment, the factorial and the power, and the damping's error is one more.
			relative := 4*float64(k+1)*distribution.MomentError + 4*p.flow.Delta()
			for _, s := range focus {
				moment := interval.Mul(x[int32(k+1)*n+s], interval.Stretch(interval.Point(scale(k+1)), relative))
				rows[k].Values = append(rows[k].Values, interval.Clamp(moment, 0, math.Inf(1)))
			}
		}
		return nil, nil
	})
	return rows, err
}

// unit is a power of two so large that the lower orders feed a row more slowly than 1/time.
func (s *system) unit(time float64, steps []step) float64 {
	size := time * chain.Largest(s.flow.Earnings())
	for _, step := range steps {
		if step.event > 0 {
			size += chain.Largest(meanImpulses(s.firings[step.event]))
		}
	}
	_, exponent := math.Frexp(size)
	return math.Ldexp(2, exponent)
}

// A momentSystem makes the matrices for all orders out of those of a process.
type momentSystem struct {
	order         int
	unit, damping float64
}

// lift returns the matrix of the flow, or of a firing. The flow's damping leads to a last state.
// The flow must come first, since it raises the unit until no row is fed faster than it is damped.
func (m *momentSystem) lift(c *chain.Chain, flows bool) *chain.Chain {
	n, moments := int32(c.Len()), map[chain.ImpulseKind][]float64{}
	b, fastest := chain.NewBuilder(new(chain.Chain), c.Len()*(m.order+1)+1, 0), 0.0
	for k := range int32(m.order + 1) {
		for s := range n {
			b.State(0)
			fed := 0.0
			feed := func(to int32, rate float64) {
				b.Transition(to, rate, chain.ImpulseKind{})
				fed += rate
			}
			for e := c.Start[s]; e < c.Start[s+1]; e++ {
				b.Transition(k*n+c.To[e], c.Rate[e], chain.ImpulseKind{})
				for drop := int32(1); drop <= k && c.Pays(e); drop++ {
					kind := c.KindOf(e)
					if moments[kind] == nil {
						moments[kind] = c.Distribution(kind).Moments(m.order, m.unit)
					}
					feed((k-drop)*n+c.To[e], c.Rate[e]*(moments[kind][drop]/math.Gamma(float64(drop+1))))
				}
			}
			if flows && k > 0 {
				feed((k-1)*n+s, c.RewardOf(s)/m.unit)
			}
			if flows {
				fastest = max(fastest, fed)
				b.Transition(int32(m.order+1)*n, max(m.damping-fed, 0), chain.ImpulseKind{})
			}
		}
	}
	if fastest > m.damping {
		m.unit *= 2
		return m.lift(c, flows)
	}
	b.State(0)
	lifted := b.Chain()
	lifted.Slack = c.Slack
	return lifted
}
