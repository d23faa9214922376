package timers

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A process is a chain in which some transitions are the firings of events.
type process struct {
	// Chain has weights for the rates of the transitions that fire.
	*chain.Chain
	// event has that of each transition, counted from 1, or 0.
	event  []uint16
	events []mrm.Event
}

func (p *process) delay(event uint16) distribution.Named { return p.events[event-1].Delay }

// enables reports whether an event is enabled in a state.
func (p *process) enables(s int32, event uint16) bool {
	return slices.Contains(p.event[p.Start[s]:p.Start[s+1]], event)
}

// only returns the transitions of one event, or the exponential ones for 0. States outside live have none, and earn
// nothing. An event's weights become chances, whose error is in the Slack.
func (p *process) only(event uint16, live chain.Set) *chain.Chain {
	b := chain.NewBuilder(p.Chain, p.Len(), 0)
	for s := range int32(p.Len()) {
		if !live[s] {
			b.State(0)
			continue
		}
		b.State(p.RewardOf(s))
		total := p.total(s, event)
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			if p.event[e] == event {
				b.Transition(p.To[e], p.Rate[e]/total, p.KindOf(e))
			}
		}
	}
	c := b.Chain()
	if c.Slack = p.Slack; event > 0 {
		c.Slack = 2 * p.Delta() // a weight's own error, and that of their sum
	}
	return c
}

// total is the sum of an event's weights in a state. For the exponential transitions it is 1.
func (p *process) total(s int32, event uint16) (sum float64) {
	if event == 0 {
		return 1
	}
	for e := p.Start[s]; e < p.Start[s+1]; e++ {
		if p.event[e] == event {
			sum += p.Rate[e]
		}
	}
	return sum
}

// meanImpulses returns each state's rates, or chances, times their mean impulses.
func meanImpulses(c *chain.Chain) []float64 {
	return c.With(chain.Rewards{Impulse: c.Impulse, Random: c.Random, Randoms: c.Randoms}).Earnings()
}

// earningsError bounds the relative error of a chain's earnings.
func earningsError(c *chain.Chain) float64 {
	if c.HasRandom() {
		return 2 * (c.Delta() + distribution.MomentError)
	}
	return 2 * c.Delta()
}

// reachable returns the part of p that some starts can reach, if only the live states move.
func (p *process) reachable(live chain.Set, starts []int32) (*process, *chain.Product, error) {
	product, err := p.Product(chain.Automaton{Moves: func(list []chain.Move, from chain.Pair) []chain.Move {
		for e := p.Start[from.State]; e < p.Start[from.State+1] && live[from.State]; e++ {
			list = append(list, p.Follow(e, 0))
		}
		return list
	}}, inFirstMode(starts))
	if err != nil {
		return nil, nil, err
	}
	return &process{Chain: product.Chain, event: chain.Pick(p.event, product.Edges), events: p.events}, product, nil
}

func inFirstMode(states []int32) (pairs []chain.Pair) {
	for _, s := range states {
		pairs = append(pairs, chain.Pair{State: s})
	}
	return pairs
}

// originOf lists the state of each pair.
func originOf(product *chain.Product) (states []int32) {
	for _, pair := range product.Pairs {
		states = append(states, pair.State)
	}
	return states
}
