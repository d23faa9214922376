package ctmc

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// askEngine puts finite points to the engine. Its solution carries whatever kind of bound it claims.
func (t *task) askEngine(q chain.Question, points []numeric.Point, above bool) ([]query.Row, error) {
	name := t.Engine.Name()
	p := &numeric.Problem{
		Start: q.Start, To: q.To, Rate: q.Rate, RewardRate: q.Reward, Impulse: q.Impulse, RateError: q.Slack,
		Goal: q.Goal(), States: q.Focus, Points: points, Above: above,
	}
	if q.HasRandom() {
		if !t.Abilities.RandomImpulses {
			return nil, fmt.Errorf("the %s engine cannot handle random impulses; "+
				"use Settings.Engine transform or Settings.Simulate", name)
		}
		p.RandomImpulse = func(e int) (parts []numeric.Distribution) {
			for _, l := range q.Distribution(chain.ImpulseKind{Random: q.RandomOf(int32(e))}) {
				parts = append(parts, numeric.Distribution(l))
			}
			return parts
		}
	}
	j := t.job
	solution, err := t.Engine.Solve(j.Context, p, numeric.Settings{
		Epsilon: t.Epsilon, Threads: j.Threads, MaxMemory: j.MaxMemory, Progress: j.Progress, Log: j.Log, Warn: j.Warn,
	})
	if t.unlessStopped(err, fits(solution, p)) != nil {
		return nil, err
	}
	if !fits(solution, p) {
		return nil, fmt.Errorf("the %s engine must return a kind of bound, "+
			"and an interval around its value for each point and state", name)
	}
	rows := query.Rows(solution.Values, query.Method{Bound: solution.Bound, Engine: cmp.Or(solution.Engine, name)})
	for k, bound := range solution.Bounds {
		rows[k].Bound = bound
	}
	for k, engine := range solution.Engines {
		rows[k].Engine = cmp.Or(engine, name)
	}
	return rows, nil
}

// fits checks the form of a solution, which may come from another module's engine.
func fits(s *numeric.Solution, p *numeric.Problem) bool {
	unknown := func(b numeric.Bound) bool {
		return b != numeric.Proved && b != numeric.Estimated && b != numeric.Statistical
	}
	if s == nil || unknown(s.Bound) || slices.ContainsFunc(s.Bounds, unknown) || len(s.Values) != len(p.Points) {
		return false
	}
	if s.Bounds != nil && len(s.Bounds) != len(p.Points) || s.Engines != nil && len(s.Engines) != len(p.Points) {
		return false
	}
	crooked := func(v interval.Interval) bool { return !(v.Lower <= v.Value && v.Value <= v.Upper) }
	for _, row := range s.Values {
		if len(row) != len(p.States) || slices.ContainsFunc(row, crooked) {
			return false
		}
	}
	return true
}

// cannot is the error for a question that an engine neither takes nor leaves to the checker.
func (t *task) cannot(what string) error {
	remedy := "Settings.Engine auto, discretization or Settings.Simulate"
	if t.chain.HasRandom() {
		remedy = "Settings.Simulate"
	}
	return fmt.Errorf("the %s engine cannot handle %s; use %s", t.Engine.Name(), what, remedy)
}
