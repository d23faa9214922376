package fourier

import (
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
)

// A model is the part of a question from which the goal can be reached.
type model struct {
	*chain.Chain
	goal []float64
	// dead is each state's rate into the states that cannot reach the goal.
	dead []float64
	// focus lists the focus states that are left, and places their places in the question's focus.
	focus, places []int32
	delta         float64

	// Transition e has the impulse impulses[kind[e]]. The first is no impulse.
	kind     []int32
	impulses []distribution.Sum

	layout *implicit.Layout
	// centred is each reward rate less centre, which keeps the transforms from turning quickly.
	centre  *big.Rat
	centred []float64
}

func newModel(q chain.Question) *model {
	live := q.Reverse(false).CanReach(q.Goal(), nil)
	states, index := live.Members(), make([]int32, q.Len())
	for i, s := range states {
		index[s] = int32(i)
	}
	m := &model{goal: chain.Pick(q.Value, states), dead: make([]float64, len(states)), impulses: []distribution.Sum{nil}}
	const tilting = 8 * interval.Unit // a rate meets an impulse's factor and a quotient of v, and a reward rate its centre and θ
	m.delta = q.Delta() + tilting
	b, kinds := chain.NewBuilder(q.Chain, len(states), len(q.To)), map[chain.ImpulseKind]int32{{}: 0}
	for i, s := range states {
		b.State(q.RewardOf(s))
		for e := q.Start[s]; e < q.Start[s+1]; e++ {
			if !live[q.To[e]] {
				m.dead[i] += q.Rate[e]
				continue
			}
			if q.Idle(s, e) || q.Rate[e] == 0 {
				continue
			}
			kind := q.KindOf(e)
			if _, known := kinds[kind]; !known {
				kinds[kind] = int32(len(m.impulses))
				m.impulses = append(m.impulses, q.Distribution(kind))
			}
			b.Transition(index[q.To[e]], q.Rate[e], kind)
			m.kind = append(m.kind, kinds[kind])
		}
	}
	m.Chain = b.Chain()
	for place, s := range q.Focus {
		if live[s] {
			m.focus, m.places = append(m.focus, index[s]), append(m.places, int32(place))
		}
	}
	return m
}

// slowest is the least exit rate of a state that is not absorbing, or 0 if all are.
func (m *model) slowest() (least float64) {
	for s, dead := range m.dead {
		if exit := dead + m.Exit(int32(s)); exit > 0 && (least == 0 || exit < least) {
			least = exit
		}
	}
	return least
}

func (m *model) hasWeibull() bool {
	return slices.ContainsFunc(slices.Concat(m.impulses...), distribution.Named.NeedsQuadrature)
}

func (m *model) generator(rate, leak []float64) *implicit.Generator {
	return &implicit.Generator{Layout: m.layout, Levels: 1, Rate: rate, Leak: leak, Delta: m.delta}
}

// recentre takes the reward rate of the most occupied state as the centre. Any number would be right.
func (m *model) recentre(horizon float64) {
	leak := slices.Clone(m.dead)
	for s := range leak {
		leak[s] += 1 / horizon
	}
	times := implicit.Occupancy(m.generator(m.Rate, leak), m.focus)
	m.centreAt(m.RewardOf(int32(max(slices.Index(times, slices.Max(times)), 0))))
}

func (m *model) centreAt(rate float64) {
	m.centre = exact.Rat(rate)
	known := map[float64]float64{}
	for _, rate := range m.DistinctRewards() {
		known[rate] = exact.Float(exact.Sub(exact.Rat(rate), m.centre))
	}
	m.centred = make([]float64, m.Len())
	for s := range m.centred {
		m.centred[s] = known[m.RewardOf(int32(s))]
	}
}

func (m *model) absorbs(s int32) bool { return m.dead[s]+m.Exit(s) == 0 }
