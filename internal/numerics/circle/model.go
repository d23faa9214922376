package circle

import (
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// A model is a question whose exponential and Erlang impulses have become states. Such a phase takes
// no time, and earns its part of the impulse as if it did.
type model struct {
	chain.Question
	// phase is the reward rate of each state that is a phase, and 0 for the others.
	phase []float64
}

// newModel pairs each target of a random impulse with the phases that are still to come.
// They all get the same exit rate, which could be any.
func newModel(q chain.Question, exit float64) (*model, error) {
	const mostPhases = 1 << 12 // whose fronts would already take minutes to follow
	if !q.HasRandom() {
		return &model{q, make([]float64, q.Len())}, nil
	}
	// Mode 0 is the state itself. Each other mode is a phase, and is followed by next[mode].
	first, next, rates := make([]int32, len(q.Randoms)), []int32{0}, []float64{0}
	for k, sum := range q.Randoms {
		for _, part := range sum {
			if part.Phases() == 0 || len(next)+part.Phases() > mostPhases {
				return nil, cost.Unsuitable("some impulses are neither fixed nor a few exponential phases")
			}
			for range part.Phases() {
				next, rates, first[k] = append(next, first[k]), append(rates, exit/part.A), int32(len(next))
			}
		}
	}
	var starts []chain.Pair
	for _, s := range q.Focus {
		starts = append(starts, chain.Pair{State: s})
	}
	product, err := q.Product(chain.Automaton{Moves: func(list []chain.Move, from chain.Pair) []chain.Move {
		if from.Mode > 0 {
			return append(list, chain.Move{To: chain.Pair{State: from.State, Mode: next[from.Mode]}, Rate: exit, Edge: chain.NoEdge})
		}
		for e := q.Start[from.State]; e < q.Start[from.State+1]; e++ {
			list = append(list, q.Follow(e, first[q.RandomOf(e)]))
		}
		return list
	}}, starts)
	if err != nil {
		return nil, err
	}
	m := &model{Question: chain.Question{Chain: product.Chain, Focus: product.Starts}}
	for _, pair := range product.Pairs {
		m.phase, m.Value = append(m.phase, rates[pair.Mode]), append(m.Value, 0)
		if pair.Mode == 0 {
			m.Value[len(m.Value)-1] = q.Value[pair.State]
		}
	}
	return m, nil
}
