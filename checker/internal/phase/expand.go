package phase

import (
	"encoding/binary"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A clock is an enabled event, counted from 1, with the number of its phases that have passed.
type clock struct{ event, phase uint16 }

// An expansion pairs each state with its clocks. A mode is a list of clocks.
type expansion struct {
	events []mrm.Event
	*chain.Chain
	// eventOf has the event of each transition, or 0.
	eventOf []uint16
	clocks  [][]clock
	modes   map[string]int32
}

// expand returns the chain of the pairs that the focus can reach, starting with fresh clocks.
func expand(j *job.Job, events []mrm.Event, base *chain.Chain, eventOf []uint16, focus []int32) (*chain.Product, error) {
	const (
		maxStates = 4_000_000 // more would make any proof take minutes
		// bytesPerState covers the index, a mode and a few transitions.
		bytesPerState = 250
	)
	if eventOf == nil {
		eventOf = make([]uint16, len(base.To))
	}
	x := &expansion{events: events, Chain: base, eventOf: eventOf, modes: map[string]int32{}}
	var starts []chain.Pair
	for _, s := range focus {
		starts = append(starts, x.enter(s, nil, 0))
	}
	product, err := base.Product(chain.Automaton{Moves: x.moves, Afford: func(pairs, _ int) error {
		if pairs > maxStates || bytesPerState*float64(pairs) > j.Memory() {
			return query.Decline("the phases of the Erlang events make more than %d states", pairs-1)
		}
		return j.Step("adding the phases of the events", -1)
	}}, starts)
	if err == nil {
		// A firing's rate is the event's, times a weight, over a sum of weights: two sums, and four roundings.
		product.Slack = 2*base.Delta() + 4*interval.Unit
	}
	return product, err
}

// hasPhases reports whether an event is Erlang. The transitions of any other are kept as they are.
func (x *expansion) hasPhases(event uint16) bool { return event > 0 && hasPhases(x.events[event-1]) }

// pair returns a state with these clocks.
func (x *expansion) pair(s int32, clocks []clock) chain.Pair {
	key := make([]byte, 0, 64)
	for _, c := range clocks {
		key = binary.LittleEndian.AppendUint32(key, uint32(c.event)<<16|uint32(c.phase))
	}
	mode, known := x.modes[string(key)]
	if !known {
		mode = int32(len(x.clocks))
		x.modes[string(key)], x.clocks = mode, append(x.clocks, clocks)
	}
	return chain.Pair{State: s, Mode: mode}
}

// enter returns the pair in which a transition to s lands. An event
// keeps its phase while it stays enabled, unless it is the one that fired.
func (x *expansion) enter(s int32, before []clock, fired uint16) chain.Pair {
	var clocks []clock
	for _, event := range x.eventOf[x.Start[s]:x.Start[s+1]] {
		same := func(c clock) bool { return c.event == event }
		if !x.hasPhases(event) || slices.ContainsFunc(clocks, same) {
			continue
		}
		if kept := slices.IndexFunc(before, same); kept >= 0 && event != fired {
			clocks = append(clocks, before[kept])
		} else {
			clocks = append(clocks, clock{event: event})
		}
	}
	return x.pair(s, clocks)
}

func (x *expansion) moves(list []chain.Move, from chain.Pair) []chain.Move {
	s, clocks := from.State, x.clocks[from.Mode]
	for e := x.Start[s]; e < x.Start[s+1]; e++ {
		if !x.hasPhases(x.eventOf[e]) {
			list = append(list, x.Follow(e, x.enter(x.To[e], clocks, 0).Mode))
		}
	}
	for i, running := range clocks {
		delay := x.events[running.event-1].Delay
		if int(running.phase)+1 == delay.Phases() {
			list = x.fire(list, s, clocks, running.event, delay.A)
			continue
		}
		later := slices.Clone(clocks)
		later[i].phase++
		list = append(list, chain.Move{To: x.pair(s, later), Rate: delay.A, Edge: chain.NoEdge})
	}
	return list
}

// fire appends the transitions of an event, which share the rate of its last phase by their weights.
func (x *expansion) fire(list []chain.Move, s int32, clocks []clock, event uint16, rate float64) []chain.Move {
	first, total := len(list), 0.0
	for e := x.Start[s]; e < x.Start[s+1]; e++ {
		if x.eventOf[e] == event {
			list = append(list, chain.Move{To: x.enter(x.To[e], clocks, event), Rate: rate, Share: x.Rate[e], Edge: e})
			total += x.Rate[e]
		}
	}
	for k := first; k < len(list); k++ {
		list[k].Share /= total
	}
	return list
}
