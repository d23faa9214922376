package checker

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/projection"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A cache holds the results of subformulas.
type cache struct {
	sets map[string]*sat
	rows map[place]cached
	// bytes is about the size of both, and at capacity the cache forgets everything.
	bytes, capacity int
	// starts is the space of a model that is not built, and likely has its likely states.
	starts *mrm.Space
	likely projection.Cache
}

type place struct {
	operator  string
	window    query.Window
	focus     [sha256.Size]byte
	extreme   bool
	simulated bool
}

type cached struct {
	query.Row
	epsilon float64
}

// What a row takes for each state, an interval and two marks, and for its entry in a growing map.
const bytesPerValue, bytesPerRow = 26, 500

// newCache returns a cache that leaves most of a limit, which may be 0 for the default, to the model and its solvers.
func newCache(limit int64) *cache {
	const most, share = 256 << 20, 1.0 / 8
	return &cache{capacity: int(min(most, share*(&job.Job{MaxMemory: limit}).Memory()))}
}

// maxShared limits the values that are computed ahead, to a quarter of the cache.
func (m *cache) maxShared() int { return m.capacity / 4 / bytesPerValue }

func (m *cache) grow(bytes int) {
	m.bytes += bytes
	if m.bytes > m.capacity || m.sets == nil {
		m.sets, m.rows, m.bytes = map[string]*sat{}, map[place]cached{}, bytes
	}
}

func (m *cache) keepSet(key string, s *sat) {
	m.grow(len(key) + 2*len(s.sure))
	m.sets[key] = s
}

// fingerprint identifies a focus. That of all states is zero.
func (r *run) fingerprint(f focus) (sum [sha256.Size]byte) {
	asManyAsAll := !r.partial() && len(f.states) == r.space.Len() && f.weights == nil
	if asManyAsAll && slices.Equal(f.states, chain.Identity(len(f.states))) {
		return sum
	}
	h := sha256.New()
	binary.Write(h, binary.LittleEndian, []bool{f.weights != nil, r.partial()})
	binary.Write(h, binary.LittleEndian, f.states) // a checker has one distribution at most
	h.Sum(sum[:0])
	return sum
}

// announce adds the windows of n's operators to those that are coming.
func (n *node) announce(coming map[string][]query.Window) {
	add := func(o *operator) {
		if o != nil && !slices.Contains(coming[o.key], o.window) {
			coming[o.key] = append(coming[o.key], o.window)
		}
	}
	n.each(func(inner *node) { add(inner.operator) })
	add(n.operator.opposite())
}

// meets reports whether the row is as good as computing it with epsilon would make it.
func (m cached) meets(epsilon float64) bool {
	if m.Values == nil {
		return false
	}
	askedAsWell := epsilon == 0 || 0 < m.epsilon && m.epsilon <= epsilon
	return askedAsWell || interval.Worst(m.Values) <= epsilon
}

// recall returns an operator's row from the cache if it can. Otherwise it computes
// it, together with the coming windows that need the same.
func (r *run) recall(o *operator, f focus, epsilon float64) (query.Row, error) {
	at := place{o.key, o.window, r.fingerprint(f), o.extreme(), r.settings.Simulate}
	known := r.cache.rows[at]
	if known.meets(epsilon) {
		return known.Row, nil
	}
	everywhere := at
	everywhere.focus = [sha256.Size]byte{}
	all := r.cache.rows[everywhere]
	if all.meets(epsilon) && !at.extreme && !r.partial() {
		return f.mix(query.Row{Values: chain.Pick(all.Values, f.states), Method: all.Method}), nil
	}

	windows := append([]query.Window{o.window}, r.companions(o, at, epsilon)...)
	windows = windows[:min(len(windows), 1+r.cache.maxShared()/max(len(f.states), 1))]
	rows, err := r.measure(o, windows, f, effort{epsilon: epsilon})
	switch {
	case err == nil:
		r.cache.keepRows(at, windows, rows, epsilon)
	case len(windows) > 1 && !r.stopped():
		delete(r.coming, o.key) // the fault may lie with another window
		return r.recall(o, f, epsilon)
	case rows == nil:
		return query.Row{}, err
	}
	return rows[0], err
}

// companions returns the coming windows that should be computed together with o's own.
func (r *run) companions(o *operator, at place, epsilon float64) (windows []query.Window) {
	coming := r.coming[o.key]
	own := slices.Index(coming, o.window)
	sequential := r.settings.Simulate && o.relation != "" && epsilon == 0
	if sequential || own < 0 {
		return nil
	}
	firstTry := r.cache.rows[at].Values == nil
	for _, at.window = range coming[own+1:] {
		other := r.cache.rows[at]
		// A second try is shared by the windows that are likely to want one too.
		wantsRetry := !other.meets(epsilon) && slices.ContainsFunc(other.Values, lacksDigits)
		if firstTry && other.Values == nil || wantsRetry {
			windows = append(windows, at.window)
		}
	}
	return windows
}

// keepRows remembers the rows of some windows. The first is kept last, so that it
// survives if the cache fills up. A row that a sequential test cut short serves no other threshold.
func (m *cache) keepRows(at place, windows []query.Window, rows []query.Row, epsilon float64) {
	for k, row := range slices.Backward(rows) {
		if !row.Early {
			at.window = windows[k]
			m.grow(len(at.operator) + bytesPerValue*len(row.Values) + bytesPerRow)
			m.rows[at] = cached{row, epsilon}
		}
	}
}
