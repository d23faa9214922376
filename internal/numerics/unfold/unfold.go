// Package unfold takes the fixed impulses out of a chain, by pairing each state
// with the exact total of the impulses that a path from it goes on to collect.
package unfold

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// An Unfolding has a row (s, v) if some path from s to a state with a positive
// value collects the total v. Rows are grouped into levels of rising total, and
// a row's transitions lead to its own level or to earlier ones. One last level
// may stand for all totals above a cap.
type Unfolding struct {
	// Rows holds the transitions. Their rates do not add up to a row's exit
	// rate, since the other transitions belong to other totals.
	Rows  chain.Chain
	State []int32
	// Level l is the rows from First[l] to First[l+1]-1, in order of state.
	First []int32
	// Total has no entry for the level above the cap.
	Total  []exact.Total
	Totals *exact.Totals
	// Limit is the cap.
	Limit float64
	Base  chain.Question
}

// An arc is a transition of a row that is not yet numbered.
type arc struct {
	state, to int32
	rate      float64
}

const aboveCap = exact.Total(-1)

// ErrRows says that an unfolding needs more rows than its caller allows.
var ErrRows = job.Refuse("the impulses add up to too many different totals; " +
	"use Settings.Engine transform or Settings.Simulate")

// New unfolds q up to the total limit, in at most maxRows rows.
func New(j *job.Job, q chain.Question, limit float64, maxRows int) (*Unfolding, error) {
	u := &Unfolding{Base: q, Limit: limit, First: []int32{0}, Totals: exact.NewTotals()}
	u.Rows.Start, u.Rows.Slack = []int32{0}, q.Slack
	b := &builder{u: u, reverse: q.Reverse(true), row: make([]int32, q.Len()), waiting: map[exact.Total][]arc{}}
	b.level(0, q.Goal().Members(), nil)
	for len(b.waiting) > 0 {
		total := aboveCap
		if len(b.queue) > 0 {
			last := len(b.queue) - 1
			total, b.queue = b.queue[last], b.queue[:last]
		}
		arcs := b.waiting[total]
		delete(b.waiting, total)
		b.level(total, nil, arcs)
		if len(u.State) > maxRows {
			return nil, ErrRows
		}
		if len(u.Rows.To) > chain.MaxSize/2 || u.bytes() > j.Memory() {
			return nil, job.Refuse("the impulses add up to too many different totals (over %d so far); round them, "+
				"raise Settings.MaxMemory, or use Settings.Engine transform or Settings.Simulate", len(u.Total))
		}
		if err := j.Step("adding up impulses", -1); err != nil {
			return nil, err
		}
	}
	return u, nil
}

// bytes predicts the memory of the unfolding so far, with a solver's vectors and matrix.
func (u *Unfolding) bytes() float64 {
	const perTotal, perRow, perTransition = 300, 64, 24
	return perTotal*float64(u.Totals.Len()) + perRow*float64(len(u.State)) + perTransition*float64(len(u.Rows.To))
}

type builder struct {
	u       *Unfolding
	reverse *chain.Reverse
	row     []int32 // one more than the latest row of each state
	waiting map[exact.Total][]arc
	queue   []exact.Total // the waiting totals, in falling order
}

// stays reports whether transition e keeps a path on the level of a total.
func (b *builder) stays(total exact.Total, e int32) bool {
	return total == aboveCap || b.u.Base.ImpulseOf(e) == 0
}

// level adds the rows of one total, with their transitions. The arcs are those that lead to earlier levels.
func (b *builder) level(total exact.Total, seeds []int32, arcs []arc) {
	u, c := b.u, b.u.Base.Chain
	first := int32(len(u.State))
	for _, a := range arcs {
		seeds = append(seeds, a.state)
	}
	slices.SortStableFunc(arcs, func(x, y arc) int { return int(x.state - y.state) })
	for _, s := range b.addRows(total, seeds) {
		for ; len(arcs) > 0 && arcs[0].state == s; arcs = arcs[1:] {
			u.Rows.To, u.Rows.Rate = append(u.Rows.To, arcs[0].to), append(u.Rows.Rate, arcs[0].rate)
		}
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			to := b.row[c.To[e]] - 1
			if to >= first && b.stays(total, e) && !c.Idle(s, e) {
				u.Rows.To, u.Rows.Rate = append(u.Rows.To, to), append(u.Rows.Rate, c.Rate[e])
			}
		}
		u.Rows.Start = append(u.Rows.Start, int32(len(u.Rows.To)))
		for i := b.reverse.Start[s]; i < b.reverse.Start[s+1]; i++ {
			e := b.reverse.Edge[i]
			if !b.stays(total, e) {
				b.wait(u.Totals.Add(total, c.Impulse[e]), arc{b.reverse.From[i], b.row[s] - 1, c.Rate[e]})
			}
		}
	}
	u.First = append(u.First, int32(len(u.State)))
	if total != aboveCap {
		u.Total = append(u.Total, total)
	}
}

// addRows numbers the seeds, and all states that reach them without changing level, and returns them in order.
func (b *builder) addRows(total exact.Total, seeds []int32) []int32 {
	u := b.u
	first := int32(len(u.State))
	add := func(s int32) {
		if b.row[s] <= first {
			b.row[s], u.State = first+1, append(u.State, s)
		}
	}
	for _, s := range seeds {
		add(s)
	}
	for at := int(first); at < len(u.State); at++ {
		for i := b.reverse.Start[u.State[at]]; i < b.reverse.Start[u.State[at]+1]; i++ {
			if b.stays(total, b.reverse.Edge[i]) {
				add(b.reverse.From[i])
			}
		}
	}
	states := u.State[first:]
	slices.Sort(states)
	for i, s := range states {
		b.row[s] = first + int32(i) + 1
	}
	return states
}

// wait keeps an arc until the level of its total is built.
func (b *builder) wait(total exact.Total, a arc) {
	totals := b.u.Totals
	if !totals.Fits(total, b.u.Limit, false) {
		total = aboveCap
	} else if b.waiting[total] == nil {
		at, _ := slices.BinarySearchFunc(b.queue, total, func(x, y exact.Total) int { return totals.Compare(y, x) })
		b.queue = slices.Insert(b.queue, at, total)
	}
	b.waiting[total] = append(b.waiting[total], a)
}

// Levels is the number of levels, with the one above the cap if there is one.
func (u *Unfolding) Levels() int { return len(u.First) - 1 }

// Start returns the values of the rows when no time is left.
func (u *Unfolding) Start() []float64 {
	x := make([]float64, len(u.State))
	copy(x, chain.Pick(u.Base.Value, u.State[:u.First[1]]))
	return x
}

// Exits returns the exit rate of each state of the base chain.
func (u *Unfolding) Exits() []float64 {
	exits := make([]float64, u.Base.Len())
	for s := range exits {
		exits[s] = u.Base.Exit(int32(s))
	}
	return exits
}

// Watched lists the rows of the focus states, which must be distinct. Those of
// level l are First[l] to First[l+1]-1.
type Watched struct{ Row, Focus, First []int32 }

// Watch finds the rows of the focus states.
func (u *Unfolding) Watch() Watched {
	place := make([]int32, u.Base.Len())
	for i, s := range u.Base.Focus {
		place[s] = int32(i) + 1
	}
	w := Watched{First: []int32{0}}
	for l := range u.Levels() {
		for row := u.First[l]; row < u.First[l+1]; row++ {
			i := place[u.State[row]] - 1
			if i >= 0 {
				w.Row, w.Focus = append(w.Row, row), append(w.Focus, i)
			}
		}
		w.First = append(w.First, int32(len(w.Row)))
	}
	return w
}
