package explore

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// Restrict implements mrm.Source.
func (s *source) Restrict(j *job.Job, states []uint64) (*mrm.Space, error) {
	starts, err := s.Starts(j)
	if err != nil {
		return nil, err
	}
	n := len(states) / s.words
	counts := make([]int, j.Workers())
	_, err = share(j, n, func(part, from, to int) error {
		w, count := s.newExpander(), 0
		for i := from; i < to; i++ {
			if _, err := w.successors(row(states, s.words, i)); err != nil {
				return err
			}
			count += len(w.Moves)
			if err := j.Context.Err(); err != nil {
				return err
			}
		}
		counts[part] = count
		return nil
	})
	if err != nil {
		return nil, err
	}
	transitions := 0
	for _, count := range counts {
		transitions += count
	}
	if transitions > chain.MaxSize {
		return nil, job.Refuse("the likely states have more than the limit of %d transitions", chain.MaxSize)
	}
	bytes := s.bytes(float64(n), float64(transitions))
	if err := j.Reserve(bytes, "connecting the likely states", "raise Settings.Epsilon"); err != nil {
		return nil, err
	}
	return s.connect(j, starts, slices.Clone(states), transitions, true)
}

// A connector writes the rows of some consecutive states, for one goroutine.
type connector struct {
	*expander
	locator
	space *mrm.Space
	// offset is where the rows begin among all transitions.
	offset int32
}

// connect sorts the states, which it uses up, and builds their space.
func (s *source) connect(j *job.Job, starts, states []uint64, transitions int, escapes bool) (*mrm.Space, error) {
	states, err := sortStates(j, states, s.words)
	if err != nil {
		return nil, err
	}
	n := len(states) / s.words
	space := s.newSpace(states, transitions, escapes)
	connectors := make([]*connector, j.Workers())
	for i := range connectors {
		connectors[i] = &connector{
			expander: s.newExpander(), space: space, locator: locator{states: states, words: s.words, n: n},
		}
	}
	// A round holds its transitions twice, so it has fewer states if each has very many.
	const roundMoves = 1 << 16
	round := len(connectors) * min(mostStates, max(1, roundMoves*n/max(transitions, 1)))
	written := int32(0)
	for first := 0; first < n; first += round {
		size := min(round, n-first)
		parts, err := share(j, size, func(part, from, to int) error {
			return connectors[part].gather(first+from, first+to)
		})
		if err != nil {
			return nil, err
		}
		for _, c := range connectors[:parts] {
			c.offset = written
			written += int32(len(c.Moves))
		}
		_, err = share(j, size, func(part, from, to int) error {
			connectors[part].write(first+from, first+to)
			return nil
		})
		if err == nil {
			err = j.Step("building the transitions", float64(first)/float64(n))
		}
		if err != nil {
			return nil, err
		}
	}
	space.Start[space.Len()] = written
	for start := range slices.Chunk(starts, s.words) {
		if number, found := space.Find(start); found {
			space.Initial = append(space.Initial, number)
		}
	}
	return space, nil
}

func (s *source) newSpace(states []uint64, transitions int, escapes bool) *mrm.Space {
	if escapes {
		states = append(states, states[:s.words]...)
	}
	n := len(states) / s.words
	space := &mrm.Space{
		Chain: &chain.Chain{
			Start: huge.Make[int32](n + 1), To: huge.Make[int32](transitions), Rate: huge.Make[float64](transitions),
		},
		Words: states, Deadlock: make(chain.Set, n), Escapes: escapes,
	}
	if len(s.model.Events) > 0 {
		space.Event = make([]uint16, transitions)
	}
	return space
}

// gather expands the states from..to-1. The ends of their rows count from the first, for now.
func (c *connector) gather(from, to int) error {
	c.reset()
	for s := from; s < to; s++ {
		env, err := c.expand(row(c.states, c.words, s))
		if err != nil {
			return err
		}
		c.space.Start[s+1] = int32(len(c.Moves))
		if env.Deadlock {
			c.space.Deadlock[s] = true
		}
	}
	return nil
}

// write puts the gathered transitions in their places.
func (c *connector) write(from, to int) {
	space := c.space
	first := 0
	for s := from; s < to; s++ {
		end := int(space.Start[s+1])
		c.find(space.To[c.offset:][first:end], row(c.states, c.words, s), c.Targets[first*c.words:])
		space.Start[s+1] += c.offset
		first = end
	}
	rates := space.Rate[c.offset:][:len(c.Moves)]
	for i, move := range c.Moves {
		rates[i] = move.Rate
	}
	if space.Event != nil {
		for i, move := range c.Moves {
			space.Event[int(c.offset)+i] = move.Event
		}
	}
}
