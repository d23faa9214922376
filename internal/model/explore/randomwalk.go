package explore

import (
	"math/rand/v2"
	"slices"
)

// A randomWalk chooses among the moves uniformly, whatever their rates. It makes runs, in which
// it repeats one move while it can. That crosses a wide range sooner than diffusion would.
type randomWalk struct {
	*expander
	random *rand.Rand
	// leaps says that a run may be taken in one step. Otherwise it has up to longestRun.
	leaps      bool
	longestRun int
	state      []uint64
	// ahead is where the last move would lead again, and run how often that is still wanted.
	ahead []uint64
	run   int
}

func (w *randomWalk) start(state []uint64) {
	w.state, w.ahead, w.run = append(w.state[:0], state...), append(w.ahead[:0], state...), 0
}

// step takes one of the successors, which the expander must hold.
func (w *randomWalk) step() {
	targets := w.Targets
	if w.run == 0 || !contains(targets, w.ahead) {
		copy(w.ahead, row(targets, len(w.state), w.random.IntN(len(w.Moves))))
		w.run = 1 + w.random.IntN(w.runLimit())
	}
	// A leap costs a few expansions, so shorter runs are walked.
	const shortestLeap = 8
	if w.leaps && w.run >= shortestLeap {
		w.leap()
		return
	}
	w.run--
	// Most moves add a constant to the packed state, so the same difference again predicts the next target.
	for i, word := range w.ahead {
		w.ahead[i], w.state[i] = 2*word-w.state[i], word
	}
}

// runLimit keeps a run short beside the ranges that it crosses, or walks would gather at their ends.
func (w *randomWalk) runLimit() int {
	const runsPerRange = 4
	limit := w.longestRun
	for i := range w.layout.Variables {
		v := &w.layout.Variables[i]
		if (w.ahead[v.Word]^w.state[v.Word])>>v.Shift&v.Mask != 0 {
			limit = min(limit, 1+(v.High-v.Low)/runsPerRange)
		}
	}
	return limit
}

// leap repeats the move that leads ahead, if it is possible at the end of the run too.
// Shortening every run that is not would crowd the walks near the edges, but a
// variable whose range is far wider than its guards allow needs that now and then.
func (w *randomWalk) leap() {
	const shortenEvery = 8
	values := make([]int, 2*len(w.layout.Variables))
	from, to := values[:len(values)/2], values[len(values)/2:]
	w.layout.Unpack(from, w.state)
	w.layout.Unpack(to, w.ahead)
	p := newPump(w.layout, [][]int{from, to})
	rounds, shorten := w.run-1, w.random.IntN(shortenEvery) == 0
	for rounds > 0 && !p.possible(w.expander, rounds, false) {
		rounds /= 2
		if !shorten {
			rounds = 0
		}
	}
	p.pack(w.state, 1, rounds)
	w.run = 0
}

func contains(states, state []uint64) bool {
	for other := range slices.Chunk(states, len(state)) {
		if equal(state, other) {
			return true
		}
	}
	return false
}
