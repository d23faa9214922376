package explore

import (
	"container/heap"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// checkGrowth refuses a model in which a variable grows without bound.
//
// It looks for a pump: a sequence of moves that changes only unbounded variables
// in all, and can be repeated. Whether it can be for ever is undecidable, so it
// is tried many times in a row, and then at doubling distances up to the end of
// the integers. Only a guard that singles out one huge value goes unnoticed.
func (x *search) checkGrowth() error {
	const (
		longestPump = 256 // moves
		// A step of this search costs about ten of the main one's, so it gets one state for so many of those.
		seenPerState = 16
	)
	layout := x.model.Layout
	if !slices.ContainsFunc(layout.Variables, func(v mrm.Variable) bool { return v.Unbounded }) {
		return nil
	}
	w := x.workers[0].expander
	path, err := x.farthest(w, x.seen.size()/seenPerState, longestPump)
	if err != nil {
		return err
	}
	for from := len(path) - 2; from >= 0; from-- {
		p := newPump(layout, path[from:])
		if p.repeatsForEver(w) {
			name := layout.Variables[p.fastest].Name
			refusal := x.refuse("the state space is infinite, since %s grows without bound; "+
				"give it a range, or use Settings.Simulate", name)
			refusal.Infinite, refusal.Variable = true, name
			return refusal
		}
	}
	return x.job.Context.Err()
}

// A rankedState is a state with the total magnitude of its unbounded variables.
type rankedState struct {
	number    int32
	magnitude int
}

// frontier is a heap with the greatest magnitude on top, and of those the latest.
type frontier []rankedState

func (h frontier) Len() int      { return len(h) }
func (h frontier) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *frontier) Push(x any)   { *h = append(*h, x.(rankedState)) }

func (h frontier) Less(i, j int) bool {
	return h[i].magnitude > h[j].magnitude || h[i].magnitude == h[j].magnitude && h[i].number > h[j].number
}

func (h *frontier) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

// farthest searches best first for large values, among so many states. It returns
// the last moves of the path to the largest, as the values of the variables.
func (x *search) farthest(w *expander, states, moves int) ([][]int, error) {
	layout, index := x.model.Layout, NewIndex(x.words)
	values := make([]int, len(layout.Variables))
	var parents []int32
	var queue frontier
	var best rankedState
	offer := func(state []uint64, parent int32) {
		number, isNew := index.Add(state)
		if !isNew {
			return
		}
		parents = append(parents, parent)
		layout.Unpack(values, state)
		c := rankedState{number: number}
		for i, v := range layout.Variables {
			if v.Unbounded {
				c.magnitude += abs(values[i])
			}
		}
		heap.Push(&queue, c)
		if c.magnitude > best.magnitude {
			best = c
		}
	}
	for start := range slices.Chunk(x.starts[:min(len(x.starts), states/2*x.words)], x.words) {
		offer(start, -1)
	}
	for len(queue) > 0 && index.Len() < states && x.job.Context.Err() == nil {
		from := heap.Pop(&queue).(rankedState).number
		targets, err := w.successors(index.State(from))
		if err != nil {
			return nil, err
		}
		for target := range slices.Chunk(targets, x.words) {
			offer(target, from)
		}
	}
	var path [][]int
	for at := best.number; at >= 0 && len(path) <= moves; at = parents[at] {
		layout.Unpack(values, index.State(at))
		path = append(path, slices.Clone(values))
	}
	slices.Reverse(path)
	return path, nil
}

func abs(n int) int { return max(n, -n) }

// A pump is a path whose last state is its first one plus shift.
type pump struct {
	layout *mrm.Layout
	path   [][]int
	shift  []int
	// fastest is the variable with the largest shift.
	fastest int
	values  []int
}

func newPump(layout *mrm.Layout, path [][]int) *pump {
	p := &pump{layout: layout, path: path, shift: make([]int, len(path[0])), values: make([]int, len(path[0]))}
	for i := range p.shift {
		p.shift[i] = path[len(path)-1][i] - path[0][i]
		if abs(p.shift[i]) > abs(p.shift[p.fastest]) {
			p.fastest = i
		}
	}
	return p
}

// repeatsForEver reports whether the path can be taken in every round that is tried.
func (p *pump) repeatsForEver(w *expander) bool {
	const (
		far         = 1 << 30 // half way to the end of an unbounded variable's range
		consecutive = 1 << 18 // moves, which take some milliseconds
	)
	for i, v := range p.layout.Variables {
		if p.shift[i] != 0 && !v.Unbounded {
			return false
		}
	}
	// Arithmetic may overflow this far out, but that is no guard that ends the growth.
	const despiteFaults = true
	last := far / abs(p.shift[p.fastest])
	for round := max(last, 1); round > 0; round /= 2 {
		if !p.possible(w, round, despiteFaults) {
			return false
		}
	}
	for round := 1; round < min(last, consecutive/len(p.path)); round++ {
		if !p.possible(w, round, despiteFaults) {
			return false
		}
	}
	return true
}

// possible reports whether the path can be taken when shifted so many times.
func (p *pump) possible(w *expander, round int, despiteFaults bool) bool {
	from, to := make([]uint64, p.layout.Words), make([]uint64, p.layout.Words)
	for step := range len(p.path) - 1 {
		if !p.pack(from, step, round) || !p.pack(to, step+1, round) {
			return false
		}
		targets, err := w.successors(from)
		if err != nil && !despiteFaults || err == nil && !contains(targets, to) {
			return false
		}
	}
	return true
}

// pack writes a shifted state of the path, and reports whether it is in range.
func (p *pump) pack(state []uint64, step, round int) bool {
	for i, v := range p.layout.Variables {
		p.values[i] = p.path[step][i] + round*p.shift[i]
		if p.values[i] < v.Low || p.values[i] > v.High {
			return false
		}
	}
	p.layout.Pack(state, p.values)
	return true
}
