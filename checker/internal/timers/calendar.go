package timers

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// A calendar is the sequence of firings that every path from some states goes through.
// Its times are exact: whole numbers of a tick that divides every delay.
type calendar struct {
	tick      *big.Rat
	stretches []stretch
	// The stretches from loop on repeat for ever. It is -1 if they end first, or were followed only up to a horizon.
	loop int
}

// A stretch is the time between two firings, with the firing at its end.
type stretch struct {
	// event is 0 if nothing fires any more, and the stretch has no end.
	event uint16
	ticks int64
}

const (
	// mostStretches limits those of a calendar before it repeats.
	mostStretches = 1 << 20
	// mostTicks limits a delay, so that the sum over all stretches still fits 63 bits.
	mostTicks = 1 << 42
)

// A recognizer follows the set of states that paths can be in, with the clocks that they all share.
type recognizer struct {
	*process
	job  *job.Job
	live chain.Set
	// able holds, for each event, the live states in which it is enabled or may yet be.
	able []chain.Set
	// A situation is made once for each set of states.
	situations map[string]*situation
}

// A situation is a set of states that exponential transitions cannot leave.
type situation struct {
	number  int
	states  chain.Set
	enabled []bool // by event
	after   map[uint16]*situation
}

// findCalendar returns that of the focus, at least up to a horizon, which may be infinite. It declines if
// paths can differ in whether an event is enabled, unless those without it will never have it again.
func findCalendar(j *job.Job, p *process, live chain.Set, focus []int32, horizon float64) (*calendar, error) {
	r := &recognizer{process: p, job: j, live: live, able: make([]chain.Set, len(p.events)+1), situations: map[string]*situation{}}
	c, ticks, err := r.measureDelays(focus)
	if err != nil {
		return nil, err
	}
	now, err := r.situationOf(focus)
	clocks, seen, elapsed := make([]int64, len(ticks)), map[string]int{}, int64(0)
	for fired, before := uint16(0), make([]bool, len(ticks)); err == nil; {
		var next stretch
		for event := uint16(1); int(event) < len(clocks); event++ {
			if !now.enabled[event] {
				clocks[event] = 0
				continue
			} else if !before[event] || event == fired {
				clocks[event] = ticks[event]
			}
			if next.event == 0 || clocks[event] < next.ticks { // of two that fall due together, the first declared
				next.event, next.ticks = event, clocks[event]
			}
		}
		key := fmt.Sprint(now.number, clocks)
		if first, repeats := seen[key]; repeats {
			return c.closeLoop(first)
		}
		seen[key], c.stretches = len(c.stretches), append(c.stretches, next)
		if elapsed += next.ticks; next.event == 0 || c.time(elapsed) > horizon*safe.FineMargin {
			return c, nil
		} else if len(c.stretches) > mostStretches {
			return nil, query.DeclineWindows("the calendar has more than %d firings before it repeats", mostStretches)
		}
		for event := 1; event < len(clocks); event++ {
			clocks[event] -= next.ticks
		}
		fired, before = next.event, now.enabled
		now, err = r.fire(now, fired)
	}
	return nil, err
}

// measureDelays starts a calendar, and returns the ticks in the delay of each event that a path can meet.
func (r *recognizer) measureDelays(focus []int32) (*calendar, []int64, error) {
	c, ticks := &calendar{tick: new(big.Rat), loop: -1}, make([]int64, len(r.events)+1)
	reached, reverse := r.Reachable(focus, r.live).And(r.live), r.Reverse(false)
	for event := uint16(1); int(event) < len(ticks); event++ {
		enabling := chain.SetOf(r.Len(), func(s int32) bool { return reached[s] && r.enables(s, event) })
		if !enabling.Any() {
			continue
		} else if r.delay(event).Name != distribution.Dirac {
			return nil, nil, query.Decline("the delay of the event %s is random", r.events[event-1].Name)
		}
		r.able[event], c.tick = reverse.CanReach(enabling, r.live), exact.GCD(c.tick, exact.Rat(r.delay(event).A))
	}
	if c.tick.Sign() == 0 {
		c.tick = big.NewRat(1, 1)
	}
	for event, able := range r.able {
		if able == nil {
			continue
		}
		count := exact.Float(exact.Quo(exact.Rat(r.delay(uint16(event)).A), c.tick))
		if count > mostTicks {
			return nil, nil, query.Decline("the fixed delays have no common measure")
		}
		ticks[event] = int64(count)
	}
	return c, ticks, nil
}

