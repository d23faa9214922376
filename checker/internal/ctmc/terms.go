package ctmc

import (
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A term is one value of a joint distribution of state and reward. Most routes
// write the chance of a window as a sum of a few.
type term struct {
	of *event
	at numeric.Point
	// above asks for the rewards beyond the point, and subtract takes the value away.
	above, subtract bool
}

// An event is that of being in a state with value 1. All terms of one event are solved together.
type event struct {
	chain.Question
	opposite *event
}

func newEvent(c *chain.Chain, states chain.Set, focus []int32) *event {
	return &event{Question: chain.Question{Chain: c, Value: states.Indicator(), Focus: focus}}
}

// not returns the event of being in any other state.
func (e *event) not() *event {
	if e.opposite == nil {
		e.opposite = newEvent(e.Chain, e.Goal().Not(), e.Focus)
	}
	return e.opposite
}

// upTo is the term for a reward that has not passed the span, and beyond that for one that has.
func (e *event) upTo(time float64, reward span.Span) term {
	return term{of: e, at: numeric.Point{Time: time, Reward: reward.High, Strict: reward.HighOpen}}
}

func (e *event) beyond(time float64, reward span.Span) term {
	t := e.upTo(time, reward)
	t.above = true
	return t
}

// short is the term for a reward that has not reached the span, and from that for one that has.
func (e *event) short(time float64, reward span.Span) term {
	return term{of: e, at: numeric.Point{Time: time, Reward: reward.Low, Strict: !reward.LowOpen}}
}

func (e *event) from(time float64, reward span.Span) term {
	t := e.short(time, reward)
	t.above = true
	return t
}

// within returns the terms for the event at a time, with a reward in a span.
func (e *event) within(time float64, reward span.Span) []term {
	switch {
	case reward.FromZero():
		return []term{e.upTo(time, reward)}
	case reward.Endless():
		return []term{e.from(time, reward)}
	}
	return append([]term{e.upTo(time, reward)}, minus(e.short(time, reward))...)
}

// otherwise returns terms for the opposite of within, without a subtraction.
func (e *event) otherwise(time float64, reward span.Span) []term {
	terms := []term{e.not().upTo(time, span.All)}
	if !reward.FromZero() {
		terms = append(terms, e.short(time, reward))
	}
	if !reward.Endless() {
		terms = append(terms, e.beyond(time, reward))
	}
	return terms
}

func minus(terms ...term) []term {
	for k := range terms {
		terms[k].subtract = !terms[k].subtract
	}
	return terms
}

// An expansion gives the terms of a window's chance. It also gives those of the
// opposite chance, if it knows some that lose no digits.
type expansion func(w query.Window) (terms, opposite []term)

// sum solves windows by adding up their terms.
func (u *until) sum(windows []query.Window, complement bool, expand expansion) ([]query.Row, error) {
	lists, flip := make([][]term, len(windows)), make([]bool, len(windows))
	for k, w := range windows {
		terms, opposite := expand(w)
		lists[k], flip[k] = terms, complement
		if complement && opposite != nil {
			lists[k], flip[k] = opposite, false
		}
	}
	rows, err := u.add(lists)
	if err == nil && u.wantsTiny() {
		err = u.narrowFromAbove(rows, lists)
	}
	for k := range rows {
		if flip[k] {
			rows[k] = rows[k].Complemented()
		}
	}
	return rows, err
}

// narrowFromAbove narrows the rows that are differences of two values of one
// distribution. In its upper tail, only the difference of the values above has digits.
func (u *until) narrowFromAbove(rows []query.Row, lists [][]term) error {
	var differences []int
	var mirrored [][]term
	for k, list := range lists {
		if len(list) == 2 && list[1].subtract && list[0].of == list[1].of && list[0].at.Time == list[1].at.Time {
			upper, lower := list[0], list[1]
			differences = append(differences, k)
			mirrored = append(mirrored, []term{
				{of: lower.of, at: lower.at, above: true}, {of: upper.of, at: upper.at, above: true, subtract: true},
			})
		}
	}
	found, err := u.add(mirrored)
	for m, row := range found {
		own := &rows[differences[m]]
		own.Method = own.Join(row.Method)
		for i, v := range row.Values {
			own.Values[i] = interval.Intersect(own.Values[i], v)
		}
	}
	return err
}

// add returns the sum of each list of terms.
func (u *until) add(lists [][]term) ([]query.Row, error) {
	type batch struct {
		of    *event
		above bool
	}
	type member struct {
		term
		list int
	}
	var batches []batch
	members, parts := map[batch][]member{}, 1
	for k, list := range lists {
		parts = max(parts, len(list))
		for _, t := range list {
			b := batch{t.of, t.above}
			if members[b] == nil {
				batches = append(batches, b)
			}
			members[b] = append(members[b], member{t, k})
		}
	}
	rows := u.alike(len(lists), interval.Point(0))
	for _, b := range batches {
		var points []numeric.Point
		for _, m := range members[b] {
			points = append(points, m.at)
		}
		found, err := u.sharing(parts).joint(b.of.Question, points, b.above)
		if err != nil {
			return nil, err
		}
		for k, m := range members[b] {
			accumulate(&rows[m.list], found[k], m.subtract)
		}
	}
	return rows, nil
}

// accumulate adds a row to a sum, or takes it away.
func accumulate(sum *query.Row, part query.Row, subtract bool) {
	switch sum.Method {
	case byGraph, byUniformization, byLinearSystem:
		if part.Method != byGraph {
			sum.Method = part.Method // name the method of the harder part
		}
	default:
		sum.Method = sum.Join(part.Method)
	}
	for i, v := range part.Values {
		if subtract {
			v = interval.Neg(v)
		}
		sum.Values[i] = interval.Add(sum.Values[i], v)
	}
}

// snapshotTerms expands windows that are one point in time.
func (u *until) snapshotTerms() expansion {
	there := u.waitingInGoal()
	return func(w query.Window) (terms, opposite []term) {
		return there.within(w.Time.High, w.Reward), there.otherwise(w.Time.High, w.Reward)
	}
}

// waitingInGoal is the event of being in the goal, having been allowed to stay all along.
func (u *until) waitingInGoal() *event {
	goal := u.goal.And(u.stay)
	all := chain.Question{Chain: u.chain, Value: goal.Indicator(), Focus: u.Focus}
	return &event{Question: all.Cut(u.canReach(goal, u.stay))}
}

// passageTerms expands windows that depend only on the time and reward with which
// a path first meets the goal (Cloth et al. 2005, Proposition 1). A path that is
// too early fails only if it may not wait there.
func (u *until) passageTerms() expansion {
	met, impatient := &event{Question: u.passage().Question}, u.goal.Minus(u.stay)
	var metImpatient *event
	return func(w query.Window) (terms, opposite []term) {
		terms = met.within(w.Time.High, w.Reward)
		if !w.Time.Endless() || u.wantsTiny() {
			opposite = met.otherwise(w.Time.High, w.Reward)
		}
		if w.Time.FromZero() || !impatient.Any() {
			return terms, opposite
		}
		if metImpatient == nil {
			metImpatient = &event{Question: u.between(u.stay.Minus(u.goal), impatient).passage().Question}
		}
		return append(terms, minus(metImpatient.within(w.Time.Low, w.Reward)...)...), nil
	}
}
