package guarded

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/model/explore"
)

// Tolerance is how far probabilities may be from adding up to 1. It lets 0.3333333 stand for a third.
const Tolerance = 1e-6

// time applies the rules of GSMP models to a move made of the picked effects.
// Commands with events, and slaves, give probabilities. Exponential events
// multiply like rates, and a general event must be the only one that sets the pace.
func (st *stepper) time(move *explore.Move) {
	var general *Command
	for _, pick := range st.picks {
		if c := st.effects[pick].command; c.Event != nil && c.Event.Number != 0 {
			general = c
		}
	}
	// A master has an event or a rate. Share is the chance of this move once its event fires.
	masters, events, share := 0, 0, move.Rate
	for _, pick := range st.picks {
		e := &st.effects[pick]
		c := e.command
		if c.Event == nil && !c.Slave && general == nil {
			masters++
			share /= e.sum
			continue
		}
		if math.Abs(e.sum-1) > Tolerance {
			st.fail(c.Pos, "the probabilities of a command that an event triggers must add up to 1, not %g", e.sum)
		}
		move.Rate /= e.sum
		if c.Event == nil {
			continue
		}
		masters++
		events++
		if c.Event.Number == 0 {
			move.Rate = times(move.Rate, c.Event.Delay.A)
		} else {
			move.Event = c.Event.Number
		}
	}
	switch {
	case masters == 0:
		pos := st.effects[st.picks[0]].command.Pos
		st.fail(pos, "this slave command synchronises with no command that has an event or a rate")
	case general != nil && events > 1:
		st.fail(general.Pos, "the event %s is not exponential, so the commands it synchronises with must be slaves",
			general.Event.Name)
	case masters == 1:
		st.allot(share)
	}
}

// allot adds a move's probability to the total of the picked event, which must not exceed 1 in any state.
func (st *stepper) allot(share float64) {
	const synchronising = 10 // commands, each of which may be off by the tolerance
	for _, pick := range st.picks {
		c := st.effects[pick].command
		if c.Event == nil {
			continue
		}
		st.shares[c.Event.Index] += share
		st.allotted = append(st.allotted, c.Event.Index)
		if st.shares[c.Event.Index] > 1+synchronising*Tolerance {
			st.fail(c.Pos, "the event %s triggers more than one command; "+
				"make their guards exclusive, or write one command with probabilities", c.Event.Name)
		}
	}
}
