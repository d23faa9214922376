// Package unfold takes the fixed impulses out of a chain, by pairing each state
// with the exact total of the impulses that a path from it goes on to collect.
package unfold

import (
	"cmp"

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

// ErrRows says that an unfolding needs more rows than its caller allows.
var ErrRows = job.Refuse("the impulses add up to too many different totals; " +
	"use Settings.Engine transform or Settings.Simulate")

// The modes of an unfolding's rows: all totals above the cap, and then each exact total.
const aboveCap, firstTotal = 0, 1

// New unfolds q up to the total limit, in at most maxRows rows. A row's total is what is still to
// come, so the product follows the transitions backwards from the goal, and is then turned round.
func New(j *job.Job, q chain.Question, limit float64, maxRows int) (*Unfolding, error) {
	u := &Unfolding{Base: q, Limit: limit, Totals: exact.NewTotals()}
	reverse := q.Reverse(true)
	predecessors := func(list []chain.Move, row chain.Pair) []chain.Move {
		for i := reverse.Start[row.State]; i < reverse.Start[row.State+1]; i++ {
			if from, e := reverse.From[i], reverse.Edge[i]; !q.Idle(from, e) {
				to := chain.Pair{State: from, Mode: u.add(row.Mode, q.ImpulseOf(e))}
				list = append(list, chain.Move{To: to, Rate: q.Rate[e], Edge: chain.NoEdge})
			}
		}
		return list
	}
	var goal []chain.Pair
	for _, s := range q.Goal().Members() {
		goal = append(goal, chain.Pair{State: s, Mode: firstTotal})
	}
	afford := func(rows, transitions int) error { return u.afford(j, rows, transitions, maxRows) }
	backwards, err := q.With(chain.Rewards{}).Product(chain.Automaton{Moves: predecessors, Order: u.compare, Afford: afford}, goal)
	if err != nil {
		return nil, err
	}
	rows := backwards.Reverse(true)
	u.Rows = chain.Chain{Start: rows.Start, To: rows.From, Rate: chain.Pick(backwards.Rate, rows.Edge), Slack: q.Slack}
	u.findLevels(backwards.Pairs)
	return u, nil
}

// add returns the mode after one more impulse.
func (u *Unfolding) add(mode int32, impulse float64) int32 {
	if mode == aboveCap || impulse == 0 {
		return mode
	}
	total := u.Totals.Add(exact.Total(mode-firstTotal), impulse)
	if !u.Totals.Fits(total, u.Limit, false) {
		return aboveCap
	}
	return firstTotal + int32(total)
}

// compare orders two different modes by their totals.
func (u *Unfolding) compare(a, b int32) int {
	if a == aboveCap || b == aboveCap {
		return cmp.Compare(b, a)
	}
	return u.Totals.Compare(exact.Total(a-firstTotal), exact.Total(b-firstTotal))
}

// afford counts the memory of the unfolding so far, with a solver's vectors and matrix.
func (u *Unfolding) afford(j *job.Job, rows, transitions, maxRows int) error {
	const perTotal, perRow, perTransition = 300, 64, 40
	if rows > maxRows && u.Totals.Len() > 1 {
		return ErrRows
	}
	if transitions > chain.MaxSize/2 || float64(perTotal*u.Totals.Len()+perRow*rows+perTransition*transitions) > j.Memory() {
		return job.Refuse("the impulses add up to too many different totals (over %d so far); round them, "+
			"raise Settings.MaxMemory, or use Settings.Engine transform or Settings.Simulate", u.Totals.Len())
	}
	return j.Step("adding up impulses", -1)
}

// findLevels groups the rows by mode. The level of the total 0 exists even if it is empty.
func (u *Unfolding) findLevels(rows []chain.Pair) {
	u.State, u.First, u.Total = make([]int32, len(rows)), []int32{0}, []exact.Total{0}
	for i, row := range rows {
		u.State[i] = row.State
		if i == 0 || row.Mode == rows[i-1].Mode {
			continue
		}
		u.First = append(u.First, int32(i))
		if row.Mode != aboveCap {
			u.Total = append(u.Total, exact.Total(row.Mode-firstTotal))
		}
	}
	u.First = append(u.First, int32(len(rows)))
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
