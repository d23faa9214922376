package timers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// Without a horizon only the embedded chain of the regenerations counts (Telek and Pfening 1996).
// This file finds a CTMC with nearly the same one, and solves that.

// A timed process has at most one timer in each state. A timer starts afresh when it fires, or when another takes its place.
type timed struct {
	// process has a timer's number for the event of its transitions.
	*process
	timer []uint16
	// origin is each state's number in the model.
	origin, focus []int32
	// A timer of length 0 stands for a pause of this length, in which nothing is earned. That slows the long run by the dilation.
	pause, dilation float64
	// rule integrates over the delays that need it.
	rule distribution.Rule
}

// oneTimer returns the part of p that the focus can reach. Only the live states move.
func (t *task) oneTimer(live chain.Set, focus []int32) (*timed, error) {
	p, product, err := t.model.reachable(live, focus)
	if err != nil {
		return nil, err
	}
	one := newTimed(product, p.events, p.event)
	for s, timer := range one.timer {
		if timer > 0 && p.delay(timer).Mean() == 0 {
			return nil, query.Decline("the event %s takes no time", p.events[timer-1].Name)
		}
		if k := slices.IndexFunc(one.event[one.Start[s]:one.Start[s+1]], func(e uint16) bool { return e > 0 && e != timer }); k >= 0 {
			return nil, query.Decline("the events %s and %s are enabled together", p.events[one.event[int(one.Start[s])+k]-1].Name, p.events[timer-1].Name)
		}
	}
	return one, nil
}

// stretchTimers makes each stretch of a calendar a timer, on the states paired with the stretches.
func (t *task) stretchTimers(c *calendar, live chain.Set, focus []int32) (*timed, error) {
	p := t.model
	if len(c.stretches) >= math.MaxUint16 {
		return nil, query.Decline("the calendar has too many firings before it repeats")
	}
	product, err := p.Product(chain.Automaton{Moves: func(list []chain.Move, from chain.Pair) []chain.Move {
		s, event := from.State, c.stretches[from.Mode].event
		if !live[s] {
			return list
		}
		later := int32(c.next(int(from.Mode)))
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			if p.event[e] == 0 {
				list = append(list, p.Follow(e, from.Mode))
			} else if p.event[e] == event {
				list = append(list, p.Follow(e, later))
			}
		}
		if event > 0 && !p.enables(s, event) {
			list = append(list, chain.Move{To: chain.Pair{State: s, Mode: later}, Rate: 1, Edge: chain.NoEdge})
		}
		return list
	}, Afford: t.afford}, inFirstMode(focus))
	if err != nil {
		return nil, err
	}
	delays, timers := make([]mrm.Event, len(c.stretches)), make([]uint16, len(product.To))
	for k, own := range c.stretches {
		delays[k].Delay = distribution.Named{Name: distribution.Dirac, A: exact.Float(exact.Mul(big.NewRat(own.ticks, 1), c.tick))}
	}
	for s, pair := range product.Pairs {
		for e := product.Start[s]; e < product.Start[s+1]; e++ {
			if product.Edges[e] == chain.NoEdge || p.event[product.Edges[e]] > 0 {
				timers[e] = uint16(pair.Mode + 1)
			}
		}
	}
	one := newTimed(product, delays, timers)
	one.pause = exact.Float(c.tick)
	if c.loop >= 0 {
		period, pauses := int64(0), int64(0)
		for _, own := range c.stretches[c.loop:] {
			period, pauses = period+own.ticks, pauses+1-min(own.ticks, 1)
		}
		one.dilation = float64(period+pauses) / float64(period)
	}
	return one, nil
}

func newTimed(product *chain.Product, events []mrm.Event, event []uint16) *timed {
	p := &timed{process: &process{Chain: product.Chain, event: event, events: events}, dilation: 1}
	p.origin, p.focus, p.timer = originOf(product), product.Starts, make([]uint16, product.Len())
	for s := range p.timer {
		for _, own := range event[p.Start[s]:p.Start[s+1]] {
			p.timer[s] = max(p.timer[s], own)
		}
	}
	return p
}

func (t *task) afford(states, transitions int) error {
	const bytesPerState, bytesPerTransition = 150, 60 // with the linear solver's copies
	bytes := bytesPerState*float64(states) + bytesPerTransition*float64(transitions)
	if bytes > t.job.Memory() {
		return query.Decline("its embedded chain does not fit in memory")
	}
	return t.job.Context.Err()
}

// keeps reports whether the timer of s runs on through transition e.
func (p *timed) keeps(s, e int32) bool { return p.event[e] == 0 && p.timer[p.To[e]] == p.timer[s] }

// A twin is a CTMC whose regenerations are nearly those of a timed process.
type twin struct {
	// Question has each state's mean of the values, and of the impulses if those count.
	chain.Question
	// origin gives each state's number in the timed process.
	origin []int32
	// relative bounds the error of a Value. defect bounds how much a period's outcomes, and its
	// length as a share of the shortest, differ beyond that. No period is shorter than shortest on average.
	relative, defect, shortest float64
}

// untimed answers a question without a horizon.
func (t *task) untimed(kind query.Kind, focus []int32, complement bool, epsilon float64) ([]interval.Interval, error) {
	live := chain.Full(t.model.Len())
	if kind == query.Until || kind == query.UntilGoal {
		live = t.stay.Minus(t.goal)
	}
	p, err := t.oneTimer(live, focus)
	if !errors.As(err, new(*query.Declined)) {
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(p.timer, func(timer uint16) bool { return timer > 0 && p.delay(timer).NeedsQuadrature() }) {
			return t.estimateTimed(p, kind, complement, epsilon)
		}
		return t.solveTimed(p, kind, complement, epsilon)
	}
	values, other := t.byCalendars(live, focus, math.Inf(1), func(c *calendar, focus []int32) ([]interval.Interval, error) {
		p, err := t.stretchTimers(c, live, focus)
		if err != nil {
			return nil, err
		}
		return t.solveTimed(p, kind, complement, epsilon)
	})
	if declined := (*query.Declined)(nil); errors.As(other, &declined) {
		declined.Reason = fmt.Sprintf("%v, and %v", err, other)
	}
	return values, other
}

