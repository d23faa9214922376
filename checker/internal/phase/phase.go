// Package phase turns a model whose events are all Erlang into the CTMC that it
// is. An Erlang delay is a row of exponential phases, so a state of that chain
// is a state of the model with the phase of each enabled event.
package phase

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// Applies reports whether a model has events, and all are Erlang or exponential.
func Applies(m *mrm.Model) bool {
	return len(m.Events) > 0 && !slices.ContainsFunc(m.Events, func(e mrm.Event) bool { return e.Delay.Phases() == 0 })
}

// A Solver answers questions about a model to which the package applies.
type Solver struct {
	// Markov has the model, and says how to solve its chain.
	Markov ctmc.Solver
}

// The solver declines where many phases would make a proof take more than about a minute.
const (
	maxStates = 4_000_000
	// maxWork limits the transitions times the phases that pass by the horizon.
	maxWork = 5e10
	// rewardPasses is about the number of transient passes that a reward bound costs.
	rewardPasses = 500
	// bytesPerState covers the index, the key and a few transitions.
	bytesPerState = 250
)

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	if q.Kind == query.Next {
		return nil, query.Decline("X has no numerical method for this model")
	}
	m, c := s.Markov.Model, q.Space.Chain
	var err error
	if q.Reward >= 0 {
		if c, err = m.Rewarded(j, q.Reward); err != nil {
			return nil, err
		}
	}
	x := newExpansion(m.Events, c, q.Space.Event)
	product, focus, err := x.build(j, q.Focus)
	if err != nil {
		return nil, err
	}
	if s.Markov.Abilities.Delegates && work(m.Events, product, q) > maxWork {
		return nil, query.DeclineWindows("the Erlang events have too many phases for a proof over this horizon")
	}
	j.Logf("the phases of the Erlang events make a CTMC of %d states", product.Len())

	expanded := *q
	expanded.Space, expanded.Focus = &mrm.Space{Chain: product.With(chain.Rewards{})}, focus
	for _, condition := range []*expr.Value{&expanded.Stay, &expanded.Goal} {
		if condition.Holds == nil {
			continue
		}
		set, err := m.Where(j, q.Space, *condition)
		if err != nil {
			return nil, err
		}
		*condition = expr.Predicate(func(env *expr.Env) bool { return set[x.origin[env.State]] })
	}
	markov := s.Markov
	markov.Model = &mrm.Model{Name: m.Name, Rewards: []*mrm.Reward{mrm.FixedReward("", product.Rewards)}}
	markov.Model.SetSpace(expanded.Space)
	expanded.Reward = min(q.Reward, 0)
	rows, err := markov.Solve(j, &expanded)
	if errors.As(err, new(*job.LimitError)) && s.Markov.Abilities.Delegates {
		return nil, query.DeclineWindows("with the phases of the Erlang events, %v", err)
	}
	return rows, err
}

// work is a rough count of the arithmetic that the phases bring to a question with a horizon.
func work(events []mrm.Event, product *chain.Chain, q *query.Question) float64 {
	rate, most := 0.0, 0.0
	for _, e := range events {
		rate = max(rate, e.Delay.A)
	}
	for _, w := range q.Windows {
		if math.IsInf(w.Time.High, 1) {
			continue
		}
		passes := 1.0
		if !w.Reward.Unlimited() || q.Kind == query.Completed {
			passes = rewardPasses
		}
		most = max(most, passes*rate*w.Time.High*float64(len(product.To)))
	}
	return most
}

// A clock is an enabled event, counted from 1, with the number of its phases that have passed.
type clock struct{ event, phase uint16 }

// An expansion numbers the pairs of a state and its clocks as it meets them.
type expansion struct {
	events []mrm.Event
	base   *chain.Chain
	// eventOf has the event of each transition of base, or 0.
	eventOf []uint16

	origin  []int32
	clocks  [][]clock
	numbers map[string]int32
}

func newExpansion(events []mrm.Event, base *chain.Chain, eventOf []uint16) *expansion {
	if eventOf == nil {
		eventOf = make([]uint16, len(base.To))
	}
	return &expansion{events: events, base: base, eventOf: eventOf, numbers: map[string]int32{}}
}

// number returns the number of a state with these clocks.
func (x *expansion) number(s int32, clocks []clock) int32 {
	key := binary.LittleEndian.AppendUint32(make([]byte, 0, 64), uint32(s))
	for _, c := range clocks {
		key = binary.LittleEndian.AppendUint16(key, c.phase)
	}
	number, ok := x.numbers[string(key)]
	if !ok {
		number = int32(len(x.origin))
		x.numbers[string(key)] = number
		x.origin, x.clocks = append(x.origin, s), append(x.clocks, clocks)
	}
	return number
}

// enter returns the number of the pair in which a transition to s lands. An event
// keeps its phase while it stays enabled, unless it is the one that fired.
func (x *expansion) enter(s int32, before []clock, fired uint16) int32 {
	var clocks []clock
	for _, event := range x.eventOf[x.base.Start[s]:x.base.Start[s+1]] {
		same := func(c clock) bool { return c.event == event }
		if event == 0 || slices.ContainsFunc(clocks, same) {
			continue
		}
		kept := slices.IndexFunc(before, same)
		if kept >= 0 && event != fired {
			clocks = append(clocks, before[kept])
		} else {
			clocks = append(clocks, clock{event: event})
		}
	}
	return x.number(s, clocks)
}

// build returns the chain of the pairs that the focus can reach, starting with fresh clocks, and its focus.
func (x *expansion) build(j *job.Job, focus []int32) (*chain.Chain, []int32, error) {
	starts := make([]int32, len(focus))
	for i, s := range focus {
		starts[i] = x.enter(s, nil, 0)
	}
	b := chain.NewBuilder(x.base, x.base.Len(), len(x.base.To))
	for pair := 0; pair < len(x.origin); pair++ {
		if len(x.origin) > maxStates || bytesPerState*float64(len(x.origin)) > j.Memory() {
			return nil, nil, query.Decline("the phases of the Erlang events make more than %d states", len(x.origin)-1)
		}
		if pair%4096 == 0 {
			if err := j.Step("adding the phases of the events", -1); err != nil {
				return nil, nil, err
			}
		}
		x.addState(b, x.origin[pair], x.clocks[pair])
	}
	product := b.Chain()
	// A firing's rate is the event's, times a weight, over a sum of weights.
	product.Slack = 2*x.base.Delta() + 4*interval.Unit
	return product, starts, nil
}

func (x *expansion) addState(b *chain.Builder, s int32, clocks []clock) {
	c := x.base
	b.State(c.RewardOf(s))
	// transitions adds those of one event, or the exponential ones, with their weights times a factor.
	transitions := func(event uint16, factor float64) {
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if x.eventOf[e] == event {
				b.Transition(x.enter(c.To[e], clocks, event), factor*c.Rate[e], c.KindOf(e))
			}
		}
	}
	transitions(0, 1)
	for i, running := range clocks {
		delay := x.events[running.event-1].Delay
		if int(running.phase)+1 < delay.Phases() {
			later := slices.Clone(clocks)
			later[i].phase++
			b.Transition(x.number(s, later), delay.A, chain.ImpulseKind{})
			continue
		}
		total := 0.0
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if x.eventOf[e] == running.event {
				total += c.Rate[e]
			}
		}
		transitions(running.event, delay.A/total)
	}
}
