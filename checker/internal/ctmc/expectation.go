package ctmc

import (
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
	"github.com/csrlcheck/csrlcheck/internal/numerics/moments"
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
	row.Values = clamped(row.Values)
	if t.exacting() {
		t.makeExact(&row, t.recurrently(goal), t.recurrently(goal.Not()))
	}
	return []query.Row{row}, nil
}

func (t *task) longRun(values []float64) (query.Row, error) {
	q := t.lump(chain.Question{Chain: t.plain(), Value: values, Focus: t.Focus}, cost.PassesOfSystem)
	found, err := linear.LongRun(t.job, q, t.epsilon)
	return query.Row{Values: found, Method: byLinearSystem}, err
}

// recurrently returns the states that can reach a member of the set in a bottom component.
func (t *task) recurrently(set chain.Set) chain.Set {
	cs := t.chain.Components()
	return t.canReach(chain.SetOf(len(set), func(s int32) bool { return set[s] && cs.Bottom[cs.Of[s]] }), nil)
}

// checkEarnings refuses earnings beyond the range of numbers. An impulse counts as
// its mean times its rate, and that product must keep its digits.
func checkEarnings(earnings *mrm.Earnings) error {
	if earnings.Least < safe.LeastRate {
		return errors.New("an impulse times its rate is too small to represent; use smaller units of reward")
	}
	if math.IsInf(chain.Largest(earnings.Values), 1) {
		return errors.New("the expected reward per unit of time is too large to represent; use larger units")
	}
	return nil
}

// earningsError bounds the relative error of the earnings.
func earningsError(c *chain.Chain, flows mrm.Flows) float64 {
	switch {
	case flows.Random:
		return 2 * (c.Delta() + distribution.MomentError)
	case flows != mrm.NoFlows:
		return 2 * c.Delta()
	}
	return 0
}

// earnings returns the expected reward per unit of time in each state, as the question counts it.
func (t *task) earnings() (*mrm.Earnings, error) {
	if t.Kind != query.Instant {
		return t.Model.Earnings(t.job, t.Reward)
	}
	c, err := t.Model.RewardRates(t.job, t.Reward)
	if err != nil {
		return nil, err
	}
	return mrm.EarningsOf(c.With(chain.Rewards{Reward: c.Reward})), nil
}

// expectation is the R operator.
func (t *task) expectation() ([]query.Row, error) {
	earnings, err := t.earnings()
	if err == nil {
		err = checkEarnings(earnings)
	}
	if err != nil {
		return nil, err
	}
	values := earnings.Values
	rows, positive, err := t.expect(values)
	if err != nil {
		return nil, err
	}
	var earning chain.Set
	if t.exacting() {
		earning = positive(chain.SetOf(len(values), func(s int32) bool { return values[s] > 0 }))
	}
	relative := earningsError(t.chain, earnings.Flows)
	for k := range rows {
		for i, v := range rows[k].Values {
			rows[k].Values[i] = interval.Stretch(v, relative)
		}
		if t.Windows[k].Time.High > 0 {
			t.makeExact(&rows[k], earning, nil)
		}
	}
	return rows, nil
}

// expect solves for the given earnings. It also returns a function that, from the
// states that are paid, finds those whose result is positive.
func (t *task) expect(earnings []float64) (rows []query.Row, positive func(paid chain.Set) chain.Set, err error) {
	rows = []query.Row{{Method: byLinearSystem}}
	positive = func(paid chain.Set) chain.Set { return t.canReach(paid, nil) }
	switch t.Kind {
	case query.LongRunRate:
		rows[0], err = t.longRun(earnings)
		positive = t.recurrently
	case query.Total:
		rows[0].Values, err = linear.EarnedEver(t.job, t.chain, t.reacher, earnings, t.Focus, t.epsilon)
	case query.UntilGoal:
		var goal chain.Set
		if goal, err = t.where(t.Goal); err != nil {
			return nil, nil, err
		}
		rows[0].Values, err = linear.EarnedUntil(t.job, t.chain, t.reacher, earnings, goal, t.Focus, t.epsilon)
		positive = func(paid chain.Set) chain.Set {
			prob0 := t.canReach(goal, nil).Not() // these make the result infinite
			return t.canReach(paid.Minus(goal).Or(prob0), goal.Not())
		}
	default:
		var found [][]interval.Interval
		q := chain.Question{Chain: t.plain(), Value: earnings, Focus: t.Focus}.Cut(nil)
		found, err = t.transient(q, t.Times(), t.Kind == query.Cumulative)
		rows = query.Rows(found, byUniformization)
	}
	return rows, positive, err
}

// moments finds those of the accumulated reward.
func (t *task) moments() ([]query.Row, error) {
	times := t.Times()
	q := chain.Question{Chain: t.chain, Value: slices.Repeat([]float64{1}, t.chain.Len()), Focus: t.Focus}.Cut(nil)
	q = t.lump(q, float64(t.Order)*steps(q.Chain, chain.Largest(times)))
	var table moments.Table
	var err error
	estimated := make([]bool, len(times))
	if t.Kind == query.Moments {
		table, err = moments.OfReward(t.job, q.Chain, q.Focus, times, t.Order, t.epsilon)
	} else {
		table, estimated, err = moments.Normalized(t.job, q.Chain, q.Focus, times, t.Order, t.TopRate, t.epsilon)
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
