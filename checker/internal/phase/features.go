package phase

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transient"
)

// Too few phases smooth a feature of the truth away, and their results all agree while they do.
// This file finds from the model how many are needed to show the features that it can have.

// features are those of a question about a model, in which some fixed delays are timers and the others a calendar.
type features struct {
	job *job.Job
	*query.Question
	model  *mrm.Model
	timers []int
}

func (f *features) delay(event uint16) distribution.Named { return f.model.Events[event-1].Delay }

// timersOf lists those that are enabled in a state.
func (f *features) timersOf(s int32) (own []uint16) {
	for _, event := range f.Space.Event[f.Space.Start[s]:f.Space.Start[s+1]] {
		if slices.Contains(f.timers, int(event)) && !slices.Contains(own, event) {
			own = append(own, event)
		}
	}
	return own
}

// lengths returns the shortest timer's and the longest's.
func (f *features) lengths() (shortest, longest float64) {
	shortest = math.Inf(1)
	for _, event := range f.timers {
		shortest, longest = min(shortest, f.delay(uint16(event)).A), max(longest, f.delay(uint16(event)).A)
	}
	return shortest, longest
}

// phasesForLaps is for the oscillation that timers leave if one follows another.
func (f *features) phasesForLaps() (float64, error) {
	c, calendar, err := f.exponential()
	if err != nil {
		return 0, err
	}
	shortest, longest := f.lengths()
	// A short stay between two timers does not blur when they began.
	busy := chain.SetOf(c.Len(), func(s int32) bool { return len(f.timersOf(s)) > 0 || c.Exit(s)*longest > 1 })
	earliest := math.Inf(1)
	for _, w := range f.Windows {
		earliest = min(earliest, w.Time.High, cmp.Or(w.Time.Low, math.Inf(1)))
	}
	memory, err := timeToLeave(f.job, c, busy, longest, earliest)
	forgets := memory <= earliest/2
	switch {
	case err != nil:
		return 0, err
	case forgets && !calendar:
		return 1, nil
	case !forgets && slices.ContainsFunc(f.Focus, func(s int32) bool { return busy[s] }):
		return 0, query.DeclineWindows("a fixed delay runs from the start, so the result may jump at its multiples")
	}
	// After n laps of k phases, the end of the last is blurred by √(n/k) of a lap. The last round has at least
	// three times the phases of the first, and exponential timers have made the memory twice too long.
	return max(min(memory/2, earliest)/shortest, 2), nil
}

// exponential returns the chain in which the timers are exponential and the calendar never fires, and whether there is one.
func (f *features) exponential() (_ *chain.Chain, calendar bool, err error) {
	space := f.Space
	b := chain.NewBuilder(new(chain.Chain), space.Len(), len(space.To))
	for s := range int32(space.Len()) {
		own := f.timersOf(s)
		if len(own) > 1 {
			return nil, false, query.Decline("the events %s and %s can run together, and neither is a calendar",
				f.model.Events[own[0]-1].Name, f.model.Events[own[1]-1].Name)
		}
		b.State(0)
		for e := space.Start[s]; e < space.Start[s+1]; e++ {
			switch event := space.Event[e]; {
			case event == 0:
				b.Transition(space.To[e], space.Rate[e], chain.ImpulseKind{})
			case slices.Contains(own, event) || f.delay(event).Phases() > 0:
				b.Transition(space.To[e], space.Rate[e]/f.delay(event).Mean(), chain.ImpulseKind{})
			default:
				if next := f.timersOf(space.To[e]); len(next) > 0 && !slices.Equal(next, own) {
					return nil, false, query.Decline("a calendar starts a fixed delay, so the two may fire together")
				}
				calendar = true
			}
		}
	}
	return b.Chain(), calendar, nil
}

// timeToLeave is that after which a path has nearly surely left some states. It is infinite if that is beyond a limit.
func timeToLeave(j *job.Job, c *chain.Chain, inside chain.Set, guess, limit float64) (float64, error) {
	const rare = 1e-4
	q := chain.Question{Chain: c, Value: inside.Indicator(), Focus: inside.Members()}.Cut(inside)
	for time := guess; time < min(limit, 2*mostPhases*guess); time *= 2 {
		staying, err := transient.Solve(j, q, []float64{time}, false, rare/2)
		if err != nil || !slices.ContainsFunc(staying[0], func(chance interval.Interval) bool { return chance.Value > rare }) {
			return time, err
		}
	}
	return math.Inf(1), nil
}

// phasesForAtoms is for the jumps that fixed delays put into the distribution of the reward. Those lie
// at the multiples of what a whole delay earns and of the impulses, beyond what the first state earns all the time.
func (f *features) phasesForAtoms() (phases float64, err error) {
	// The blur of a jump, in standard deviations, must be so far from a bound.
	const deviations = 4.5
	if !slices.ContainsFunc(f.Windows, func(w query.Window) bool { return !w.Reward.Unlimited() }) {
		return 1, nil
	}
	c, err := f.model.Rewarded(f.job, f.Reward)
	if err != nil {
		return 0, err
	}
	base := c.RewardOf(f.Focus[0])
	if slices.ContainsFunc(f.Focus, func(s int32) bool { return c.RewardOf(s) != base }) {
		return 0, query.Pass()
	}
	span, least, most := new(big.Rat), math.Inf(1), 0.0
	for _, amount := range f.wholeDelays(c, base) {
		if size := exact.Float(amount); size > 0 {
			span, least, most = exact.GCD(span, amount), min(least, size), max(most, size)
		}
	}
	for _, impulse := range slices.Compact(slices.Sorted(slices.Values(c.Impulse))) {
		span = exact.GCD(span, exact.Rat(impulse))
	}
	phases = 1
	for _, w := range f.Windows {
		if w.Time.Low != w.Time.High && base > 0 && !w.Reward.Unlimited() && !w.AsksForTheEnd() || w.Time.Endless() && base > 0 {
			return 0, query.Pass() // the time at which a path ends then moves the jumps
		}
		for _, bound := range []float64{w.Reward.Low, w.Reward.High} {
			if math.IsInf(bound, 1) || most == 0 || bound == 0 {
				continue
			}
			left := exact.Sub(exact.Rat(bound), exact.Product(base, min(w.Time.High, math.MaxFloat64)))
			spans := math.Abs(exact.Float(exact.Quo(left, span)))
			distance := math.Abs(spans-max(math.Round(spans), 1)) * exact.Float(span)
			delays := math.Abs(exact.Float(left))/least + 1
			phases = max(phases, delays*math.Pow(deviations*most/distance, 2))
		}
	}
	return phases, nil
}

// wholeDelays lists the distinct amounts by which a timer's length in one of its states earns more or less than at a base rate.
func (f *features) wholeDelays(c *chain.Chain, base float64) (amounts []*big.Rat) {
	seen := map[[2]float64]bool{}
	for s := range int32(c.Len()) {
		for _, event := range f.timersOf(s) {
			if key := [2]float64{c.RewardOf(s), f.delay(event).A}; !seen[key] {
				amount := exact.Sub(exact.Product(key[0], key[1]), exact.Product(base, key[1]))
				seen[key], amounts = true, append(amounts, amount.Abs(amount))
			}
		}
	}
	return amounts
}
