package simulate

import (
	"encoding/binary"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A node is a state that some path has met.
type node struct {
	// timed holds the exponential moves, and fired those of general events.
	timed, fired []move
	// events lists the enabled events, in rising order.
	events     []int
	exit, rate float64
	stay, goal bool
	earns      bool
	// rates has the reward rate for each further budget.
	rates []float64
}

type move struct {
	// upTo is the sum of the weights up to this move, among the timed moves or
	// among those of its event.
	upTo, impulse float64
	random        distribution.Sum
	event         int
	target        string
	node          *node
	// payments has the impulse for each further budget.
	payments []payment
}

// A graph expands states as paths meet them, and remembers a limited number.
// It serves one goroutine.
type graph struct {
	q *query.Question
	// expand has the question's own rewards, and further those of its budgets.
	expand  expander
	further []expander
	starts  []string
	nodes   map[string]*node
	// moves counts those of the nodes remembered, and built those of all nodes ever made.
	moves, built int
	words        []uint64
}

// maxMoves limits the memory of one graph.
const maxMoves = 1 << 20

func newGraph(j *job.Job, m *mrm.Model, q *query.Question) (*graph, error) {
	g := &graph{q: q, nodes: map[string]*node{}}
	for _, s := range q.Focus {
		state := []uint64{uint64(s)}
		if q.Space.Chain == nil {
			state = q.Space.Words[int(s)*m.Layout.Words:][:m.Layout.Words]
		}
		g.starts = append(g.starts, key(state))
	}
	for _, budget := range q.Budgets {
		expand, err := newExpander(j, m, q, budget.Reward)
		if err != nil {
			return nil, err
		}
		g.further = append(g.further, expand)
	}
	var err error
	g.expand, err = newExpander(j, m, q, q.Reward)
	return g, err
}

// An expander finds the transitions of a packed state or, in a space that is built, of a state's number.
type expander func(state []uint64) (*mrm.Expansion, error)

func newExpander(j *job.Job, m *mrm.Model, q *query.Question, reward int) (expander, error) {
	c := q.Space.Chain
	if c == nil {
		return m.Source.Expander(reward), nil
	}
	if reward >= 0 {
		var err error
		if c, err = m.Rewarded(j, reward); err != nil {
			return nil, err
		}
	}
	x := &mrm.Expansion{Env: m.NewEnv()}
	return func(state []uint64) (*mrm.Expansion, error) {
		s := int32(state[0])
		m.Enter(x.Env, q.Space, s)
		x.Reward, x.Moves = c.RewardOf(s), x.Moves[:0]
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			move := mrm.Move{Target: []uint64{uint64(c.To[e])}, Rate: c.Rate[e], Impulse: c.ImpulseOf(e)}
			if c.RandomOf(e) != 0 {
				move.Random = c.Randoms[c.RandomOf(e)]
			}
			if q.Space.Event != nil {
				move.Event = int(q.Space.Event[e])
			}
			x.Moves = append(x.Moves, move)
		}
		return x, nil
	}, nil
}

func key(state []uint64) string {
	var buffer [64]byte
	bytes := buffer[:0]
	for _, word := range state {
		bytes = binary.LittleEndian.AppendUint64(bytes, word)
	}
	return string(bytes)
}

func (g *graph) follow(m *move) (n *node, err error) {
	if m.node == nil {
		m.node, err = g.find(m.target)
	}
	return m.node, err
}

func (g *graph) find(state string) (*node, error) {
	if n := g.nodes[state]; n != nil {
		return n, nil
	}
	g.words = g.words[:0]
	for i := 0; i < len(state); i += 8 {
		g.words = append(g.words, binary.LittleEndian.Uint64([]byte(state[i:i+8])))
	}
	x, err := g.expand(g.words)
	if err != nil {
		return nil, err
	}
	rates, payments, err := g.expandBudgets(g.words)
	if err != nil {
		return nil, err
	}
	n := &node{rates: rates, rate: x.Reward, earns: x.Reward > 0, timed: make([]move, 0, len(x.Moves))}
	n.stay = g.q.Stay.Holds == nil || g.q.Stay.Holds(x.Env)
	n.goal = g.q.Goal.Holds != nil && g.q.Goal.Holds(x.Env)
	if x.Env.Fault != nil {
		return nil, x.Env.Fault
	}
	for i, found := range x.Moves {
		m := move{upTo: found.Rate, impulse: found.Impulse, random: found.Random}
		m.event, m.target = found.Event, key(found.Target)
		pays := m.impulse > 0 || m.random != nil
		n.earns = n.earns || pays
		if payments != nil {
			m.payments = payments[i]
		}
		if m.event > 0 {
			n.fired = append(n.fired, m)
		} else if pays || anyPays(m.payments) || m.target != state || g.q.Kind == query.Next {
			n.exit += found.Rate
			m.upTo = n.exit
			n.timed = append(n.timed, m)
		}
	}
	slices.SortStableFunc(n.fired, func(a, b move) int { return a.event - b.event })
	for i, m := range n.fired {
		if i > 0 && n.fired[i-1].event == m.event {
			n.fired[i].upTo += n.fired[i-1].upTo
		} else {
			n.events = append(n.events, m.event)
		}
	}
	const movesPerNode = 2 // the memory of a node itself
	g.moves += len(x.Moves) + movesPerNode
	g.built += len(x.Moves) + movesPerNode
	if g.moves > maxMoves {
		// Cutting the links lets the old nodes go, even those that a path still holds.
		for _, old := range g.nodes {
			old.each(func(m *move) { m.node = nil })
		}
		g.nodes, g.moves = map[string]*node{}, 0
	}
	g.nodes[state] = n
	return n, nil
}

func (n *node) each(visit func(m *move)) {
	for i := range n.timed {
		visit(&n.timed[i])
	}
	for i := range n.fired {
		visit(&n.fired[i])
	}
}

// A reachability says whether the states ahead of a node hold a target.
type reachability int

const (
	undecided reachability = iota // there are too many to tell, or it depends on the path
	never                         // none does
	always                        // every one of them can reach a target
)

// lookAhead decides Prob0 and Prob1 on the fly. It searches up to limit states ahead, moving on
// only from those that may be stayed in, and then backwards from the targets that it has found.
func (g *graph) lookAhead(from *node, limit int, target func(*node) bool) (reachability, error) {
	before, queue := map[*node][]*node{from: nil}, []*node{from}
	var targets []*node
	var err error
	for i := 0; i < len(queue) && err == nil; i++ {
		n := queue[i]
		if len(queue) > limit {
			return undecided, nil
		}
		if target(n) {
			targets = append(targets, n)
		}
		n.each(func(m *move) {
			var next *node
			if err != nil || !n.stay {
				return
			}
			next, err = g.follow(m)
			if err == nil && before[next] == nil && next != from {
				queue = append(queue, next)
			}
			before[next] = append(before[next], n)
		})
	}
	if len(targets) == 0 {
		return never, err
	}
	for i := 0; i < len(targets); i++ {
		targets = append(targets, before[targets[i]]...)
		delete(before, targets[i])
	}
	if len(before) == 0 {
		return always, err
	}
	return undecided, err
}
