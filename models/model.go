// Package models holds Markov reward models. Make one with a [Builder], or read
// one with package load.
//
// A model is a multigraph: it may have loops, and transitions between the same
// two states stay apart, each with its own impulse. In the Go API states count
// from 0, whatever their numbers in a file.
package models

import "github.com/csrlcheck/csrlcheck/internal/model/mrm"

// A Model never changes, and is safe for concurrent use.
type Model mrm.Handle

func (m *Model) open() *mrm.Model { return mrm.Open((*mrm.Handle)(m)) }

// States is the number of states. It is 0 for a model that was loaded lazily
// and has not yet needed its state space.
func (m *Model) States() int {
	if space, _ := m.open().SpaceWithin(nil, 0); space != nil {
		return space.Len()
	}
	return 0
}

// Origin is the number that the model's files give to state 0.
func (m *Model) Origin() int { return m.open().Origin }

// Labels lists the names of the labels, with "init" and "deadlock" among them.
func (m *Model) Labels() []string { return m.open().LabelNames() }

// Rewards lists the reward structures. One without a name is listed by its
// position, counted from 1.
func (m *Model) Rewards() []string { return m.open().RewardNames() }
