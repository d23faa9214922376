package mrm

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// A Rerater is a Source that can put its own rates on the transitions of another space.
type Rerater interface {
	// Rerate returns nil unless it has exactly the states and transitions of the outline.
	Rerate(j *job.Job, outline *Space) (*Space, error)
}

// Follow tells a model that is not yet built of one that may differ only in its rates, such as the same
// source with other constants. If that proves true, the two share their states and transitions.
func (m *Model) Follow(other *Model) {
	if other == nil || other == m || m.Layout == nil || other.Layout == nil {
		return
	}
	if !slices.Equal(m.Layout.Variables, other.Layout.Variables) {
		return
	}
	outline := other.outline.Load()
	if space := other.space.value.Load(); space != nil && !space.Escapes {
		graph := &chain.Chain{Start: space.Start, To: space.To}
		outline = &Space{Chain: graph, Initial: space.Initial, Deadlock: space.Deadlock, Words: space.Words}
	}
	m.outline.Store(outline)
}

// followed returns the space with the outline that Follow left, or nil. It tries only once.
func (m *Model) followed(j *job.Job, limit int) (*Space, error) {
	source, able := m.Source.(Rerater)
	outline := m.outline.Load()
	if !able || outline == nil || outline.Len() > limit {
		return nil, nil
	}
	m.outline.Store(nil)
	return source.Rerate(j, outline)
}
