package checker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Quantity is a random variable: the reward Y earned by Time or, if Work is
// set, the first time at which Y reaches that amount.
type Quantity struct {
	Time float64
	// Work is dirac(w) for a fixed amount.
	Work *numeric.Distribution
	// Average divides Y by Time. Normalized also divides it by the largest
	// reward rate, and needs a reward structure without impulses.
	Average, Normalized bool
}

// maxOrder limits moments. Few of a higher order fit a float64.
const maxOrder = 170

// A measurement is a run that asks about quantities.
type measurement struct {
	*run
	focus  focus
	reward int
	// top is the largest reward rate, if some quantity is normalized.
	top float64
}

func (q Quantity) validate() error {
	switch {
	case q.Work != nil && (q.Time != 0 || q.Average || q.Normalized):
		return errors.New("a completion time has no time, average or normalization; give either a time or " +
			"an amount of work")
	case q.Work != nil:
		return distribution.Named(*q.Work).Check()
	case isNoAmount(q.Time):
		return fmt.Errorf("the time is %v; it must be finite and not negative", q.Time)
	case q.Time == 0 && (q.Average || q.Normalized):
		return errors.New("an average over time needs a time above 0")
	}
	return nil
}

// measurement checks the quantities. Whole insists on all states.
func (c *Checker) measurement(ctx context.Context, quantities []Quantity, whole bool) (*measurement, error) {
	if c.model == nil {
		return nil, errNoModel
	}
	reward, err := c.model.FindReward(c.settings.Reward)
	if err != nil {
		return nil, err
	}
	normalized := false
	for _, q := range quantities {
		if err := q.validate(); err != nil {
			return nil, err
		}
		normalized = normalized || q.Normalized
	}
	needed := onlyPaths
	if whole || normalized {
		needed = allStates
	}
	r, f, err := c.start(ctx, needed)
	if err != nil {
		return nil, err
	}
	m := &measurement{run: r, focus: f, reward: reward}
	if normalized {
		rewarded, err := c.model.Rewarded(r.job, reward)
		if err != nil {
			return nil, err
		}
		m.top = chain.Largest(rewarded.Reward)
		if m.top == 0 || rewarded.HasImpulses() {
			return nil, errors.New("normalizing needs a positive reward rate and no impulses, " +
				"since it divides by the most that can be earned; use Quantity.Average instead")
		}
	}
	return m, nil
}

// unit is what the reward is divided by.
func (m *measurement) unit(q Quantity) *big.Rat {
	switch {
	case q.Normalized:
		return exact.Product(q.Time, m.top)
	case q.Average:
		return exact.Rat(q.Time)
	}
	return exact.Rat(1)
}

// rows answers several questions and joins their rows in order. A stopped run
// leaves those that it did not reach at their whole range.
func (m *measurement) rows(questions []query.Question, f focus, epsilon float64) ([]query.Row, error) {
	var rows []query.Row
	var err error
	for _, q := range together(questions) {
		q.Stay, q.Goal, q.Reward, q.Epsilon = expr.BoolConstant(true), expr.BoolConstant(true), m.reward, epsilon
		var found []query.Row
		if err == nil {
			found, err = m.ask(q, f)
		}
		if err != nil && (!m.stopped() || len(rows)+len(found) == 0) {
			return nil, err
		}
		for len(found) < len(q.Windows)*max(q.Order, 1) {
			found = append(found, query.Row{Values: interval.Fill(f.width(), q.Kind.Range()), Method: notReached})
		}
		rows = append(rows, found...)
	}
	return rows, err
}

// notReached is the method of a value that a stopped run never got to.
var notReached = query.Method{Bound: numeric.Proved, Engine: "none"}

