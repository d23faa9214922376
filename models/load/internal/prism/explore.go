package prism

import (
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// An explorer numbers the states as it finds them, and keeps their transitions
// in a compact form. In the end it sorts the states and writes the chain.
type explorer struct {
	*machine
	job     *job.Job
	words   int
	table   *table
	states  []uint64
	workers []*worker
	batches []*batch
	// For each expanded state: its batch, and where its arcs end there.
	places      []place
	transitions int
	bytes       int // held by the batches
}

type place struct{ batch, end int32 }

// A batch holds the transitions of some consecutive states. Most share their
// rate and action with a recent one, and then their entry in moves.
type batch struct {
	first int
	arcs  []arc
	moves []move
}

type arc struct{ to, move int32 }

type worker struct {
	*stepper
	current batch
	// fresh holds the successors that were not in the table, and unnumbered their arcs.
	fresh      []uint64
	unnumbered []int32
	sink       uint64
	recent     [256]int32 // indices of moves, by a hash
}

// batchStates is the most states that a worker takes at a time.
const batchStates = 2048

// Explore implements mrm.Source.
func (m *machine) Explore(j *job.Job, limit int) (*mrm.Space, error) {
	starts, err := m.Starts(j)
	if err != nil {
		return nil, err
	}
	x := &explorer{machine: m, job: j, words: m.layout.Words, table: newTable(m.layout.Words)}
	for range j.Workers() {
		x.workers = append(x.workers, &worker{stepper: m.stepper()})
	}
	for state := range slices.Chunk(starts, x.words) {
		x.admit(state)
	}
	for len(x.places) < x.table.count {
		if x.table.count > limit && limit < chain.MaxSize {
			return nil, nil
		}
		if err := x.advance(); err != nil {
			return nil, err
		}
	}
	space, err := x.connect(len(starts) / x.words)
	if err != nil {
		return nil, err
	}
	j.Logf("built %d states and %d transitions", space.Len(), len(space.To))
	return space, nil
}

// admit returns the number of a state, which may be new.
func (x *explorer) admit(state []uint64) int32 {
	number, isNew := x.table.add(state)
	if isNew {
		x.states = append(x.states, state...)
	}
	return number
}

// visit expands the states from..to-1 into the worker's batch, which will have the given number.
func (x *explorer) visit(w *worker, number, from, to int) error {
	b := &w.current
	b.first, b.arcs, b.moves, w.fresh, w.unnumbered = from, b.arcs[:0], b.moves[:0], w.fresh[:0], w.unnumbered[:0]
	for s := from; s < to; s++ {
		if err := w.expand(x.states[s*x.words:]); err != nil {
			return err
		}
		for _, m := range w.moves {
			at := &w.recent[(math.Float64bits(m.rate)+uint64(m.action))*0x9e3779b97f4a7c15>>56]
			if int(*at) >= len(b.moves) || b.moves[*at] != m {
				*at, b.moves = int32(len(b.moves)), append(b.moves, m)
			}
			b.arcs = append(b.arcs, arc{move: *at})
		}
		w.fresh, x.places[s] = append(w.fresh, w.targets...), place{int32(number), int32(len(b.arcs))}
		if 40*float64(len(b.arcs)) > x.job.Memory() || len(b.arcs) > chain.MaxSize/2 {
			return x.outgrown(len(b.arcs))
		}
	}
	const ahead = 64 // lookups whose cache misses overlap
	targets := w.fresh
	w.fresh = w.fresh[:0]
	for i := range b.arcs {
		if i%ahead == 0 {
			w.sink += x.table.touch(targets[i*x.words : min(i+ahead, len(b.arcs))*x.words])
		}
		target := targets[i*x.words:][:x.words]
		if _, number := x.table.find(target); *number == 0 {
			w.fresh, w.unnumbered = append(w.fresh, target...), append(w.unnumbered, int32(i))
		} else {
			b.arcs[i].to = int32(*number - 1)
		}
	}
	x.batches[number] = &batch{from, slices.Clone(b.arcs), slices.Clone(b.moves)}
	return nil
}

// advance expands some of the waiting states.
func (x *explorer) advance() error {
	from, first := len(x.places), len(x.batches)
	to := min(x.table.count, from+batchStates*len(x.workers))
	parts := min(len(x.workers), (to-from+255)/256)
	x.places, x.batches = append(x.places, make([]place, to-from)...), append(x.batches, make([]*batch, parts)...)
	visit := func(_, k int) error {
		return x.visit(x.workers[k], first+k, from+(to-from)*k/parts, from+(to-from)*(k+1)/parts)
	}
	var err error
	if parts == 1 {
		err = visit(0, 0)
	} else {
		err = x.job.Each(parts, visit)
	}
	if err != nil {
		return err
	}
	for k, b := range x.batches[first:] {
		w := x.workers[k]
		for i, at := range w.unnumbered {
			b.arcs[at].to = x.admit(w.fresh[i*x.words:][:x.words])
		}
		x.transitions, x.bytes = x.transitions+len(b.arcs), x.bytes+8*len(b.arcs)+16*len(b.moves)+72
	}
	if from/batchStates == to/batchStates {
		return nil
	}
	bytes := float64(x.bytes+x.table.count*(16*x.words+24)) + max(12*float64(len(x.table.slots)), 14*float64(x.transitions))
	if bytes > x.job.Memory() || max(x.transitions, x.table.count) > chain.MaxSize {
		return x.outgrown(0)
	}
	return x.job.Step(fmt.Sprintf("exploring: %d states", x.table.count), -1)
}

func (x *explorer) outgrown(more int) error {
	return job.Refuse("%s: stopped after %d states and %d transitions: the state space outgrows the memory limit of %s, or the limit of %d transitions; raise Settings.MaxMemory, use smaller constants, or use Settings.Simulate",
		x.model.Name, x.table.count, x.transitions+more, job.Bytes(x.job.Memory()), chain.MaxSize)
}

// sort puts the states in the order of their variable values.
func (x *explorer) sort() {
	if x.words == 1 {
		slices.Sort(x.states)
		return
	}
	rows := slices.Collect(slices.Chunk(x.states, x.words))
	slices.SortFunc(rows, slices.Compare)
	x.states = slices.Concat(rows...)
}

// arcs returns the batch and the arcs of a state, by the number it was found with.
func (x *explorer) arcs(found int32) (*batch, []arc) {
	at := x.places[found]
	b := x.batches[at.batch]
	if int(found) == b.first {
		return b, b.arcs[:at.end]
	}
	return b, b.arcs[x.places[found-1].end:at.end]
}

// connect writes the space. The first so many states found are the initial ones.
func (x *explorer) connect(initial int) (*mrm.Space, error) {
	n := x.table.count
	each := func(visit func(from, to int)) error {
		return x.job.Each((n+batchStates-1)/batchStates, func(_, k int) error {
			visit(k*batchStates, min((k+1)*batchStates, n))
			return x.job.Step("building the transitions", -1)
		})
	}
	x.sort()
	rank, start := huge.Make[int32](n), make([]int32, n+1)
	err := each(func(from, to int) {
		for s := from; s < to; s++ {
			_, number := x.table.find(x.states[s*x.words:][:x.words])
			rank[*number-1] = int32(s)
		}
	})
	if x.table = nil; err != nil {
		return nil, err
	}
	for found, s := range rank {
		_, arcs := x.arcs(int32(found))
		start[s+1] = int32(len(arcs))
	}
	for s := range n {
		start[s+1] += start[s]
	}
	c := &chain.Chain{Start: start, To: huge.Make[int32](x.transitions), Rate: huge.Make[float64](x.transitions)}
	space := &mrm.Space{
		Chain: c, Initial: slices.Clone(rank[:initial]), Words: x.states, Deadlock: make(chain.Set, n), Action: huge.Make[uint16](x.transitions),
	}
	if len(x.model.Events) > 0 {
		space.Event = make([]uint16, x.transitions)
	}
	return space, each(func(from, to int) {
		for found := from; found < to; found++ {
			b, arcs := x.arcs(int32(found))
			s := rank[found]
			for i, a := range arcs {
				e, m := int(start[s])+i, b.moves[a.move]
				if c.To[e], c.Rate[e], space.Action[e] = rank[a.to], m.rate, m.action; m.action == noAction {
					space.Deadlock[s] = true
				}
				if space.Event != nil {
					space.Event[e] = m.event
				}
			}
		}
	})
}
