package explore

import (
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

const (
	// A worker takes up to mostStates at a time, which is about a millisecond's work.
	mostStates = 4096
	// Fewer than leastStates are not worth another goroutine.
	leastStates = 512
	// A worker deals with its successors once it has this many, while they are in its cache.
	flushMoves = 2048
)

// Explore implements mrm.Source.
func (s *source) Explore(j *job.Job, limit int) (*mrm.Space, error) {
	starts, err := s.Starts(j)
	if err != nil {
		return nil, err
	}
	states, transitions, err := s.reachable(j, starts, limit)
	if states == nil {
		return nil, err
	}
	space, err := s.connect(j, starts, states, transitions, false)
	if err != nil {
		return nil, err
	}
	j.Logf("built %d states and %d transitions", space.Len(), len(space.To))
	return space, nil
}

// A search finds the reachable states, breadth first.
type search struct {
	*source
	job     *job.Job
	starts  []uint64
	seen    stateSet
	workers []*searchWorker
	// depth is the distance from the initial states that has been reached.
	depth int
	// expanded counts the states whose transitions have been counted.
	expanded, transitions int
	// Each look ahead is due when the search has seen so many states.
	growthDue, sizeDue int
}

// A searchWorker expands a share of the states for one goroutine.
type searchWorker struct {
	*expander
	// unseen holds the successors that are not in the set, some of them twice.
	unseen      []uint64
	transitions int
}

// reachable returns the states, in no order, and the number of their
// transitions. It returns nil if there are more than limit states.
func (s *source) reachable(j *job.Job, starts []uint64, limit int) ([]uint64, int, error) {
	x := &search{
		source: s, job: j, starts: starts, seen: newSet(s.words),
		growthDue: firstGrowthCheck, sizeDue: firstSizeCheck,
	}
	for range j.Workers() {
		x.workers = append(x.workers, &searchWorker{expander: s.newExpander()})
	}
	var next []uint64
	for level := x.seen.add(nil, starts); len(level) > 0; level, next = next, level[:0] {
		for states := range slices.Chunk(level, len(x.workers)*mostStates*s.words) {
			if x.seen.size() > limit && limit < chain.MaxSize {
				return nil, 0, nil
			}
			var err error
			if next, err = x.advance(next, states); err != nil {
				return nil, 0, err
			}
		}
		x.depth++
	}
	return x.seen.members(), x.transitions, nil
}

// advance expands some states, and appends their new successors to next. The
// workers only read the set, so they need no locks.
func (x *search) advance(next, states []uint64) ([]uint64, error) {
	n := len(states) / x.words
	parts, err := share(x.job, n, func(part, from, to int) error {
		return x.scan(x.workers[part], states[from*x.words:to*x.words])
	})
	if err != nil {
		return nil, err
	}
	for _, s := range x.workers[:parts] {
		next = x.seen.add(next, s.unseen)
		x.transitions += s.transitions
	}
	x.expanded += n
	x.seen = compact(x.seen, x.model.Layout)
	if err := x.checkSize(); err != nil {
		return nil, err
	}
	if x.expanded/mostStates == (x.expanded-n)/mostStates {
		return next, nil
	}
	return next, x.job.Step(fmt.Sprintf("exploring: %d states", x.seen.size()), -1)
}

func (x *search) scan(s *searchWorker, states []uint64) error {
	s.unseen, s.transitions = s.unseen[:0], 0
	for len(states) > 0 {
		s.reset()
		for ; len(states) > 0 && len(s.Moves) < flushMoves; states = states[x.words:] {
			if _, err := s.expand(states[:x.words]); err != nil {
				return err
			}
		}
		s.unseen = x.seen.missing(s.unseen, s.Targets)
		s.transitions += len(s.Moves)
		if !x.fits(float64(len(s.unseen)/x.words), float64(s.transitions)) {
			return x.outgrown()
		}
		if err := x.job.Context.Err(); err != nil {
			return err
		}
	}
	return nil
}

// share divides 0..n-1 among the job's workers, and returns the number of parts.
func share(j *job.Job, n int, do func(part, from, to int) error) (parts int, err error) {
	if n < 2*leastStates || j.Workers() == 1 {
		return 1, do(0, 0, n)
	}
	parts = min(j.Workers(), n/leastStates)
	return parts, j.Each(parts, func(_, part int) error { return do(part, n*part/parts, n*(part+1)/parts) })
}