// situationOf closes some states under the exponential transitions, and finds which events they enable.
func (r *recognizer) situationOf(starts []int32) (*situation, error) {
	states, queue := make(chain.Set, r.Len()), slices.Clone(starts)
	for len(queue) > 0 {
		s := queue[len(queue)-1]
		if queue = queue[:len(queue)-1]; states[s] {
			continue
		}
		states[s] = true
		for e := r.Start[s]; e < r.Start[s+1] && r.live[s]; e++ {
			if r.event[e] == 0 {
				queue = append(queue, r.To[e])
			}
		}
	}
	members := states.Members()
	key, _ := binary.Append(nil, binary.LittleEndian, members)
	if known := r.situations[string(key)]; known != nil {
		return known, nil
	}
	if err := r.job.Reserve(5*float64(len(r.situations))*float64(r.Len()), "following the calendar", "use Settings.Simulate"); err != nil {
		return nil, err
	}
	now := &situation{number: len(r.situations), states: states, enabled: make([]bool, len(r.able)), after: map[uint16]*situation{}}
	for event, able := range r.able {
		waiting := false
		for _, s := range members {
			if able != nil && able[s] {
				on := r.enables(s, uint16(event))
				now.enabled[event], waiting = now.enabled[event] || on, waiting || !on
			}
		}
		if now.enabled[event] && waiting {
			return nil, &query.Declined{
				Reason: fmt.Sprintf("the event %s does not fire at the same times on every path", r.events[event-1].Name), Irregular: event,
			}
		}
	}
	r.situations[string(key)] = now
	return now, r.job.Context.Err()
}

// fire returns the situation after an event. A state that does not enable it stays.
func (r *recognizer) fire(now *situation, event uint16) (next *situation, err error) {
	if now.after[event] != nil {
		return now.after[event], nil
	}
	var targets []int32
	for _, s := range now.states.Members() {
		if !r.live[s] || !r.enables(s, event) {
			targets = append(targets, s)
		}
		for e := r.Start[s]; e < r.Start[s+1] && r.live[s]; e++ {
			if r.event[e] == event {
				targets = append(targets, r.To[e])
			}
		}
	}
	now.after[event], err = r.situationOf(targets)
	return now.after[event], err
}

// closeLoop says that the stretches repeat from one of them on.
func (c *calendar) closeLoop(first int) (*calendar, error) {
	if !slices.ContainsFunc(c.stretches[first:], func(s stretch) bool { return s.ticks > 0 }) {
		return nil, query.Decline("some events can fire for ever without any time passing")
	}
	c.loop = first
	return c, nil
}

// time is that of so many ticks, rounded.
func (c *calendar) time(ticks int64) float64 { return float64(ticks) * exact.Float(c.tick) }

// next is the index of the stretch after one.
func (c *calendar) next(k int) int {
	if k+1 == len(c.stretches) {
		return c.loop
	}
	return k + 1
}

// A step is a firing, or else a time without one.
type step struct {
	event  uint16
	length float64
}

// A moment is a time, and how many of the firings at that very time have happened.
type moment struct {
	time    float64
	firings int
}

// afterAll stands for all the firings at a time.
const afterAll = math.MaxInt

// mostSteps limits those within a horizon.
const mostSteps = 1 << 24

// steps lists those from the start until each of some moments, which must be in order. Each list begins where the last has ended.
func (c *calendar) steps(moments ...moment) ([][]step, error) {
	lists, lengths := make([][]step, len(moments)), map[int64]float64{}
	// The next firing ends stretch k, at the tick due. The steps so far lead to now, or to that tick less the stretch if now is nil.
	k, due, fired, count := 0, c.stretches[0].ticks, 0, 0
	var now *big.Rat
	for i, until := range moments {
		end := exact.Quo(exact.Rat(until.time), c.tick)
		last, _ := exact.Multiples(end, big.NewRat(1, 1), false).Float64()
		wait := func(to *big.Rat) {
			from := cmp.Or(now, big.NewRat(due-c.stretches[k].ticks, 1))
			if length := exact.Float(exact.Mul(exact.Sub(to, from), c.tick)); length > 0 {
				lists[i] = append(lists[i], step{length: length})
			}
			now = to
		}
		for c.stretches[k].event > 0 && float64(due) <= last {
			own := c.stretches[k]
			if own.ticks > 0 {
				fired = 0
			}
			if float64(due) == last && end.IsInt() && fired >= until.firings {
				break
			}
			if now != nil {
				wait(big.NewRat(due, 1))
			} else if own.ticks > 0 {
				if lengths[own.ticks] == 0 {
					lengths[own.ticks] = exact.Float(exact.Mul(big.NewRat(own.ticks, 1), c.tick))
				}
				lists[i] = append(lists[i], step{length: lengths[own.ticks]})
			}
			lists[i] = append(lists[i], step{event: own.event})
			k, fired, now = c.next(k), fired+1, nil
			if due, count = due+c.stretches[k].ticks, count+2; count > mostSteps || due > 1<<53 {
				return nil, query.DeclineWindows("the calendar has too many firings within the horizon")
			}
		}
		wait(end)
	}
	return lists, nil
}

// periodsIn finds the whole periods in some steps from the start: the steps before them, those of one, and their number.
func (c *calendar) periodsIn(steps []step) (before, period []step, repeats int) {
	count := func(stretches []stretch) (steps int) {
		for _, own := range stretches {
			steps += 1 + int(min(own.ticks, 1))
		}
		return steps
	}
	if c.loop < 0 {
		return nil, nil, 0
	}
	first, length := count(c.stretches[:c.loop]), count(c.stretches[c.loop:])
	// The last step may be part of a stretch.
	if repeats = (len(steps) - 1 - first) / length; repeats <= 0 {
		return nil, nil, 0
	}
	return steps[:first], steps[first:][:length], repeats
}
