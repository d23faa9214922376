package explore

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// The search looks ahead when it has seen so many states, and again whenever it
// has seen checkFactor times more. That keeps looking a small share of the work.
const (
	firstGrowthCheck = 1 << 13
	firstSizeCheck   = 1 << 19
	checkFactor      = 4
)

const remedy = "raise Settings.MaxMemory, use smaller constants, or use Settings.Simulate"

// bytes is the peak of memory for building a space.
func (s *source) bytes(states, transitions float64) float64 {
	const (
		perState      = 4 + 1 // Start and Deadlock
		perTransition = 4 + 8 // To and Rate
		// While the set doubles, it has 3 / (5/8) slots for each state.
		slots = 4.8
	)
	packed := 8 * float64(s.words) * states
	return max(slots*packed, packed+perState*states+perTransition*transitions)
}

func (x *search) fits(states, transitions float64) bool {
	return x.bytes(states, transitions) <= x.job.Memory() && max(states, transitions) <= chain.MaxSize
}

func (x *search) refuse(format string, args ...any) *mrm.TooLarge {
	return &mrm.TooLarge{Memory: x.job.Memory(), Message: x.model.Name + ": " + fmt.Sprintf(format, args...)}
}

func (x *search) outgrown() error {
	return x.refuse("stopped after %d states and %d transitions: the state space outgrows "+
		"the memory limit of %s, or the limit of %d transitions; %s",
		x.seen.size(), x.transitions, job.Bytes(x.job.Memory()), chain.MaxSize, remedy)
}

// checkSize ends a search whose space does not fit, if possible long before memory is full.
func (x *search) checkSize() error {
	if !x.fits(float64(x.seen.size()), float64(x.transitions)) {
		return x.outgrown()
	}
	if x.seen.size() >= x.growthDue {
		x.growthDue *= checkFactor
		if err := x.checkGrowth(); err != nil {
			return err
		}
	}
	if x.seen.size() < x.sizeDue {
		return nil
	}
	x.sizeDue *= checkFactor
	degree := float64(x.transitions) / float64(x.expanded)
	capacity := min(x.job.Memory()/x.bytes(1, degree), chain.MaxSize/degree)
	if x.valuations() <= capacity {
		return nil
	}
	exceeds, err := x.exceeds(capacity)
	if !exceeds {
		return err
	}
	return x.refuse("random walks show more than the %.2g states that fit the memory limit of %s "+
		"and the limit of %d transitions; %s", capacity, job.Bytes(x.job.Memory()), chain.MaxSize, remedy)
}

// valuations is the number of states that the ranges of the variables allow.
func (s *source) valuations() float64 {
	product := 1.0
	for _, v := range s.model.Layout.Variables {
		product *= float64(v.High-v.Low) + 1
	}
	return product
}

// exceeds reports whether random walks show that there are more than capacity states.
//
// Two independent draws from n states are equal with a chance of at least 1/n,
// whatever their distribution. So if the space fits, independent walks must meet
// often. A wrong "no" only leaves the search to find out for itself.
func (x *search) exceeds(capacity float64) (bool, error) {
	const (
		// Walks go this many times as far as the search has come, within limits of cost.
		reach             = 16
		shortest, longest = 128, 4096
		// Two walks that meet may stay together. Even so, a space that fits makes
		// this many pairs of them meet on average, and under a quarter of that
		// has a chance of 2e-5 by Poisson's law.
		meetings = 20
	)
	samples := min(max(reach*x.depth, shortest), longest) / 2
	expected := meetings * float64(samples)
	walks := int(math.Sqrt(2*expected*capacity)/float64(samples)) + 2

	w := &wanderer{walker: x.scouts[0].walker, random: rand.New(rand.NewPCG(1, 1)), longestRun: samples / 8}
	visited := NewIndex(x.words)
	var visits []int32 // by earlier walks, to each visited state
	path := make([]int32, samples)
	for collisions := 0; walks > 0; walks-- {
		w.start(row(x.starts, x.words, w.random.IntN(len(x.starts)/x.words)))
		// The first half of a walk only takes it away from the start.
		for step := -samples; step < samples; step++ {
			if err := w.step(); err != nil {
				return false, err
			}
			if step < 0 {
				continue
			}
			number, isNew := visited.Add(w.state)
			if isNew {
				visits = append(visits, 0)
			}
			collisions += int(visits[number])
			path[step] = number
		}
		for _, number := range path {
			visits[number]++
		}
		if float64(collisions) >= expected/4 || x.job.Context.Err() != nil {
			return false, x.job.Context.Err()
		}
	}
	return true, nil
}

// A wanderer takes moves at random, whatever their rates. It repeats each for a
// while if it can, which spreads it over wide ranges sooner than diffusion would.
type wanderer struct {
	*walker
	random     *rand.Rand
	longestRun int
	state      []uint64
	// ahead is where the last move would lead again, and run how often that is still wanted.
	ahead []uint64
	run   int
}

func (w *wanderer) start(state []uint64) {
	w.state, w.ahead, w.run = append(w.state[:0], state...), append(w.ahead[:0], state...), 0
}

func (w *wanderer) step() error {
	targets, err := w.successors(w.state)
	if err != nil {
		return err
	}
	next := w.ahead
	if w.run == 0 || !contains(targets, next) {
		next = row(targets, len(w.state), w.random.IntN(len(w.Moves)))
		w.run = 1 + w.random.IntN(w.runLimit(next))
	}
	w.run--
	for i, word := range next {
		w.ahead[i], w.state[i] = 2*word-w.state[i], word
	}
	return nil
}

// runLimit keeps a run short beside the ranges that it crosses, or walks would gather at their ends.
func (w *wanderer) runLimit(next []uint64) int {
	const runsPerRange = 4
	limit := w.longestRun
	for i := range w.layout.Variables {
		v := &w.layout.Variables[i]
		if (next[v.Word]^w.state[v.Word])>>v.Shift&v.Mask != 0 {
			limit = min(limit, 1+(v.High-v.Low)/runsPerRange)
		}
	}
	return limit
}

func contains(states, state []uint64) bool {
	for ; len(states) > 0; states = states[len(state):] {
		if equal(state, states) {
			return true
		}
	}
	return false
}
