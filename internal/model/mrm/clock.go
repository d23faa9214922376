package mrm

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// Clock is the index of a reward structure that every model has: it earns 1 in each unit of time.
const Clock = math.MaxInt32

// clocked returns the chain of a space with the rewards of the Clock.
func clocked(space *Space) *chain.Chain {
	return space.With(chain.Rewards{Reward: slices.Repeat([]float64{1}, space.Len())})
}

// Expander is that of the model's Source, and also knows the Clock.
func (m *Model) Expander(reward int) func(state []uint64) (*Expansion, error) {
	if reward != Clock {
		return m.Source.Expander(reward)
	}
	expand := m.Source.Expander(-1)
	return func(state []uint64) (*Expansion, error) {
		expansion, err := expand(state)
		if err == nil {
			expansion.Reward = 1
		}
		return expansion, err
	}
}
