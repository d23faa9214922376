// Package chain holds a Markov reward model as the solvers see it, and the
// graph algorithms and reductions that come before any arithmetic.
package chain

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// MaxSize is the largest number of states, and of transitions.
const MaxSize = math.MaxInt32 - 1<<16

// A Chain is a multigraph in compressed rows: the transitions of state s are
// Start[s] to Start[s+1]-1. Rates are positive. A Chain never changes once made.
type Chain struct {
	Start, To []int32
	Rate      []float64
	Rewards
	// Slack is the relative error that reductions have put into the rates.
	Slack float64
}

// Rewards is one reward structure. A nil slice stands for zeros.
type Rewards struct {
	Reward  []float64 // the rate of each state
	Impulse []float64 // the fixed impulse of each transition
	Random  []int32   // the random impulse of each transition, as an index into Randoms
	Randoms []distribution.Sum
}

// Len is the number of states.
func (c *Chain) Len() int { return len(c.Start) - 1 }

// Row returns the range of the transitions of s.
func (c *Chain) Row(s int32) (from, to int32) { return c.Start[s], c.Start[s+1] }

// With returns c with other rewards.
func (c *Chain) With(r Rewards) *Chain {
	copied := *c
	copied.Rewards = r
	return &copied
}

// RewardOf returns the reward rate of state s.
func (r *Rewards) RewardOf(s int32) float64 {
	if r.Reward == nil {
		return 0
	}
	return r.Reward[s]
}

// ImpulseOf returns the fixed impulse of transition e.
func (r *Rewards) ImpulseOf(e int32) float64 {
	if r.Impulse == nil {
		return 0
	}
	return r.Impulse[e]
}

// RandomOf returns the number of the random impulse of transition e, or 0.
func (r *Rewards) RandomOf(e int32) int32 {
	if r.Random == nil {
		return 0
	}
	return r.Random[e]
}

// An ImpulseKind tells apart transitions whose impulses differ.
type ImpulseKind struct {
	Fixed  float64
	Random int32
}

// KindOf returns the impulse of transition e. The zero kind earns nothing.
func (r *Rewards) KindOf(e int32) ImpulseKind { return ImpulseKind{r.ImpulseOf(e), r.RandomOf(e)} }

// Distribution returns the distribution of an impulse.
func (r *Rewards) Distribution(kind ImpulseKind) distribution.Sum {
	if kind.Random == 0 {
		return distribution.Sum(nil).Plus(kind.Fixed)
	}
	return r.Randoms[kind.Random].Plus(kind.Fixed)
}

// MeanImpulse returns the expected impulse of transition e.
func (r *Rewards) MeanImpulse(e int32) float64 {
	if number := r.RandomOf(e); number != 0 {
		return r.ImpulseOf(e) + r.Randoms[number].Mean()
	}
	return r.ImpulseOf(e)
}

// Pays reports whether transition e has an impulse.
func (r *Rewards) Pays(e int32) bool { return r.ImpulseOf(e) != 0 || r.RandomOf(e) != 0 }

// HasRandom reports whether some impulse is random.
func (r *Rewards) HasRandom() bool {
	return slices.ContainsFunc(r.Random, func(number int32) bool { return number != 0 })
}

// HasImpulses reports whether some transition has an impulse.
func (r *Rewards) HasImpulses() bool { return Largest(r.Impulse) > 0 || r.HasRandom() }

// Largest returns the largest of some non-negative numbers, or 0.
func Largest(values []float64) float64 {
	largest := 0.0
	for _, x := range values {
		if x > largest {
			largest = x
		}
	}
	return largest
}

// Earns reports whether s has a reward rate or a transition with an impulse.
func (c *Chain) Earns(s int32) bool {
	for e := c.Start[s]; e < c.Start[s+1]; e++ {
		if c.Pays(e) {
			return true
		}
	}
	return c.RewardOf(s) > 0
}

