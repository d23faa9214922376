package simulate

import (
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// stakes are the largest amounts that a model is known to contain. An outcome
// too rare to show in the runs can still decide a mean, if it is that large.
type stakes struct {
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

// findStakes looks at the states that the question's paths can reach, or at the
// nearest of them if the space was not built.
func findStakes(j *job.Job, m *mrm.Model, g *graph) (*stakes, error) {
	k, q := &stakes{random: map[distribution.Named]bool{}, events: m.Events}, g.q
	if q.Reward < 0 {
		return k, nil
	}
	if q.Space.Chain == nil {
		return k, k.searchNearby(g)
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
		k.note(&n)
	}
	return k, nil
}

// searchNearby goes breadth first from the starts.
func (k *stakes) searchNearby(g *graph) error {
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
		k.note(n)
		n.each(func(m *move) { queue = append(queue, m.target) })
	}
	return nil
}

func (k *stakes) note(n *node) {
	earning, before := n.rate, 0.0
	n.each(func(m *move) {
		k.impulse = max(k.impulse, m.impulse)
		for _, l := range m.random {
			k.random[l] = true
		}
		frequency := m.upTo - before
		before = m.upTo
		if m.event > 0 {
			frequency = 1 / k.events[m.event-1].Delay.Mean()
		}
		if m.impulse > 0 || len(m.random) > 0 {
			earning += frequency * (m.impulse + m.random.Mean())
		}
	})
	k.rate, k.earning = max(k.rate, n.rate), max(k.earning, earning)
	if n.exit > 0 && len(n.fired) == 0 {
		k.sojourn = max(k.sojourn, n.rate/n.exit)
	}
}

// tail returns the root of moment k of a distribution's largest values, which have the given chance.
func tail(l distribution.Named, k int, chance float64) float64 {
	return math.Pow(l.TailMoment(k, chance), 1/float64(k))
}

// windfall is the size of one impulse that has the given chance, as it counts in moment order.
func (k *stakes) windfall(order int, chance float64) float64 {
	largest := 0.0
	for l := range k.random {
		largest = max(largest, tail(l, order, chance))
	}
	return k.impulse + largest
}

// An unseen function returns, for each row, the size of an outcome that may have gone unseen in the runs.
type unseen func(tallies []tally, row int) float64

// unseen returns that function for a mean. A path may earn at the given rate throughout.
func (k *stakes) unseen(q *query.Question, rate, horizon float64) unseen {
	orders, times := max(q.Order, 1), q.Times()
	return func(tallies []tally, row int) float64 {
		order, chance := row%orders+1, 1/tallies[row].n
		switch q.Kind {
		case query.Instant:
			return k.rate
		case query.Cumulative, query.Moments:
			return math.Pow(rate*times[row/orders]+k.windfall(order, chance), float64(order))
		case query.Total, query.UntilGoal:
			sojourn := k.sojourn
			for _, event := range k.events {
				sojourn = max(sojourn, k.rate*tail(event.Delay, 1, chance))
			}
			return sojourn + k.windfall(1, chance)
		case query.LongRunRate:
			return k.rate + k.windfall(1, chance)/(horizon/2)
		case query.CompletionMoments:
			// The runs have seen the mean of the work without its tail.
			seenWork := q.Work.Mean() - chance*q.Work.TailMoment(1, chance)
			if !(seenWork > 0) {
				return 0
			}
			pace := tallies[0].mean / seenWork
			longest := pace * tail(q.Work, order, chance)
			for _, event := range k.events {
				longest = max(longest, tail(event.Delay, order, chance))
			}
			return math.Pow(longest, float64(order))
		}
		return 1
	}
}
