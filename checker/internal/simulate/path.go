package simulate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A path is a run of the model, in the sojourn that it has reached.
type path struct {
	*graph
	ctx    context.Context
	events []mrm.Event
	source *rand.PCG
	rng    *rand.Rand

	at *node
	// The sojourn began at time, with reward earned, and ends at leave with the move next.
	time, reward, leave float64
	next                *move
	// steps counts the transitions, of which a run may take about limit.
	steps, limit int
	// spent is like reward, for each further budget.
	spent []float64
	// due holds the time at which each enabled event fires.
	due []float64
	// scratch serves the samplers.
	scratch [][]int
}

// tolerance is the relative gap within which two times or rewards count as
// equal. It absorbs the rounding in sums of fixed delays and impulses.
const tolerance = 1e-11

func compare(a, b float64) int {
	switch {
	case a < b*(1-tolerance):
		return -1
	case a > b*(1+tolerance):
		return 1
	}
	return 0
}

func (p *path) start(state string) (err error) {
	if p.at, err = p.find(state); err != nil {
		return err
	}
	p.time, p.reward, p.steps = 0, 0, 0
	p.spent = append(p.spent[:0], make([]float64, len(p.further))...)
	for _, event := range p.at.events {
		p.due[event] = p.events[event-1].Delay.Draw(p.rng)
	}
	p.draw()
	return nil
}

// draw decides how the sojourn ends. Of events that fall due together, the one
// declared first fires first.
func (p *path) draw() {
	n := p.at
	p.leave, p.next = math.Inf(1), nil
	if n.exit > 0 {
		p.leave = p.time + p.rng.ExpFloat64()/n.exit
	}
	moves, first := n.timed, 0
	for _, event := range n.events {
		if first == 0 && p.due[event] < p.leave || first != 0 && compare(p.due[event], p.leave) < 0 {
			p.leave, first = max(p.due[event], p.time), event
		}
	}
	if first != 0 {
		moves = n.fired
		for moves[0].event != first {
			moves = moves[1:]
		}
		for moves[len(moves)-1].event != first {
			moves = moves[:len(moves)-1]
		}
	}
	if len(moves) == 0 {
		return
	}
	i := 0
	if len(moves) > 1 {
		share := p.rng.Float64() * moves[len(moves)-1].upTo
		for i < len(moves)-1 && moves[i].upTo <= share {
			i++
		}
	}
	p.next = &moves[i]
}

// rewardAt returns the reward at a time within the sojourn.
func (p *path) rewardAt(time float64) float64 {
	if p.at.rate == 0 {
		return p.reward
	}
	return p.reward + p.at.rate*(time-p.time)
}

// maxSteps ends a run that nothing else does.
const maxSteps = 200_000_000

// stepsPerLook is the number of transitions between looks at the limit and the context.
const stepsPerLook = 1 << 12

// advance takes the next move, which must exist. An event keeps its clock while
// it stays enabled, unless it is the one that fired.
func (p *path) advance() (err error) {
	m, from := p.next, p.at
	if m.payments != nil {
		p.spend()
	}
	p.reward, p.time = p.rewardAt(p.leave)+m.impulse, p.leave
	if m.random != nil {
		p.reward += m.random.Draw(p.rng)
	}
	p.at = m.node
	if p.at == nil {
		if p.at, err = p.follow(m); err != nil {
			return err
		}
	}
	for _, event := range p.at.events {
		if event == m.event || !slices.Contains(from.events, event) {
			p.due[event] = p.time + p.events[event-1].Delay.Draw(p.rng)
		}
	}
	p.draw()
	p.steps++
	if p.steps%stepsPerLook != 0 {
		return nil
	}
	if p.steps > p.limit {
		return job.Refuse("a simulated run was still undecided after the limit of %d transitions; "+
			"give the formula a time bound, or a shorter one", p.limit)
	}
	return p.ctx.Err()
}

// canReach tells a run without a time bound when it may stop. It looks ahead for a target each
// time the run has doubled in length, so that looking stays a fixed share of the work.
func (p *path) canReach(target func(*node) bool) (reachability, error) {
	const (
		firstLook     = 128     // transitions, before which most runs end by themselves
		stepsPerState = 16      // a look takes one state for so many transitions, since a state costs more
		mostStates    = 1 << 16 // limits the memory of a look
	)
	doubled := p.steps >= firstLook && p.steps&(p.steps-1) == 0
	if p.next != nil && !doubled {
		return undecided, nil
	}
	return p.lookAhead(p.at, min(1+p.steps/stepsPerState, mostStates), target)
}

// until moves on to the sojourn that holds a time. A move at that very time is taken.
func (p *path) until(time float64) error {
	for p.next != nil && compare(p.leave, time) <= 0 {
		if err := p.advance(); err != nil {
			return err
		}
	}
	return nil
}