// Earnings returns the expected reward per unit of time in each state, impulses included.
func (c *Chain) Earnings() []float64 {
	f := make([]float64, c.Len())
	copy(f, c.Reward)
	if c.Impulse == nil && c.Random == nil {
		return f
	}
	for s := range f {
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			f[s] += c.Rate[e] * c.MeanImpulse(e)
		}
	}
	return f
}

// DistinctRewards returns the reward rates that occur, in rising order.
func (c *Chain) DistinctRewards() []float64 {
	if c.Reward == nil {
		return []float64{0}
	}
	return slices.Clip(slices.Compact(slices.Sorted(slices.Values(c.Reward))))
}

// Idle reports whether transition e of s changes nothing: a loop without an impulse.
func (c *Chain) Idle(s, e int32) bool { return c.To[e] == s && !c.Pays(e) }

// Exit is the total rate of the transitions of s that are not idle.
func (c *Chain) Exit(s int32) float64 {
	exit := 0.0
	for e := c.Start[s]; e < c.Start[s+1]; e++ {
		if !c.Idle(s, e) {
			exit += c.Rate[e]
		}
	}
	return exit
}

// MaxExit is the largest Exit.
func (c *Chain) MaxExit() float64 {
	largest := 0.0
	for s := range int32(c.Len()) {
		largest = max(largest, c.Exit(s))
	}
	return largest
}

// Headroom is the factor by which a uniformization rate exceeds the largest
// exit rate. It makes the uniformized chain aperiodic, and keeps the chance of
// staying away from 0, where its relative error would be unbounded.
const Headroom = 1.02

// Delta is the δ of docs/bounds.md: it bounds the relative error of a rate as
// stored, and of a sum over one state's transitions.
func (c *Chain) Delta() float64 {
	degree := int32(0)
	for s := range c.Len() {
		degree = max(degree, c.Start[s+1]-c.Start[s])
	}
	const ulpsBesideTheSum = 4 // reading a rate, and Λ, the quotient and the difference that make an entry of P
	return float64(degree+ulpsBesideTheSum)*interval.Unit + c.Slack
}

// A Builder appends states, each followed by its transitions.
type Builder struct{ c Chain }

// NewBuilder makes room for so many states and transitions, with the kinds of
// reward that like has.
func NewBuilder(like *Chain, states, transitions int) *Builder {
	c := Chain{Start: make([]int32, 0, states+1), Slack: like.Slack}
	c.To, c.Rate = make([]int32, 0, transitions), make([]float64, 0, transitions)
	if like.Reward != nil {
		c.Reward = make([]float64, 0, states)
	}
	if like.Impulse != nil {
		c.Impulse = make([]float64, 0, transitions)
	}
	if like.Random != nil {
		c.Random, c.Randoms = make([]int32, 0, transitions), like.Randoms
	}
	return &Builder{c}
}

// State starts the next state.
func (b *Builder) State(reward float64) {
	b.c.Start = append(b.c.Start, int32(len(b.c.To)))
	if b.c.Reward != nil {
		b.c.Reward = append(b.c.Reward, reward)
	}
}

// Transition adds a transition to the current state, unless its rate is 0.
func (b *Builder) Transition(to int32, rate float64, impulse ImpulseKind) {
	if rate == 0 {
		return
	}
	b.c.To, b.c.Rate = append(b.c.To, to), append(b.c.Rate, rate)
	if b.c.Impulse != nil {
		b.c.Impulse = append(b.c.Impulse, impulse.Fixed)
	}
	if b.c.Random != nil {
		b.c.Random = append(b.c.Random, impulse.Random)
	}
}

// Chain finishes the chain.
func (b *Builder) Chain() *Chain {
	b.c.Start = append(b.c.Start, int32(len(b.c.To)))
	return &b.c
}

// Transitions is the number of transitions so far.
func (b *Builder) Transitions() int { return len(b.c.To) }
