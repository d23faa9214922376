package regen

import (
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A process is the part of a model that the focus can reach, with at most one
// general event enabled in each state. It regenerates whenever that event
// fires or changes, and at every transition of a state that has none.
type process struct {
	// Chain has probabilities for the rates of the transitions that fire.
	*chain.Chain
	fires []bool
	// event is the general event of each state, counted from 1, or 0.
	event  []int
	delays []distribution.Named
	// origin is each state's number in the model.
	origin, focus []int32
	// A state with an event is at some place in one of the groups.
	groups       []group
	group, place []int
}

// newProcess makes the states outside live absorbing and free of reward.
func newProcess(m *mrm.Model, space *mrm.Space, c *chain.Chain, live chain.Set, focus []int32) (*process, error) {
	p := &process{origin: c.Reachable(focus, live).Members()}
	for _, event := range m.Events {
		p.delays = append(p.delays, event.Delay)
	}
	index := make([]int32, c.Len())
	for i, s := range p.origin {
		index[s] = int32(i)
	}
	b := chain.NewBuilder(c, len(p.origin), 0)
	for _, s := range p.origin {
		p.event = append(p.event, 0)
		if !live[s] {
			b.State(0)
			continue
		}
		b.State(c.RewardOf(s))
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			event, own := 0, &p.event[index[s]]
			if space.Event != nil {
				event = int(space.Event[e])
			}
			if event != 0 && *own != 0 && event != *own {
				env := m.NewEnv()
				m.Enter(env, space, s)
				return nil, query.Decline("the events %s and %s are enabled together in state %s, "+
					"and the numerical method needs one general event at a time",
					m.Events[*own-1].Name, m.Events[event-1].Name, m.Layout.Describe(env.Vars))
			}
			*own = max(*own, event)
			if event != 0 || !c.Idle(s, e) {
				b.Transition(index[c.To[e]], c.Rate[e], c.KindOf(e))
				p.fires = append(p.fires, event != 0)
			}
		}
	}
	p.Chain, p.focus = b.Chain(), chain.Pick(index, focus)
	p.findGroups()
	return p, nil
}

// keepsClock reports whether transition e of s belongs to a subordinated chain.
func (p *process) keepsClock(s, e int32) bool {
	return !p.fires[e] && p.event[s] != 0 && p.event[p.To[e]] == p.event[s]
}

// exit is the total rate of the exponential transitions of s.
func (p *process) exit(s int32) float64 {
	exit := 0.0
	for e := p.Start[s]; e < p.Start[s+1]; e++ {
		if !p.fires[e] {
			exit += p.Rate[e]
		}
	}
	return exit
}

// A group is the states of one event.
type group struct {
	delay  distribution.Named
	states []int32
	// exits lists the states to which the group's exponential transitions cancel the event.
	exits []int32
}

// regular reports whether the delay varies by less than half its mean, so that its cycles make results oscillate.
func (g group) regular() bool {
	const secondMoment = 1.25 // in units of the mean, where the coefficient of variation is 1/2
	mean := g.delay.Mean()
	return mean > 0 && g.delay.Moment(2, mean) < secondMoment
}

func (p *process) findGroups() {
	p.group, p.place = make([]int, p.Len()), make([]int, p.Len())
	byEvent, seen := map[int]int{}, map[[2]int]bool{}
	for s := range int32(p.Len()) {
		event := p.event[s]
		if event == 0 {
			continue
		}
		if _, ok := byEvent[event]; !ok {
			byEvent[event] = len(p.groups)
			p.groups = append(p.groups, group{delay: p.delays[event-1]})
		}
		g := &p.groups[byEvent[event]]
		p.group[s], p.place[s] = byEvent[event], len(g.states)
		g.states = append(g.states, s)
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			exit := [2]int{event, int(p.To[e])}
			if !p.fires[e] && !p.keepsClock(s, e) && !seen[exit] {
				seen[exit] = true
				g.exits = append(g.exits, p.To[e])
			}
		}
	}
}
