package simulate

import (
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// rewardBounds are the largest amounts that a model is known to contain. An outcome
// too rare to show in the runs can still decide a mean, if it is that large.
type rewardBounds struct {
	rate, impulse float64
	// sojourn is the most that a state without events earns by its rate in one visit, on average.
	sojourn float64
	// earning is the largest expected reward per unit of time, impulses included.
	earning float64
	random  map[distribution.Named]bool
	events  []mrm.Event
}

// nearbyMoves limits the search of a model whose states were not built.
const nearbyMoves = 1 << 16

// findRewardBounds looks at the states that the question's paths can reach, or at the
// nearest of them if the space was not built.
func findRewardBounds(j *job.Job, m *mrm.Model, g *graph) (*rewardBounds, error) {
	b, q := &rewardBounds{random: map[distribution.Named]bool{}, events: m.Events}, g.q
	if q.Reward < 0 {
		return b, nil
	}
	if q.Space.Chain == nil {
		return b, b.searchNearby(g)
	}
	c, err := m.Rewarded(j, q.Reward)
	if err != nil {
		return nil, err
	}
	live := chain.Full(c.Len())
	if q.Kind == query.UntilGoal {
		goal, err := m.Where(j, q.Space, q.Goal)
		if err != nil {
			return nil, err
		}
		live = goal.Not()
	}
	var n node
	for _, s := range c.Reachable(q.Focus, live).And(live).Members() {
		n = node{rate: c.RewardOf(s), timed: n.timed[:0], fired: n.fired[:0]}
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			m := move{impulse: c.ImpulseOf(e), random: c.Distribution(chain.ImpulseKind{Random: c.RandomOf(e)})}
			if q.Space.Event != nil && q.Space.Event[e] != 0 {
				m.event = int(q.Space.Event[e])
				n.fired = append(n.fired, m)
			} else if !c.Idle(s, e) {
				n.exit += c.Rate[e]
				m.upTo = n.exit
				n.timed = append(n.timed, m)
			}
		}
		b.note(&n)
	}
	return b, nil
}

// searchNearby goes breadth first from the starts.
func (b *rewardBounds) searchNearby(g *graph) error {
	queue, seen := append([]string(nil), g.starts...), map[string]bool{}
	for i := 0; i < min(len(queue), nearbyMoves); i++ {
		if seen[queue[i]] {
			continue
		}
		seen[queue[i]] = true
		n, err := g.find(queue[i])
		if err != nil {
			return err
		}
		if n.goal && g.q.Kind == query.UntilGoal {
			continue
		}
		b.note(n)
		n.each(func(m *move) { queue = append(queue, m.target) })
	}
	return nil
}

func (b *rewardBounds) note(n *node) {
	earning, before := n.rate, 0.0
	n.each(func(m *move) {
		b.impulse = max(b.impulse, m.impulse)
		for _, d := range m.random {
			b.random[d] = true
		}
		frequency := m.upTo - before
		before = m.upTo
		if m.event > 0 {
			frequency = 1 / b.events[m.event-1].Delay.Mean()
		}
		if m.impulse > 0 || len(m.random) > 0 {
			earning += frequency * (m.impulse + m.random.Mean())
		}
	})
	b.rate, b.earning = max(b.rate, n.rate), max(b.earning, earning)
	if n.exit > 0 && len(n.fired) == 0 {
		b.sojourn = max(b.sojourn, n.rate/n.exit)
	}
}

// tail returns the root of moment k of a distribution's largest values, which have the given chance.
func tail(d distribution.Named, k int, chance float64) float64 {
	return math.Pow(d.TailMoment(k, chance), 1/float64(k))
}

// rareImpulse is the size of an impulse so large that it has only the given chance,
// as it counts in the moment of the given order.
func (b *rewardBounds) rareImpulse(order int, chance float64) float64 {
	largest := 0.0
	for d := range b.random {
		largest = max(largest, tail(d, order, chance))
	}
	return b.impulse + largest
}

// An unseen function returns, for each row, the size of an outcome that may have gone unseen in the runs.
type unseen func(tallies []tally, row int) float64

// unseen returns that function for a mean. A path may earn at the given rate throughout.
func (b *rewardBounds) unseen(q *query.Question, rate, horizon float64) unseen {
	orders, times := max(q.Order, 1), q.Times()
	return func(tallies []tally, row int) float64 {
		order, chance := row%orders+1, 1/tallies[row].n
		switch q.Kind {
		case query.Instant:
			return b.rate
		case query.Cumulative, query.Moments:
			return math.Pow(rate*times[row/orders]+b.rareImpulse(order, chance), float64(order))
		case query.Total, query.UntilGoal:
			sojourn := b.sojourn
			for _, event := range b.events {
				sojourn = max(sojourn, b.rate*tail(event.Delay, 1, chance))
			}
			return sojourn + b.rareImpulse(1, chance)
		case query.LongRunRate:
			return b.rate + b.rareImpulse(1, chance)/(horizon/2)
		case query.CompletionMoments:
			// The runs have seen the mean of the work without its tail.
			seenWork := q.Work.Mean() - chance*q.Work.TailMoment(1, chance)
			if !(seenWork > 0) {
				return 0
			}
			pace := tallies[0].mean / seenWork
			longest := pace * tail(q.Work, order, chance)
			for _, event := range b.events {
				longest = max(longest, tail(event.Delay, order, chance))
			}
			return math.Pow(longest, float64(order))
		}
		return 1
	}
}
