package chain

import (
	"cmp"
	"errors"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
)

// A Pair is a state of a chain together with the mode of something that watches or steers it:
// a counter, a flag, or the phases of some clocks. Modes are small numbers from 0.
type Pair struct{ State, Mode int32 }

// A Move is a transition of a pair.
type Move struct {
	To Pair
	// Its rate is Rate times Share. A Share of 0 stands for 1.
	Rate, Share float64
	// Edge is the transition of the base chain whose impulse it carries, or NoEdge.
	Edge int32
}

// NoEdge is the Edge of a move that is no transition of the base chain.
const NoEdge = -1

// Follow returns the move that takes transition e into a mode.
func (c *Chain) Follow(e, mode int32) Move {
	return Move{To: Pair{c.To[e], mode}, Rate: c.Rate[e], Edge: e}
}

// An Automaton says how the pairs of a product move.
type Automaton struct {
	// Moves appends those of a pair to a list.
	Moves func(list []Move, from Pair) []Move
	// Order compares two modes. Nil orders them by number.
	Order func(a, b int32) int
	// Depth, if positive, leaves the pairs without moves that are so many moves from every start, or more.
	Depth float64
	// Afford is asked now and then whether so many pairs and moves are still few enough.
	Afford func(pairs, moves int) error
}

// A Product is the chain of the pairs that some starts can reach. Each has the reward rate
// of its state. They are numbered by mode and then by state, which keeps the chain's structure.
type Product struct {
	*Chain
	Pairs []Pair
	// Edges has the Edge of each transition, and Starts the number of each start.
	Edges, Starts []int32
	// Cut says that the automaton's Depth has left some pairs without their moves.
	Cut bool
}

// ErrUnderflow says that the rate of a move is too small to be represented.
var ErrUnderflow = errors.New("a rate times its share is too small to represent; use a longer unit of time")

// Product searches breadth first from the starts.
func (c *Chain) Product(a Automaton, starts []Pair) (*Product, error) {
	const pairsPerLook = 256
	index := newPairIndex(c.Len())
	p := &Product{Chain: &Chain{Start: []int32{0}}}
	for _, start := range starts {
		p.Starts = append(p.Starts, index.number(start))
	}
	var moves []Move
	depth, ringEnd := 0.0, len(index.pairs)
	for at := 0; at < len(index.pairs); at++ {
		if at == ringEnd {
			depth, ringEnd = depth+1, len(index.pairs)
		}
		moves = a.Moves(moves[:0], index.pairs[at])
		if 0 < a.Depth && a.Depth <= depth {
			moves, p.Cut = moves[:0], p.Cut || len(moves) > 0
		}
		for _, m := range moves {
			if err := p.add(m, index); err != nil {
				return nil, err
			}
		}
		p.Start = append(p.Start, int32(len(p.To)))
		if a.Afford != nil && (at%pairsPerLook == 0 || at+1 == len(index.pairs)) {
			if err := a.Afford(len(index.pairs), len(p.To)); err != nil {
				return nil, err
			}
		}
	}
	return p.renumbered(c, index.pairs, index.sorted(a.Order)), nil
}

func (p *Product) add(m Move, index *pairIndex) error {
	rate := m.Rate * cmp.Or(m.Share, 1)
	if m.Rate > 0 && m.Share > safe.AboveFloor && rate < safe.LeastRate {
		return ErrUnderflow
	}
	if rate > 0 {
		p.To, p.Rate, p.Edges = append(p.To, index.number(m.To)), append(p.Rate, rate), append(p.Edges, m.Edge)
	}
	return nil
}

// renumbered returns p with its pairs in another order, and with the rewards of the base chain.
func (p *Product) renumbered(base *Chain, pairs []Pair, order []int32) *Product {
	numbers, b := Places(len(order), order), NewBuilder(base, len(order), len(p.To))
	edges := make([]int32, 0, len(p.To))
	for _, old := range order {
		b.State(base.RewardOf(pairs[old].State))
		for e := p.Start[old]; e < p.Start[old+1]; e++ {
			var impulse ImpulseKind
			if p.Edges[e] != NoEdge {
				impulse = base.KindOf(p.Edges[e])
			}
			b.Transition(numbers[p.To[e]], p.Rate[e], impulse)
			edges = append(edges, p.Edges[e])
		}
	}
	return &Product{Chain: b.Chain(), Pairs: Pick(pairs, order), Edges: edges, Starts: Pick(numbers, p.Starts), Cut: p.Cut}
}

// Where returns the pairs that pass a test.
func (p *Product) Where(test func(Pair) bool) Set {
	return SetOf(p.Len(), func(s int32) bool { return test(p.Pairs[s]) })
}

// A pairIndex numbers pairs as it meets them. Each mode has a table by state, whose pages
// are made when they are first needed, since a mode may occur with few states.
type pairIndex struct {
	pairs  []Pair
	states int
	pages  [][][]int32 // by mode and page: one more than each state's number, or 0
}

const pageSize = 256

func newPairIndex(states int) *pairIndex { return &pairIndex{states: states} }

func (x *pairIndex) number(p Pair) int32 {
	for len(x.pages) <= int(p.Mode) {
		x.pages = append(x.pages, nil)
	}
	if x.pages[p.Mode] == nil {
		x.pages[p.Mode] = make([][]int32, x.states/pageSize+1)
	}
	page := &x.pages[p.Mode][p.State/pageSize]
	if *page == nil {
		*page = make([]int32, min(pageSize, x.states))
	}
	entry := &(*page)[p.State%pageSize]
	if *entry == 0 {
		x.pairs = append(x.pairs, p)
		*entry = int32(len(x.pairs))
	}
	return *entry - 1
}

// sorted lists the numbers by mode and then by state.
func (x *pairIndex) sorted(order func(a, b int32) int) []int32 {
	modes := SetOf(len(x.pages), func(mode int32) bool { return x.pages[mode] != nil }).Members()
	if order != nil {
		slices.SortFunc(modes, order)
	}
	numbers := make([]int32, 0, len(x.pairs))
	for _, mode := range modes {
		for _, page := range x.pages[mode] {
			for _, entry := range page {
				if entry > 0 {
					numbers = append(numbers, entry-1)
				}
			}
		}
	}
	return numbers
}
