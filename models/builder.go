package models

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A Builder makes a model with one reward structure. Build reports the first
// mistake in the calls before it.
type Builder struct {
	states int
	edges  mrm.Edges
	rates  map[int]float64
	labels map[string][]int
	err    error
}

// NewBuilder starts a model with the states 0 to states-1. The initial states
// are those labelled "init", else state 0.
func NewBuilder(states int) *Builder {
	b := &Builder{states: states, rates: map[int]float64{}, labels: map[string][]int{}}
	if states < 1 || states > chain.MaxSize {
		b.err = fmt.Errorf("a model needs from 1 to %d states, not %d", chain.MaxSize, states)
	}
	return b
}

func (b *Builder) check(what string, amounts []float64, states ...int) bool {
	for _, s := range states {
		if b.err == nil && (s < 0 || s >= b.states) {
			b.err = fmt.Errorf("%s: there is no state %d", what, s)
		}
	}
	for _, x := range amounts {
		if b.err == nil && (!(x >= 0) || math.IsInf(x, 1)) {
			b.err = fmt.Errorf("%s %v: %g is negative, infinite or NaN", what, states, x)
		}
	}
	return b.err == nil
}

// AddTransition adds a transition that earns the impulse each time it is taken.
func (b *Builder) AddTransition(from, to int, rate, impulse float64) {
	if b.check("transition", []float64{rate, impulse}, from, to) && rate > 0 {
		b.edges.Add(int32(from), int32(to), rate)
		b.edges.Impulse = append(b.edges.Impulse, impulse)
	}
}

// SetRewardRate sets what a state earns per unit of time.
func (b *Builder) SetRewardRate(state int, rate float64) {
	if b.check("reward rate of state", []float64{rate}, state) {
		b.rates[state] = rate
	}
}

// AddLabel declares a label and gives it to some states.
func (b *Builder) AddLabel(name string, states ...int) {
	if b.check("label "+name, nil, states...) {
		b.labels[name] = append(b.labels[name], states...)
	}
}

// Build returns the model. The builder cannot be used afterwards.
func (b *Builder) Build() (*Model, error) {
	if b.err != nil {
		return nil, b.err
	}
	b.err = errors.New("the builder has already built its model")
	c := b.edges.Chain(b.states)
	c.Reward = make([]float64, b.states)
	for s, rate := range b.rates {
		c.Reward[s] = rate
	}
	m := &mrm.Model{Name: "the model", Format: "built in Go", Rewards: []*mrm.Reward{mrm.FixedReward("", c.Rewards)}}
	for _, name := range slices.Sorted(maps.Keys(b.labels)) {
		set := make(chain.Set, b.states)
		for _, s := range b.labels[name] {
			set[s] = true
		}
		m.AddLabel(mrm.SetLabel(name, set))
	}
	m.SetSpace(&mrm.Space{Chain: c.With(chain.Rewards{})})
	return (*Model)(mrm.Wrap(m)), nil
}
