// Package trace finds the likeliest sequences of jumps on which an until or a next holds, or fails.
//
// It is a best-first search over paths, as in A*. A path is ranked by its own chance times
// that of the likeliest way on to an end, so nearly every path taken up leads to a result.
package trace

import (
	"container/heap"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Request asks for paths of a chain.
type Request struct {
	*chain.Chain
	// Action names each transition of a state.
	Action     func(s int32) ([]string, error)
	Stay, Goal chain.Set
	Window     query.Window
	// Budgets are fewer than MaxBudgets further bounds, on other rewards. Failing allows none.
	Budgets []Budget
	// Next asks about the first jump only.
	Next bool
	// Failing asks for the paths on which the formula fails. Both its windows must then start at 0.
	Failing bool
	// Within returns the chance that a chain without branches reaches its last state inside the window.
	Within func(line *chain.Chain) (query.Row, error)
	// Count is the most paths wanted. Simple leaves out those that visit a state twice.
	Count  int
	Simple bool
}

// A Path is a start and some jumps.
type Path struct {
	Start  int32
	Jumps  []Jump
	Chance interval.Interval
	query.Method
	// Expires says that the path ends because a bound runs out.
	Expires bool
}

// A Jump stands for the transitions of one state that agree in action, target and impulse.
type Jump struct {
	Action string
	To     int32
	rate   float64
	// impulses has the chain's own, and then that of each further budget.
	impulses [MaxBudgets]chain.ImpulseKind
}

// Limits on one search, which then returns what it has.
const (
	maxNodes  = 1_000_000
	maxSolves = 2000 // calls of Within
	// memoryShare is the part of the job's memory that a search may fill. The model and the paths found need the rest.
	memoryShare = 0.5
)

// What a search holds for each node with its place in the queue, for each visit, and for each jump that it has looked at.
const bytesPerNode, bytesPerVisit, bytesPerJump = 224, 256, 160

var byProduct = query.Method{Bound: numeric.Proved, Engine: "jump-chain"}

// A Finder searches one request from several starts.
type Finder struct {
	Request
	job *job.Job
	// delta is the relative error of a sum of rates.
	delta float64
	// notProb0 holds the states from which the goal can be reached through Stay.
	notProb0 chain.Set
	// toEnd is the least cost from each state to the end of a path.
	toEnd []cost
	// jumps has those of the states that searches have left, which are jumpCount in all.
	jumps     map[int32][]Jump
	jumpCount int
	// ledgers starts with the window's own reward.
	ledgers []ledger
}

// New prepares the search.
func New(j *job.Job, p Request) (*Finder, error) {
	f := &Finder{Request: p, job: j, delta: p.Delta(), jumps: map[int32][]Jump{}}
	for _, b := range append([]Budget{{&p.Rewards, p.Window.Reward}}, p.Budgets...) {
		f.ledgers = append(f.ledgers, ledger{b, p.Window.Time, exact.NewTotals()})
	}
	reverse := p.Reverse(false)
	f.notProb0 = reverse.CanReach(p.Goal, p.Stay)
	var err error
	switch {
	case p.Next || p.Failing && f.bounded(): // a path may end anywhere
		f.toEnd = make([]cost, p.Len())
	case p.Failing:
		f.toEnd, err = f.leastCosts(reverse, f.notProb0.Not(), f.notProb0.Minus(p.Goal))
	default:
		f.toEnd, err = f.leastCosts(reverse, p.Goal, p.Stay)
	}
	return f, err
}

func (f *Finder) bounded() bool { return !f.Window.Time.Endless() || !f.Window.Reward.Endless() }

// counts reports whether transition e of s is a jump. A loop that earns nothing is one only for a next.
func (f *Finder) counts(s, e int32) bool {
	return f.Next || f.To[e] != s || slices.ContainsFunc(f.ledgers, func(l ledger) bool { return l.Pays(e) })
}

func (f *Finder) exit(s int32) float64 {
	exit := 0.0
	for e := f.Start[s]; e < f.Start[s+1]; e++ {
		if f.counts(s, e) {
			exit += f.Rate[e]
		}
	}
	return exit
}

func (f *Finder) jumpsOf(s int32) ([]Jump, error) {
	jumps, known := f.jumps[s]
	if known {
		return jumps, nil
	}
	actions, err := f.Action(s)
	if err != nil {
		return nil, err
	}
	places := map[Jump]int{}
	for e := f.Start[s]; e < f.Start[s+1]; e++ {
		if !f.counts(s, e) {
			continue
		}
		jump := Jump{Action: actions[e-f.Start[s]], To: f.To[e]}
		for i, l := range f.ledgers {
			jump.impulses[i] = l.KindOf(e)
		}
		if _, ok := places[jump]; !ok {
			places[jump], jumps = len(jumps), append(jumps, jump)
		}
		jumps[places[jump]].rate += f.Rate[e]
	}
	f.jumps[s], f.jumpCount = jumps, f.jumpCount+len(jumps)
	return jumps, nil
}

// A node is a path, which shares its beginning with its parent.
type node struct {
	parent *node
	// jump leads to the path's last state. That of a start has only To.
	jump  *Jump
	depth int
	// cost is that of the jumps, and rank adds the least that is still to come.
	cost, rank cost
	earned     accounts
	// inTime is the chance, given the jumps, that the last of them comes inside the window.
	inTime *query.Row
	// ending is set if the node only marks its parent as a result.
	ending *ending
}

// An ending says how a path became a result.
type ending struct {
	// share is the path's chance, given its jumps.
	share   query.Row
	expires bool
}

// A search is one run of a Finder.
type search struct {
	*Finder
	queue   queue
	weights map[int32]float64
	// visits counts the paths taken up with each state and earnings.
	visits        map[visit]int
	nodes, solves int
}

type visit struct {
	state  int32
	earned accounts
}

// Find passes on the likeliest paths from some weighted starts, in order, until take returns an error.
// It is not sure if it had to give up, since likelier paths may then exist.
func (f *Finder) Find(starts []int32, weights []float64, take func(Path) error) (sure bool, err error) {
	const nodesPerLook = 1024
	s := &search{Finder: f, weights: map[int32]float64{}, visits: map[visit]int{}}
	certain := &query.Row{Values: []interval.Interval{interval.Point(1)}, Method: byProduct}
	for i, start := range starts {
		s.weights[start] = weights[i]
		s.push(&node{jump: &Jump{To: start}, cost: costOf(weights[i]), earned: nothingEarned(), inTime: certain})
	}
	sure = true
	for taken, found := 0, 0; len(s.queue) > 0 && found < f.Count; taken++ {
		if err == nil && (taken%nodesPerLook == 0 || f.Failing) {
			err = f.job.Step("searching for paths", float64(found)/float64(f.Count))
		}
		n := heap.Pop(&s.queue).(*node)
		switch {
		case n.ending != nil:
			if err := take(s.path(n.parent, n.ending)); err != nil {
				return false, err
			}
			found++
		case err != nil || !sure || s.exhausted():
			sure = false
		case f.Failing:
			err = s.takeFailing(n)
		default:
			err = s.takeHolding(n)
		}
	}
	return sure && err == nil, err
}

// exhausted reports whether the search has reached one of its limits.
func (s *search) exhausted() bool {
	bytes := s.nodes*bytesPerNode + len(s.visits)*bytesPerVisit + s.jumpCount*bytesPerJump
	return s.nodes > maxNodes || s.solves > maxSolves || float64(bytes) > memoryShare*s.job.Memory()
}

func (s *search) push(n *node) {
	rest := s.toEnd[n.jump.To]
	if rest == never {
		return
	}
	n.rank = n.cost + rest + costOf(n.inTime.Values[0].Value)
	s.nodes++
	heap.Push(&s.queue, n)
}

// takeHolding ends a path at its first chance to satisfy the formula, and extends it otherwise.
func (s *search) takeHolding(n *node) error {
	state := n.jump.To
	// Of the paths that agree in all that matters to the future, only the likeliest Count can begin a result.
	key := visit{state, n.earned}
	s.visits[key]++
	if s.visits[key] > s.Count && !s.Simple {
		return nil
	}
	first := s.Next && n.depth == 0
	switch {
	case !first && s.Goal[state] && s.canMeet(n):
		s.finish(n, *n.inTime, false)
	case first || !s.Next && s.Stay[state]:
		return s.extend(n, n.inTime)
	}
	return nil
}

// takeFailing ends a path where the goal is out of reach, or where a bound runs out.
func (s *search) takeFailing(n *node) error {
	state, first := n.jump.To, s.Next && n.depth == 0
	arrived := !first && s.Goal[state]
	lost := !s.Next && !s.notProb0[state] || s.Next && !first || s.exit(state) == 0
	if !arrived && lost {
		s.finish(n, *n.inTime, false)
		return nil
	}
	// Only its impulse can make a jump into the goal miss the window, if the jump itself is in time.
	goesOn := n.inTime
	if s.bounded() && (!arrived || n.jump.impulses[0] != chain.ImpulseKind{}) {
		s.solves++
		row, err := s.Within(s.line(n, !arrived))
		if err != nil {
			return err
		}
		goesOn = &row
		expires := interval.Clamp(interval.Sub(n.inTime.Values[0], row.Values[0]), 0, 1)
		if expires.Lower > 0 {
			s.finish(n, query.Row{Values: []interval.Interval{expires}, Method: row.Join(n.inTime.Method)}, true)
		}
	}
	if arrived || goesOn.Values[0].Upper == 0 {
		return nil
	}
	return s.extend(n, goesOn)
}

func (s *search) extend(n *node, inTime *query.Row) error {
	state := n.jump.To
	jumps, err := s.jumpsOf(state)
	exit := s.exit(state)
	for i := range jumps {
		jump := &jumps[i]
		earned, overspent := s.after(n.earned, state, jump)
		if s.Simple && n.visits(jump.To) || !s.Failing && overspent {
			continue
		}
		s.push(&node{
			parent: n, jump: jump, depth: n.depth + 1, cost: n.cost + costOf(jump.rate/exit),
			earned: earned, inTime: inTime,
		})
	}
	return err
}

func (n *node) visits(state int32) bool {
	for ; n != nil; n = n.parent {
		if n.jump.To == state {
			return true
		}
	}
	return false
}

// unwind returns a path's start and jumps.
func (n *node) unwind() (start int32, jumps []Jump) {
	jumps = make([]Jump, 0, n.depth+1) // line adds one
	for ; n.parent != nil; n = n.parent {
		jumps = append(jumps, *n.jump)
	}
	slices.Reverse(jumps)
	return n.jump.To, jumps
}

// finish queues a path as a result. It is spelled out only in its turn, since most never get one.
func (s *search) finish(n *node, share query.Row, expires bool) {
	s.nodes++
	rank := n.cost + costOf(share.Values[0].Value)
	heap.Push(&s.queue, &node{parent: n, ending: &ending{share, expires}, depth: math.MaxInt, rank: rank})
}

// path spells out a result, with its chance.
func (s *search) path(n *node, end *ending) Path {
	const (
		// A jump's factor is a quotient of two sums of rates, each within delta. The third delta
		// covers the division and the multiplication.
		deltasPerJump = 3
		// A start's weight is a quotient of two sums of weights. Each addition in them is allowed this many roundings.
		unitsPerAddition = 4
	)
	p := Path{Method: end.share.Method, Expires: end.expires}
	p.Start, p.Jumps = n.unwind()
	product, state := s.weights[p.Start], p.Start
	for _, jump := range p.Jumps {
		product *= jump.rate / s.exit(state)
		state = jump.To
	}
	additions := float64(2 * (len(s.weights) - 1))
	relative := float64(len(p.Jumps))*deltasPerJump*s.delta + additions*unitsPerAddition*interval.Unit
	chance := interval.Stretch(interval.Point(product), safe.WideMargin*relative) // the margin covers the products of these errors
	if product < safe.Underflow {                                                 // it may have lost digits, so only its size is claimed
		chance = interval.Between(0, 2*safe.Underflow)
	}
	p.Chance = interval.Clamp(interval.Mul(chance, end.share.Values[0]), 0, 1)
	return p
}

// line returns the chain that makes only a path's jumps, each after its state's
// whole sojourn. If leaves is set, it then makes one more, without an impulse.
func (s *search) line(n *node, leaves bool) *chain.Chain {
	state, jumps := n.unwind()
	if leaves {
		jumps = append(jumps, Jump{})
	}
	b := chain.NewBuilder(s.Chain, len(jumps)+1, len(jumps))
	for i, jump := range jumps {
		b.State(s.RewardOf(state))
		b.Transition(int32(i+1), s.exit(state), jump.impulses[0])
		state = jump.To
	}
	b.State(0)
	line := b.Chain()
	line.Slack = s.delta
	return line
}