// estimateTimed solves with two rules of quadrature, whose difference is the estimate of their error.
func (t *task) estimateTimed(p *timed, kind query.Kind, complement bool, epsilon float64) (values []interval.Interval, err error) {
	t.embedded.Bound = numeric.Estimated
	// They leave out chances of 2e-17 and 2e-25 on each side.
	for _, p.rule = range []distribution.Rule{{Step: 0.08, Reach: 3.2}, {Step: 0.04, Reach: 3.6}} {
		coarse := values
		const finest = 1e-7 // a finer linear solve costs little, and leaves the quadrature as the only error that matters
		if values, err = t.solveTimed(p, kind, complement, min(epsilon/4, finest)); err != nil {
			return nil, err
		}
		for i, v := range values {
			if coarse != nil && v.Lower < v.Upper {
				change := 2 * math.Abs(v.Value-coarse[i].Value)
				values[i] = interval.Widen(v, change, change)
			}
		}
	}
	return values, nil
}

// solveTimed solves a twin, and allows for its defect. If that matters, it takes a closer twin.
func (t *task) solveTimed(p *timed, kind query.Kind, complement bool, epsilon float64) (values []interval.Interval, err error) {
	const (
		// The first twin serves if paths take up to some 1e7 periods for each state to get anywhere.
		firstShare = 1e-10
		// errorsPerPeriod is derived in docs/timers.md.
		errorsPerPeriod = 16
	)
	goal, rates := chain.Pick(t.goal, p.origin), slices.Clone(p.Reward)
	if kind == query.Steady {
		rates = goal.Indicator()
	} else if rates == nil {
		rates = make([]float64, p.Len())
	}
	for defect := firstShare * min(epsilon, 1) / float64(p.Len()) / max(chain.Largest(rates), 1); ; {
		defect = max(defect, safe.TinyNegligible)
		w, err := t.newTwin(p, rates, kind != query.Steady && kind != query.Until, defect)
		if err != nil {
			return nil, err
		}
		if values, err = w.solve(t.job, kind, chain.Pick(goal, w.origin), complement, epsilon/2); err != nil {
			return nil, err
		}
		longest, err := w.longestWay(t.job)
		if err != nil {
			return nil, err
		}
		// The error is a share of the largest that a value can be.
		share, largest := errorsPerPeriod*w.defect*(1+longest/w.shortest), chain.Largest(w.Value)
		switch kind {
		case query.Until:
			largest = 1
		case query.UntilGoal, query.Total:
			largest *= longest
		}
		largest *= p.dilation
		if !(share <= 1) && defect == safe.TinyNegligible {
			return nil, query.Decline("its paths take too many periods for a proof")
		} else if allowed := min(epsilon/4/largest, 1); share > allowed && defect > safe.TinyNegligible {
			defect *= min(allowed/share/2, firstShare)
			continue
		}
		for i, v := range values {
			if kind == query.Steady || kind == query.LongRunRate {
				v = stretched(interval.Interval{Value: v.Value * p.dilation, Lower: v.Lower * p.dilation, Upper: v.Upper * p.dilation}, 4*interval.Unit)
			}
			// The two share their graph, and so the values that it decides.
			if decided := v.Upper == 0 || math.IsInf(v.Lower, 1) || kind == query.Until && v.Lower == 1; !decided {
				values[i] = interval.Widen(v, share*largest, share*largest)
			}
		}
		return values, nil
	}
}

func (w *twin) solve(j *job.Job, kind query.Kind, goal chain.Set, complement bool, epsilon float64) (values []interval.Interval, err error) {
	switch kind {
	case query.Until:
		return linear.Reach(j, w.Chain, w.Reacher(), chain.Full(w.Len()), goal, complement, w.Focus, epsilon)
	case query.UntilGoal:
		values, err = linear.EarnedUntil(j, w.Chain, w.Reacher(), w.Value, goal, w.Focus, epsilon)
	case query.Total:
		values, err = linear.EarnedEver(j, w.Chain, w.Reacher(), w.Value, w.Focus, epsilon)
	default:
		values, err = linear.LongRun(j, w.Question, epsilon)
	}
	for i, v := range values {
		values[i] = stretched(v, w.relative)
	}
	return values, err
}

// longestWay bounds the mean time in which any state reaches one chosen state of a bottom component.
func (w *twin) longestWay(j *job.Job) (float64, error) {
	const roughly = 0.1
	if w.defect == 0 {
		return 0, nil
	}
	components, hubs := w.Components(), make(chain.Set, w.Len())
	visits, _ := linear.Visits(w.Chain, w.Focus, w.defect/w.shortest, safe.Negligible)
	for k, bottom := range components.Bottom {
		if bottom {
			hubs[slices.MaxFunc(components.Members(k), func(a, b int32) int { return cmp.Compare(visits[a], visits[b]) })] = true
		}
	}
	times, err := linear.EarnedUntil(j, w.Chain, w.Reacher(), slices.Repeat([]float64{1 / w.shortest}, w.Len()), hubs, chain.Identity(w.Len()), roughly)
	longest := 1.0
	for _, time := range times {
		longest = max(longest, time.Upper)
	}
	return longest * w.shortest, err
}