// together merges neighbouring questions that differ only in their windows.
func together(questions []query.Question) (merged []query.Question) {
	for _, q := range questions {
		last := len(merged) - 1
		switch {
		case len(q.Windows) == 0:
		case last >= 0 && merged[last].Kind == q.Kind && merged[last].Work == q.Work:
			merged[last].Windows = append(merged[last].Windows, q.Windows...)
		default:
			q.Windows = slices.Clone(q.Windows)
			merged = append(merged, q)
		}
	}
	return merged
}

// table refines the values of compute and arranges them by quantity, then by
// point, then by reported state.
func (m *measurement) table(quantities int, compute func(epsilon float64) ([]values, error)) ([][][]Result, error) {
	found, stop := m.refine(compute)
	if stop != nil && len(found) == 0 {
		return nil, stop
	}
	table := make([][][]Result, quantities)
	for k, v := range found {
		results, err := m.results(v, m.focus)
		if err != nil {
			return nil, cmp.Or(stop, err)
		}
		quantity := k / (len(found) / quantities)
		table[quantity] = append(table[quantity], results)
	}
	return table, stop
}

func asValues(rows []query.Row) []values {
	list := make([]values, len(rows))
	for k, row := range rows {
		list[k] = values{numbers: row.Values, Method: row.Method}
	}
	return list
}

// A Relation compares a quantity with a point.
type Relation string

// The relations.
const (
	AtMost  Relation = "<=" // the distribution function
	Above   Relation = ">"  // its complement, computed without cancellation
	Exactly Relation = "="  // an atom of the reward
)

// chances returns the question for Pr{q relation x} at each point.
func (m *measurement) chances(q Quantity, relation Relation, points []float64) query.Question {
	question := query.Question{Kind: query.Until}
	if q.Work != nil {
		question = query.Question{Kind: query.Completed, Work: distribution.Named(*q.Work), Complement: relation == Above}
	}
	for _, x := range points {
		if q.Work != nil {
			question.Windows = append(question.Windows, query.Window{Time: span.Span{High: x}, Reward: span.All})
			continue
		}
		reward := rewards(relation, x, m.unit(q))
		question.Windows = append(question.Windows, query.Window{Time: span.At(q.Time), Reward: reward})
	}
	return question
}

// rewards returns those that stand in a relation to x units.
func rewards(relation Relation, x float64, unit *big.Rat) span.Span {
	// No float may hold the place of an atom. One that rounding has moved still counts as at the point.
	const moved = 8 * interval.Unit
	bound := exact.Ceil(exact.Mul(exact.Rat(x), unit))
	switch {
	case relation == AtMost:
		return span.Span{High: bound}
	case relation == Above:
		return span.Above(bound, true)
	case exact.Long(x) || exact.Long(bound):
		return span.Span{Low: bound * (1 - moved), High: min(bound*(1+moved), math.MaxFloat64)}
	}
	return span.At(bound)
}

// Distribution returns the chance that each quantity stands in the relation to
// each point, indexed in that order and then by reported state.
func (c *Checker) Distribution(
	ctx context.Context, quantities []Quantity, relation Relation, points []float64,
) ([][][]Result, error) {
	i := slices.IndexFunc(points, isNoAmount)
	if i >= 0 {
		return nil, fmt.Errorf("the point %v is impossible: rewards and times are finite and not negative", points[i])
	}
	completion := slices.ContainsFunc(quantities, func(q Quantity) bool { return q.Work != nil })
	if relation != AtMost && relation != Above && (relation != Exactly || completion) {
		return nil, fmt.Errorf("the relation %q is not available for this quantity", relation)
	}
	m, err := c.measurement(ctx, quantities, false)
	if err != nil {
		return nil, err
	}
	if err := m.reserveResults(len(quantities)*len(points), m.focus.width()); err != nil {
		return nil, err
	}
	var questions []query.Question
	for _, q := range quantities {
		questions = append(questions, m.chances(q, relation, points))
	}
	return m.table(len(quantities), func(epsilon float64) ([]values, error) {
		rows, err := m.rows(questions, m.focus, epsilon)
		return asValues(rows), err
	})
}

