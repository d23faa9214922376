package timers

import (
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// until finds the chance that the question asks for, in a span of time.
func (t *task) until(time span.Span) (row query.Row, err error) {
	row.Method = byCalendar
	switch {
	case time.Empty():
		if row.Values = make([]interval.Interval, len(t.Focus)); t.Complement {
			row = row.Complemented()
		}
	case time.Unlimited():
		row.Values, err = t.untimed(query.Until, t.Focus, t.Complement, t.epsilon)
		row.Method = t.embedded
		for _, v := range row.Values { // the graph has made every 1 exact
			row.BelowOne = append(row.BelowOne, v.Lower < 1)
		}
	case time.Endless():
		err = query.DeclineWindows("with general delays, a window that opens late must also close")
	default:
		row.Values, err = t.within(time, t.Complement)
	}
	return row, err
}

// within finds the chance of being in the goal within a finite span of time, having been in stay until then.
func (t *task) within(time span.Span, complement bool) ([]interval.Interval, error) {
	stay := t.stay
	live, wanted, failure := stay, t.goal, 0.0
	if time.FromZero() && time.High > 0 {
		live = stay.Minus(t.goal)
	}
	if complement {
		wanted, failure = wanted.Not(), 1
	}
	return t.byCalendars(live, t.Focus, time.High, func(c *calendar, focus []int32) ([]interval.Interval, error) {
		early, late, err := c.window(time, stay.All())
		if err != nil {
			return nil, err
		}
		x := points(wanted.Indicator())
		inside := &pass{system: t.model.system(stay.Minus(t.goal), late), job: t.job}
		if x, err = inside.run(late, x, t.epsilon/2); err != nil {
			return nil, err
		}
		before := &pass{system: t.model.system(stay, early), job: t.job, lost: stay.Not(), failure: failure}
		if time.LowOpen { // the path must wait a moment longer
			before.loseIn(x)
		}
		x, err = before.run(early, x, t.epsilon/2)
		return chain.Pick(x, focus), err
	})
}

// window returns the steps before a span opens, and those within it. A state that a path leaves
// at the very time at which the span opens is not in it, nor at a point in time one that it passes through.
func (c *calendar) window(time span.Span, mayStayAnywhere bool) (early, late []step, err error) {
	opens, closes := moment{time.Low, afterAll}, moment{time.High, afterAll}
	if time.HighOpen {
		closes.firings = 0
	}
	if !time.LowOpen && time.Low < time.High {
		opens.firings = 1
	}
	if time.FromZero() && time.High > 0 {
		opens.firings = 0
	}
	lists, err := c.steps(moment{time.Low, 0}, opens, moment{time.Low, afterAll})
	if err != nil {
		return nil, nil, err
	}
	// Which of several firings a path takes part in would then matter, and that is not the same for all.
	if together := len(lists[1]) + len(lists[2]); together > 1 && !time.LowOpen && opens.firings > 0 && (opens.firings == 1 || !mayStayAnywhere) {
		return nil, nil, query.DeclineWindows("several events fire at the very time at which the window opens")
	}
	if lists, err = c.steps(opens, closes); err != nil {
		return nil, nil, err
	}
	return lists[0], lists[1], nil
}

// expectation finds the reward rate at a time, or the reward by then.
func (t *task) expectation(time float64) (row query.Row, err error) {
	all := chain.Full(t.model.Len())
	row.Method = byCalendar
	row.Values, err = t.byCalendars(all, t.Focus, time, func(c *calendar, focus []int32) ([]interval.Interval, error) {
		lists, err := c.steps(moment{time, afterAll})
		if err != nil {
			return nil, err
		}
		x, p := make([]interval.Interval, len(all)), &pass{system: t.model.system(all, lists[0]), job: t.job, earns: t.Kind == query.Cumulative}
		for s := 0; s < len(x) && !p.earns; s++ {
			x[s] = stretched(interval.Point(t.model.RewardOf(int32(s))), interval.Unit)
		}
		x, err = p.run(lists[0], x, t.epsilon)
		return chain.Pick(x, focus), err
	})
	return row, err
}
