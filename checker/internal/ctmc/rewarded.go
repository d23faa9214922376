package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/grid"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A term adds one value of a joint distribution to a window's result, or takes it away.
type term struct {
	window   int
	at       numeric.Point
	subtract bool
}

// within returns the terms for a reward in a span at some time.
func within(window int, time float64, reward span.Span, subtract bool) []term {
	terms := []term{{window, numeric.Point{Time: time, Reward: reward.High, Strict: reward.HighOpen}, subtract}}
	if !reward.FromZero() {
		terms = append(terms, term{window, numeric.Point{Time: time, Reward: reward.Low, Strict: !reward.LowOpen}, !subtract})
	}
	return terms
}

// add evaluates terms on q and adds them to their rows. A row will get at most parts terms.
func (u *until) add(rows []query.Row, q chain.Question, terms []term, above bool, parts int) error {
	if len(terms) == 0 {
		return nil
	}
	points := make([]numeric.Point, len(terms))
	for k, t := range terms {
		points[k] = t.at
	}
	found, err := u.joint(q, points, above, float64(parts))
	if err != nil {
		return err
	}
	for k, t := range terms {
		row := &rows[t.window]
		if row.Values == nil {
			*row = query.Row{Values: make([]interval.Interval, len(u.Focus))}
		}
		if row.Engine == byUniformization.Engine || row.Engine == byLinearSystem.Engine {
			row.Method = found[k].Join(row.Method) // name the engine of the harder term
		} else {
			row.Method = row.Join(found[k].Method)
		}
		for i, v := range found[k].Values {
			if t.subtract {
				v = interval.Neg(v)
			}
			row.Values[i] = interval.Add(row.Values[i], v)
		}
	}
	return nil
}

// firstPassage solves windows that depend only on the time and reward with which
// a path first meets the goal (Cloth et al. 2005, Proposition 1). A path that is
// too early fails only if it may not wait there.
func (u *until) firstPassage(windows []query.Window) ([]query.Row, error) {
	var inTime, early []term
	parts, impatient := 1, u.goal.Minus(u.stay)
	for i, w := range windows {
		before := len(inTime) + len(early)
		inTime = append(inTime, within(i, w.Time.High, w.Reward, false)...)
		if !w.Time.FromZero() && impatient.Any() {
			early = append(early, within(i, w.Time.Low, w.Reward, true)...)
		}
		parts = max(parts, len(inTime)+len(early)-before)
	}
	rows := make([]query.Row, len(windows))
	if err := u.add(rows, u.passage().Question, inTime, false, parts); err != nil || len(early) == 0 {
		return rows, err
	}
	return rows, u.add(rows, u.between(u.stay.Minus(u.goal), impatient).passage().Question, early, false, parts)
}

// snapshot solves windows that are one point in time.
func (u *until) snapshot(windows []query.Window) ([]query.Row, error) {
	var below, above []term
	parts := 1
	for i, w := range windows {
		if terms := within(i, w.Time.High, w.Reward, false); w.Reward.Endless() {
			above = append(above, term{i, terms[1].at, false})
		} else {
			below, parts = append(below, terms...), max(parts, len(terms))
		}
	}
	goal := u.goal.And(u.stay)
	q := chain.Question{Chain: u.chain, Value: goal.Indicator(), Focus: u.Focus}.Cut(u.canReach(goal, u.stay))
	rows := make([]query.Row, len(windows))
	if err := u.add(rows, q, below, false, parts); err != nil {
		return nil, err
	}
	return rows, u.add(rows, q, above, true, 1)
}

// general solves any windows, with an estimated error unless reward can take the place of time.
func (u *until) general(windows []query.Window) ([]query.Row, error) {
	engine, asked := u.Engine.(numeric.Discretization)
	if _, auto := u.Engine.(numeric.Auto); !auto && !asked {
		return nil, u.cannot("these time and reward intervals")
	}
	if u.chain.HasRandom() {
		return nil, query.Decline("these time and reward intervals have no numerical method when impulses are random")
	}
	q := u.lump(u.waiting().Question, math.Inf(1))
	stay := chain.SetOf(q.Len(), func(s int32) bool { return q.Value[s] >= isStay })
	goal := chain.SetOf(q.Len(), func(s int32) bool { return q.Value[s] == isGoal || q.Value[s] == isGoal+isStay })
	rewards := q.Rewards
	rewards.Reward = slices.Clone(q.Reward)
	for s := range rewards.Reward {
		if !stay[s] {
			rewards.Reward[s] = 0
		}
	}
	var rows []query.Row
	for _, w := range windows {
		if !asked && w.Time.Unlimited() && !q.HasImpulses() && u.leastRate() > 0 {
			found, err := u.dual(q, stay, goal, w.Reward)
			if err != nil {
				return nil, err
			}
			rows = append(rows, found)
			continue
		}
		u.job.Logf("discretization: these intervals reduce to no question with a proved bound")
		problem := grid.Problem{Chain: q.With(rewards), Stay: stay, Goal: goal, Focus: q.Focus, Time: w.Time, Reward: w.Reward}
		values, err := grid.Solve(u.job, problem, engine.Step, u.Aim(numeric.Estimated))
		if err != nil {
			return nil, err
		}
		rows = append(rows, query.Row{Values: values, Method: query.Method{Bound: numeric.Estimated, Engine: engine.Name()}})
	}
	return rows, nil
}

// dual swaps time and reward by dividing each state's rates by its reward rate
// (Baier et al. 2000). Those must be positive, and there must be no impulses.
func (u *until) dual(q chain.Question, stay, goal chain.Set, reward span.Span) (query.Row, error) {
	c := q.With(chain.Rewards{})
	c.Rate, c.Slack = slices.Clone(c.Rate), c.Slack+2*interval.Unit
	for s := range int32(c.Len()) {
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			c.Rate[e] /= q.RewardOf(s)
		}
	}
	rows, err := u.on(c, q.Focus).between(stay, goal).timed([]query.Window{{Time: reward, Reward: span.All}}, false)
	if err != nil {
		return query.Row{}, err
	}
	rows[0].Method = byClock
	return rows[0], nil
}
