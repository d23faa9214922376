package ctmc

import (
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// joint returns Pr{X(t) has value 1, Y(t) ≤ r} at each point, to the allowed
// error over parts. Either bound may be infinite; an infinite time needs a goal
// that is absorbing. Above, for finite points only, asks for Y(t) > r.
func (t *task) joint(q chain.Question, points []numeric.Point, above bool, parts float64) ([]query.Row, error) {
	const noReward, noTime = 1, 2
	var groups [4][]int32
	horizon := 0.0
	for k, at := range points {
		group := 0
		if math.IsInf(at.Reward, 1) {
			group += noReward
		}
		if math.IsInf(at.Time, 1) {
			group += noTime
		}
		groups[group], horizon = append(groups[group], int32(k)), max(horizon, at.Time)
	}
	if chain.Largest(q.Value) == 0 {
		return query.Rows(solve.NewMoments(1, len(points), len(q.Focus))[0], byGraph), nil
	}
	q, cut := nearby(q, horizon)
	q, places := t.lump(q, 500*steps(q.Chain, horizon)).Distinct()
	rows, epsilon := make([]query.Row, len(points)), t.epsilon/parts
	for group, members := range groups {
		if len(members) == 0 {
			continue
		}
		var values [][]interval.Interval
		var method query.Method
		var err error
		switch points := chain.Pick(points, members); group {
		case noReward:
			var times []float64
			for _, at := range points {
				times = append(times, at.Time)
			}
			values, err = solve.Transient(t.job, q, times, false, epsilon)
			method = byUniformization
		case noTime:
			values, err = t.withinBudgets(q, points, epsilon)
			method = byClock
		case noReward + noTime:
			var ever []interval.Interval
			ever, err = solve.Reach(t.job, q.Chain, q.Reverse(false), chain.Full(q.Len()), q.Goal(), false, q.Focus, epsilon)
			values, method = slices.Repeat([][]interval.Interval{ever}, len(points)), byLinearSystem
		default:
			values, method, err = t.askBriefly(q, points, above, parts)
		}
		if err != nil {
			return nil, err
		}
		for k, i := range members {
			rows[i] = query.Row{Values: chain.Pick(values[k], places), Method: method}
			for s := 0; cut && s < len(places); s++ {
				rows[i].Values[s] = interval.Widen(rows[i].Values[s], unreached, unreached)
			}
		}
	}
	return rows, nil
}

func (t *task) cannot(what string) error {
	if t.chain.HasRandom() {
		return fmt.Errorf("the %s engine cannot handle %s; use Settings.Simulate", t.Engine.Name(), what)
	}
	return fmt.Errorf("the %s engine cannot handle %s; use Settings.Engine auto, discretization or Settings.Simulate", t.Engine.Name(), what)
}

func (t *task) withinBudgets(q chain.Question, points []numeric.Point, epsilon float64) ([][]interval.Interval, error) {
	if _, auto := t.Engine.(numeric.Auto); !auto {
		return nil, t.cannot("a reward bound without a time bound")
	}
	if q.HasRandom() {
		return nil, query.Decline("a reward bound without a time bound has no numerical method when impulses are random")
	}
	var budgets []unfold.Budget
	for _, at := range points {
		budgets = append(budgets, unfold.Budget{Reward: at.Reward, Strict: at.Strict})
	}
	return unfold.ReachWithin(t.job, q, budgets, epsilon)
}

func (t *task) askEngine(q chain.Question, points []numeric.Point, above bool, epsilon float64) ([][]interval.Interval, query.Method, error) {
	p := &numeric.Problem{
		Start: q.Start, To: q.To, Rate: q.Rate, RewardRate: q.Reward, Impulse: q.Impulse, RateError: q.Slack,
		Goal: q.Goal(), States: q.Focus, Points: points, Above: above,
	}
	method := query.Method{Engine: t.Engine.Name()}
	if q.HasRandom() {
		switch t.Engine.(type) {
		case numeric.Auto, numeric.Transform:
		default:
			return nil, method, fmt.Errorf("the %s engine cannot handle random impulses; use Settings.Engine transform or Settings.Simulate", method.Engine)
		}
		p.RandomImpulse = func(e int) (parts []numeric.Distribution) {
			for _, l := range q.Distribution(chain.ImpulseKind{Law: q.LawOf(int32(e))}) {
				parts = append(parts, numeric.Distribution(l))
			}
			return parts
		}
	}
	j := t.job
	solution, err := t.Engine.Solve(j.Context, p, numeric.Settings{
		Epsilon: epsilon, Threads: j.Threads, MaxMemory: j.MaxMemory, Progress: j.Progress, Log: j.Log, Warn: j.Warn,
	})
	if err != nil {
		return nil, method, err
	}
	if !fits(solution, p) {
		return nil, method, fmt.Errorf("the %s engine must return a kind of bound, and an interval around its value for each point and state", method.Engine)
	}
	if method.Bound = solution.Bound; solution.Engine != "" {
		method.Engine = solution.Engine
	}
	return solution.Values, method, nil
}

// fits checks the form of a solution, which may come from another module's engine.
func fits(s *numeric.Solution, p *numeric.Problem) bool {
	crooked := func(v interval.Interval) bool { return !(v.Lower <= v.Value && v.Value <= v.Upper) }
	return s != nil && slices.Contains([]numeric.Bound{numeric.Proved, numeric.Estimated, numeric.Statistical}, s.Bound) &&
		len(s.Values) == len(p.Points) && !slices.ContainsFunc(s.Values, func(row []interval.Interval) bool {
		return len(row) != len(p.States) || slices.ContainsFunc(row, crooked)
	})
}
