package explore

import (
	"errors"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

var errOtherGraph = errors.New("the transitions differ")

// Rerate implements mrm.Rerater. If the initial states and every state's targets are
// those of the outline, then so are the reachable states, and nothing needs finding.
func (s *source) Rerate(j *job.Job, outline *mrm.Space) (*mrm.Space, error) {
	starts, err := s.Starts(j)
	if err != nil || !s.areStates(outline, starts, outline.Initial) {
		return nil, err
	}
	space, transitions := *outline, len(outline.To)
	space.Chain = &chain.Chain{Start: outline.Start, To: outline.To, Rate: huge.Make[float64](transitions)}
	if len(s.model.Events) > 0 {
		space.Event = make([]uint16, transitions)
	}
	_, err = share(j, space.Len(), func(_, from, to int) error { return s.rerate(j, &space, from, to) })
	if err != nil {
		// A fault may lie in a state that is no longer reached. If not, exploring will meet it again.
		return nil, j.Context.Err()
	}
	j.Logf("kept the %d states and %d transitions, with new rates", space.Len(), transitions)
	return &space, nil
}

// areStates reports whether some packed states are those with the given numbers.
func (s *source) areStates(space *mrm.Space, packed []uint64, numbers []int32) bool {
	if len(packed) != len(numbers)*s.words {
		return false
	}
	for i, number := range numbers {
		if !equal(row(packed, s.words, i), row(space.Words, s.words, int(number))) {
			return false
		}
	}
	return true
}

// rerate fills in the transitions of the states from..to-1.
func (s *source) rerate(j *job.Job, space *mrm.Space, from, to int) error {
	const statesPerReport = 1 << 12
	w := s.newExpander()
	for state := from; state < to; state++ {
		w.reset()
		env, err := w.expand(row(space.Words, s.words, state))
		if err != nil {
			return err
		}
		first, end := space.Row(int32(state))
		if env.Deadlock != space.Deadlock[state] || !s.areStates(space, w.Targets, space.To[first:end]) {
			return errOtherGraph
		}
		for i, move := range w.Moves {
			e := int(first) + i
			space.Rate[e] = move.Rate
			if space.Event != nil {
				space.Event[e] = move.Event
			}
		}
		if state%statesPerReport == 0 {
			if err := j.Step("changing the rates", float64(state-from)/float64(to-from)); err != nil {
				return err
			}
		}
	}
	return nil
}
