package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/numerics/grid"
	"github.com/csrlcheck/csrlcheck/numeric"
)

var byGrid = query.Method{Bound: numeric.Estimated, Engine: numeric.Discretization{}.Name()}

// discretize solves any windows, with an estimated error.
func (u *until) discretize(windows []query.Window) ([]query.Row, error) {
	if !u.Abilities.Delegates && !u.Abilities.Grid {
		return nil, u.cannot("these time and reward intervals")
	}
	if u.chain.HasRandom() {
		return nil, query.DeclineWindows("these time and reward intervals have no numerical method when impulses are random")
	}
	q := &reduced{Question: u.lump(u.waiting().Question, math.Inf(1))}
	stay, goal := q.having(outside, inside), q.having(final, inside)
	rewards := q.Rewards
	rewards.Reward = slices.Clone(q.Reward)
	for s := range rewards.Reward {
		if !stay[s] {
			rewards.Reward[s] = 0
		}
	}
	u.job.Logf("discretization: these intervals reduce to no question with a proved bound")
	problem := grid.Until{Chain: q.With(rewards), Stay: stay, Goal: goal, Focus: q.Focus}
	var rows []query.Row
	for _, w := range windows {
		problem.Time, problem.Reward = w.Time, w.Reward
		values, err := grid.Solve(u.job, problem, u.Abilities.GridStep, u.Aim(numeric.Estimated))
		if u.unlessStopped(err, values != nil) != nil {
			return nil, err
		}
		rows = append(rows, query.Row{Values: values, Method: byGrid})
	}
	return rows, nil
}
