package ctmc

import (
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// steady is the S operator.
func (t *task) steady() ([]query.Row, error) {
	goal, err := t.where(t.Goal)
	if err != nil {
		return nil, err
	}
	row, err := t.longRun(goal.Indicator())
	if err != nil {
		return nil, err
	}
	if row.Values = clamped(row.Values); t.exacting() {
		t.settle(&row, t.recurrently(goal), t.recurrently(goal.Not()))
	}
	return []query.Row{row}, nil
}

func (t *task) longRun(values []float64) (query.Row, error) {
	q := t.lump(chain.Question{Chain: t.plain(), Value: values, Focus: t.Focus}, systemPasses)
	found, err := solve.LongRun(t.job, q, t.epsilon)
	return query.Row{Values: found, Method: byLinearSystem}, err
}

// recurrently returns the states that can reach a member of the set in a bottom component.
func (t *task) recurrently(set chain.Set) chain.Set {
	cs := t.chain.Components()
	return t.canReach(chain.SetOf(len(set), func(s int32) bool { return set[s] && cs.Bottom[cs.Of[s]] }), nil)
}

// expectation is the R operator. An impulse counts as its mean times its rate.
func (t *task) expectation() ([]query.Row, error) {
	values := t.chain.Earnings()
	if t.Kind == query.Instant {
		clear(values)
		copy(values, t.chain.Reward)
	}
	if math.IsInf(chain.Largest(values), 1) {
		return nil, errors.New("the expected reward per unit of time is too large to represent; use larger units")
	}
	paid := chain.SetOf(len(values), func(s int32) bool { return values[s] > 0 })
	var rows []query.Row
	var positive func() chain.Set
	var err error
	switch t.Kind {
	case query.LongRunRate:
		rows = make([]query.Row, 1)
		rows[0], err = t.longRun(values)
		positive = func() chain.Set { return t.recurrently(paid) }
	case query.Total:
		rows = []query.Row{{Method: byLinearSystem}}
		rows[0].Values, err = solve.EarnedEver(t.job, t.chain, t.reverse(), values, t.Focus, t.epsilon)
		positive = func() chain.Set { return t.canReach(paid, nil) }
	case query.UntilGoal:
		var goal chain.Set
		if goal, err = t.where(t.Goal); err != nil {
			return nil, err
		}
		rows = []query.Row{{Method: byLinearSystem}}
		rows[0].Values, err = solve.EarnedUntil(t.job, t.chain, t.reverse(), values, goal, t.Focus, t.epsilon)
		positive = func() chain.Set { return t.canReach(paid.Minus(goal).Or(t.canReach(goal, nil).Not()), goal.Not()) }
	default:
		var found [][]interval.Interval
		q := chain.Question{Chain: t.plain(), Value: values, Focus: t.Focus}.Cut(nil)
		found, err = t.transient(q, t.Times(), t.Kind == query.Cumulative, t.epsilon)
		rows, positive = query.Rows(found, byUniformization), func() chain.Set { return t.canReach(paid, nil) }
	}
	if err != nil {
		return nil, err
	}
	relative := 0.0 // the error of the earnings
	if t.Kind != query.Instant && t.chain.HasImpulses() {
		if relative = 2 * t.chain.Delta(); t.chain.HasRandom() {
			relative += 2 * law.MomentError
		}
	}
	var earning chain.Set
	if t.exacting() {
		earning = positive()
	}
	for k := range rows {
		for i, v := range rows[k].Values {
			rows[k].Values[i] = interval.Stretch(v, relative)
		}
		if t.Windows[k].Time.High > 0 {
			t.settle(&rows[k], earning, nil)
		}
	}
	return rows, nil
}

// moments finds those of the accumulated reward.
func (t *task) moments() ([]query.Row, error) {
	times, top := t.Times(), chain.Largest(t.chain.Reward)
	q := chain.Question{Chain: t.chain, Value: slices.Repeat([]float64{1}, t.chain.Len()), Focus: t.Focus}.Cut(nil)
	q = t.lump(q, float64(t.Order)*steps(q.Chain, chain.Largest(times)))
	var table solve.Moments
	var err error
	estimated := make([]bool, len(times))
	if t.Kind == query.Moments {
		table, err = solve.RewardMoments(t.job, q.Chain, q.Focus, times, t.Order)
	} else {
		table, estimated, err = solve.NormalizedMoments(t.job, q.Chain, q.Focus, times, t.Order, top, t.epsilon)
	}
	var rows []query.Row
	for k := range table {
		method := byUniformization
		if estimated[k] {
			method = query.Method{Bound: numeric.Estimated, Engine: "stationarity"}
		}
		rows = append(rows, query.Rows(table[k], method)...)
	}
	return rows, err
}
