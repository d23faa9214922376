package prism

import (
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/chain"
	"github.com/csrlcheck/csrlcheck/internal/expr"
	"github.com/csrlcheck/csrlcheck/internal/huge"
	"github.com/csrlcheck/csrlcheck/internal/job"
	"github.com/csrlcheck/csrlcheck/internal/mrm"
	"github.com/csrlcheck/csrlcheck/internal/tree"
)

// An explorer builds the state space in two passes. The first finds the states
// and counts their transitions. The second, once the states are sorted, writes
// each transition straight to its final place, so nothing is stored twice.
type explorer struct {
	*machine
	job         *job.Job
	words       int
	table       *table
	states      []uint64
	degrees     []int32
	transitions int
	workers     []*worker
}

type worker struct {
	*stepper
	fresh []uint64 // successors that were not in the table
	sink  uint64
	_     [64]byte // keeps workers out of each other's cache lines
}

// batch is the number of states that a worker takes at a time.
const batch = 2048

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
	x.admit(starts)
	for len(x.degrees) < x.table.count {
		if x.table.count > limit && limit < chain.MaxSize {
			return nil, nil
		}
		if err := x.advance(); err != nil {
			return nil, err
		}
	}
	space, err := x.connect()
	if err != nil {
		return nil, err
	}
	for state := range slices.Chunk(starts, x.words) {
		_, number := x.table.find(state)
		space.Initial = append(space.Initial, int32(*number-1))
	}
	j.Logf("built %d states and %d transitions", space.Len(), len(space.To))
	return space, nil
}

func (x *explorer) admit(states []uint64) {
	for state := range slices.Chunk(states, x.words) {
		if x.table.add(state) {
			x.states = append(x.states, state...)
		}
	}
}

// each expands the states from..to-1 in parallel.
func (x *explorer) each(from, to int, visit func(w *worker, s int)) error {
	run := func(worker, k int) error {
		w := x.workers[worker]
		for s := from + k*batch; s < min(from+(k+1)*batch, to); s++ {
			if err := w.expand(x.states[s*x.words:]); err != nil {
				return err
			}
			w.sink += x.table.touch(w.targets)
			visit(w, s)
		}
		return nil
	}
	if to-from <= batch {
		return run(0, 0)
	}
	return x.job.Each((to-from+batch-1)/batch, run)
}

// advance expands some of the waiting states.
func (x *explorer) advance() error {
	from := len(x.degrees)
	to := min(x.table.count, from+batch*len(x.workers))
	x.degrees = append(x.degrees, make([]int32, to-from)...)
	err := x.each(from, to, func(w *worker, s int) {
		x.degrees[s] = int32(len(w.moves))
		for i := range w.moves {
			target := w.targets[i*x.words:][:x.words]
			if _, number := x.table.find(target); *number == 0 {
				w.fresh = append(w.fresh, target...)
			}
		}
	})
	if err != nil {
		return err
	}
	for _, w := range x.workers {
		x.admit(w.fresh)
		w.fresh = w.fresh[:0]
	}
	for _, degree := range x.degrees[from:] {
		x.transitions += int(degree)
	}
	if from/batch == to/batch {
		return nil
	}
	bytes := 12*float64(len(x.table.slots)) + float64(x.table.count*(16*x.words+12)) + 14*float64(x.transitions)
	if bytes > x.job.Memory() || max(x.transitions, x.table.count) > chain.MaxSize {
		return job.Refuse("%s: stopped after %d states and %d transitions: the state space outgrows the memory limit of %s, or the limit of %d transitions; raise --max-memory, use smaller constants, or use --engine simulation",
			x.model.Name, x.table.count, x.transitions, job.Bytes(x.job.Memory()), chain.MaxSize)
	}
	return x.job.Step(fmt.Sprintf("exploring: %d states", x.table.count), -1)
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

func (x *explorer) connect() (*mrm.Space, error) {
	n := x.table.count
	x.sort()
	c := &chain.Chain{Start: make([]int32, n+1), To: huge.Make[int32](x.transitions), Rate: huge.Make[float64](x.transitions)}
	for s := range n {
		_, number := x.table.find(x.states[s*x.words:][:x.words])
		c.Start[s+1], *number = c.Start[s]+x.degrees[*number-1], uint64(s+1)
	}
	space := &mrm.Space{Chain: c, Words: x.states, Deadlock: make(chain.Set, n), Action: huge.Make[uint16](x.transitions)}
	if len(x.model.Events) > 0 {
		space.Event = make([]uint16, x.transitions)
	}
	return space, x.each(0, n, func(w *worker, s int) {
		if space.Deadlock[s] = w.env.Deadlock; s%(16*batch) == 0 {
			x.job.Step("building the transitions", float64(s)/float64(n))
		}
		for i, m := range w.moves {
			e := int(c.Start[s]) + i
			_, number := x.table.find(w.targets[i*x.words:][:x.words])
			c.To[e], c.Rate[e], space.Action[e] = int32(*number-1), m.rate, m.action
			if space.Event != nil {
				space.Event[e] = m.event
			}
		}
	})
}

// maxTrials limits the search for the states of an init block.
const maxTrials = 1 << 30

// Starts implements mrm.Source. It tries the values of one variable after
// another, and tests each part of an init block as soon as it can.
func (m *machine) Starts(j *job.Job) ([]uint64, error) {
	packed := make([]uint64, m.layout.Words)
	if m.conditions == nil {
		m.layout.Pack(packed, m.start)
		return packed, nil
	}
	ranges, due := slices.Clone(m.layout.Variables), make([][]expr.Value, len(m.layout.Variables)+1)
	for _, condition := range m.conditions {
		due[condition.Depth] = append(due[condition.Depth], condition)
		for _, t := range condition.Tests {
			ranges[t.Slot].Low, ranges[t.Slot].High = max(ranges[t.Slot].Low, t.Low), min(ranges[t.Slot].High, t.High)
		}
	}
	var starts []uint64
	env, trials := m.model.NewEnv(), 0
	var search func(slot int)
	search = func(slot int) {
		if trials++; trials > maxTrials || 64*float64(len(starts)) > j.Memory() {
			env.Fault = tree.Errorf(m.initPos, "the init block has too many states to try, after %d were found; narrow it", len(starts)/len(packed))
		} else if trials%(1<<16) == 0 && env.Fault == nil {
			env.Fault = j.Step("finding the initial states", -1)
		}
		if slices.ContainsFunc(due[slot], func(v expr.Value) bool { return !v.Holds(env) }) {
			return
		}
		if slot == len(ranges) {
			m.layout.Pack(packed, env.Vars)
			starts = append(starts, packed...)
			return
		}
		for value := ranges[slot].Low; value <= ranges[slot].High && env.Fault == nil; value++ {
			env.Vars[slot] = value
			search(slot + 1)
		}
	}
	if search(0); env.Fault == nil && len(starts) == 0 {
		return nil, tree.Errorf(m.initPos, "no state satisfies the init block")
	}
	return starts, env.Fault
}
