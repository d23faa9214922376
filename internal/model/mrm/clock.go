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
