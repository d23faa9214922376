package checker

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A memory holds the results of subformulas.
type memory struct {
	sets map[string]*sat
	rows map[place]remembered
	// bytes is about the size of both.
	bytes int
	// starts is the space of a model that is simulated without being built.
	starts *mrm.Space
}

type place struct {
	operator  string
	window    query.Window
	focus     [sha256.Size]byte
	extreme   bool
	simulated bool
}

type remembered struct {
	query.Row
	epsilon float64
}

// maxRemembered is the size at which a memory forgets everything.
const maxRemembered = 256 << 20

func (m *memory) grow(bytes int) {
	if m.bytes += bytes; m.bytes > maxRemembered || m.sets == nil {
		m.sets, m.rows, m.bytes = map[string]*sat{}, map[place]remembered{}, bytes
	}
}

func (m *memory) keepSet(key string, s *sat) {
	m.grow(len(key) + 2*len(s.sure))
	m.sets[key] = s
}

// fingerprint identifies a focus. That of all states is zero.
func (r *run) fingerprint(f focus) (sum [sha256.Size]byte) {
	if r.space.Chain != nil && len(f.states) == r.space.Len() && f.weights == nil && slices.Equal(f.states, chain.Identity(len(f.states))) {
		return sum
	}
	h := sha256.New()
	binary.Write(h, binary.LittleEndian, []bool{f.weights != nil, r.space.Chain == nil})
	binary.Write(h, binary.LittleEndian, f.states) // a checker has one distribution at most
	h.Sum(sum[:0])
	return sum
}

// announce adds the windows of n's operators to those that are coming.
func (n *node) announce(coming map[string][]query.Window) {
	n.each(func(inner *node) {
		if o := inner.operator; o != nil && !slices.Contains(coming[o.key], o.window) {
			coming[o.key] = append(coming[o.key], o.window)
		}
	})
}

func (m remembered) meets(epsilon float64) bool {
	return m.Values != nil && (epsilon == 0 || 0 < m.epsilon && m.epsilon <= epsilon || interval.Worst(m.Values) <= epsilon)
}

// recall returns an operator's row from memory if it can. Otherwise it computes
// it, together with the coming windows that need the same.
func (r *run) recall(o *operator, f focus, epsilon float64) (query.Row, error) {
	at := place{o.key, o.window, r.fingerprint(f), o.extreme(), r.settings.Simulate}
	known := r.memory.rows[at]
	if known.meets(epsilon) {
		return known.Row, nil
	}
	everywhere := at
	everywhere.focus = [sha256.Size]byte{}
	if all := r.memory.rows[everywhere]; all.meets(epsilon) && !at.extreme && r.space.Chain != nil {
		return f.mix(query.Row{Values: chain.Pick(all.Values, f.states), Method: all.Method}), nil
	}
	windows := []query.Window{o.window}
	sequential := r.settings.Simulate && o.relation != "" && epsilon == 0
	if coming := r.coming[o.key]; !sequential && slices.Contains(coming, o.window) {
		for _, at.window = range coming[slices.Index(coming, o.window)+1:] {
			// A second try is shared by the windows that are likely to want one too.
			other := r.memory.rows[at]
			if other.Values == nil && known.Values == nil || !other.meets(epsilon) && slices.ContainsFunc(other.Values, lacksDigits) {
				windows = append(windows, at.window)
			}
		}
		windows = windows[:min(len(windows), 1+maxRemembered/100/max(len(f.states), 1))]
	}
	rows, err := r.measure(o, windows, f, epsilon)
	if err != nil && len(windows) > 1 && r.job.Context.Err() == nil {
		delete(r.coming, o.key) // the fault may lie with another window
		return r.recall(o, f, epsilon)
	} else if err != nil {
		return query.Row{}, err
	}
	for k := len(rows) - 1; k >= 0 && !rows[k].Early; k-- {
		at.window = windows[k]
		r.memory.grow(len(o.key) + 26*len(rows[k].Values) + 200)
		r.memory.rows[at] = remembered{rows[k], epsilon}
	}
	return rows[0], nil
}