// Quantiles returns the least x with Pr{quantity ≤ x} ≥ level, or infinity if
// there is none, indexed by quantity, level and reported state.
func (c *Checker) Quantiles(ctx context.Context, quantities []Quantity, levels []float64) ([][][]Result, error) {
	i := slices.IndexFunc(levels, func(p float64) bool { return !(p > 0 && p < 1) })
	if i >= 0 {
		return nil, fmt.Errorf("the quantile %v is impossible: it must lie strictly between 0 and 1", levels[i])
	}
	m, err := c.measurement(ctx, quantities, false)
	if err != nil {
		return nil, err
	}
	return m.table(len(quantities), func(epsilon float64) ([]values, error) {
		var list []values
		var err error
		for _, q := range quantities {
			for _, level := range levels {
				var v values
				if err == nil {
					v, err = m.quantile(q, level, epsilon)
				}
				if err != nil && (!m.stopped() || len(list)+v.width() == 0) {
					return nil, err
				}
				if v.width() == 0 {
					v = values{numbers: interval.Fill(m.focus.width(), sometime), Method: notReached}
				}
				list = append(list, v)
			}
		}
		return list, err
	})
}

func (m *measurement) quantile(q Quantity, level, epsilon float64) (values, error) {
	o := &operator{kind: query.Until, reward: m.reward, relation: ">=", threshold: level}
	o.window.Time = span.At(q.Time)
	if q.Work != nil {
		o.window.Time = span.All
	}
	at := func(xs []float64, f focus, want effort) ([]query.Row, error) {
		if math.IsInf(xs[0], 1) && q.Work == nil {
			return nil, nil
		}
		question := m.chances(q, AtMost, xs)
		question.Runs = want.runs
		return m.rows([]query.Question{question}, f, want.epsilon)
	}
	v, err := m.least(curve{operator: o, at: at, rising: true, timed: q.Work != nil}, m.focus, epsilon)
	if q.Average || q.Normalized {
		for i, x := range v.numbers {
			const pointRounding = 4 * interval.Unit // a point was rounded up by one float, and divided by the unit
			v.numbers[i] = interval.Stretch(x, pointRounding)
		}
	}
	return v, err
}

// Moments returns E[quantity^k] for k = 1..order, indexed by quantity, then by
// k-1, then by reported state.
func (c *Checker) Moments(ctx context.Context, quantities []Quantity, order int) ([][][]Result, error) {
	if order < 1 || order > maxOrder {
		return nil, fmt.Errorf("the order is %d; it must be from 1 to %d, "+
			"since higher moments are too large to represent", order, maxOrder)
	}
	m, err := c.measurement(ctx, quantities, false)
	if err != nil {
		return nil, err
	}
	var questions []query.Question
	for _, q := range quantities {
		window := query.Window{Time: span.At(q.Time), Reward: span.All}
		question := query.Question{Kind: query.Moments, Order: order, Windows: []query.Window{window}}
		if q.Work != nil {
			question.Kind, question.Work = query.CompletionMoments, distribution.Named(*q.Work)
		} else if q.Normalized {
			question.Kind, question.TopRate = query.NormalizedMoments, m.top
		}
		questions = append(questions, question)
	}
	if err := m.reserveResults(len(quantities)*order, m.focus.width()); err != nil {
		return nil, err
	}
	return m.table(len(quantities), func(epsilon float64) ([]values, error) {
		rows, err := m.rows(questions, m.focus, epsilon)
		for k, row := range rows {
			q := quantities[k/order]
			if q.Average && !q.Normalized {
				divideByPower(row.Values, q.Time, k%order+1)
			}
		}
		return asValues(rows), err
	})
}

// divideByPower divides each value by a power of a time, which was rounded when it was read.
func divideByPower(values []interval.Interval, time float64, power int) {
	divisor := interval.Stretch(interval.Point(time), interval.Unit)
	for i := range values {
		for range power {
			values[i] = interval.Div(values[i], divisor)
		}
	}
}
