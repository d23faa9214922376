package numeric

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
)

// A method answers a task. Its Epsilon is still the user's, which may be 0.
type method func(t *joint.Task) (*Solution, error)

// solveWith checks the problem, answers the points at time 0, and passes the rest on.
func solveWith(ctx context.Context, p *Problem, s Settings, run method) (*Solution, error) {
	if p == nil {
		return nil, errors.New("there is no problem to solve")
	}
	if err := checkParameter("Settings.Epsilon", s.Epsilon); err != nil {
		return nil, err
	}
	c, err := p.chain()
	if err != nil {
		return nil, err
	}
	q, places := chain.Question{Chain: withoutZeroRates(c), Value: chain.Set(p.Goal).Indicator(), Focus: p.States}.Distinct()
	j := &job.Job{Context: ctx, Threads: s.Threads, MaxMemory: s.MaxMemory, Progress: s.Progress, Log: s.Log, Warn: s.Warn}
	t := &joint.Task{Job: j, Question: q, Above: p.Above, Epsilon: s.Epsilon}
	for _, at := range p.Points {
		if at.Time > 0 {
			t.Points = append(t.Points, joint.Point(at))
		}
	}
	solution := &Solution{Bound: Proved}
	if len(t.Points) > 0 && len(places) > 0 {
		if solution, err = run(t); err != nil {
			return nil, err
		}
	}
	whole := &Solution{Values: make([][]Interval, len(p.Points)), Bound: solution.Bound, Engine: solution.Engine}
	solved := 0
	for k, at := range p.Points {
		whole.Values[k] = make([]Interval, len(places))
		for i, place := range places {
			if at.Time > 0 {
				whole.Values[k][i] = interval.Clamp(solution.Values[solved][place], 0, 1)
			} else if (at.Reward > 0 || !at.Strict) != p.Above {
				whole.Values[k][i] = interval.Point(q.Value[q.Focus[place]])
			}
		}
		bound, engine := Proved, solution.Engine
		if at.Time > 0 && len(places) > 0 {
			bound, engine = solution.methodAt(solved)
			solved++
		}
		whole.Bounds, whole.Engines = append(whole.Bounds, bound), append(whole.Engines, engine)
	}
	return whole, nil
}

// methodAt returns the kind of bound and the engine of one point.
func (s *Solution) methodAt(point int) (Bound, string) {
	if s.Bounds == nil {
		return s.Bound, s.Engine
	}
	return s.Bounds[point], s.Engines[point]
}

// checkParameter refuses a tolerance, step or threshold that has no meaning.
func checkParameter(name string, x float64) error {
	if !(x >= 0) || math.IsInf(x, 1) {
		return fmt.Errorf("%s is %v; it must be finite and not negative", name, x)
	}
	return nil
}

func (p *Problem) chain() (*chain.Chain, error) {
	n, m := len(p.Start)-1, len(p.To)
	outside := func(s int32) bool { return s < 0 || int(s) >= n }
	bad := func(x float64) bool { return !(x >= 0) || math.IsInf(x, 1) }
	switch {
	case n < 1 || p.Start[0] != 0 || int(p.Start[n]) != m || !slices.IsSorted(p.Start) || len(p.Rate) != m || len(p.Goal) != n,
		p.RewardRate != nil && len(p.RewardRate) != n, p.Impulse != nil && len(p.Impulse) != m:
		return nil, errors.New("the lengths of the problem's slices do not fit together")
	case slices.ContainsFunc(p.To, outside) || slices.ContainsFunc(p.States, outside):
		return nil, errors.New("the problem names a state that does not exist")
	case slices.ContainsFunc(p.Rate, bad) || slices.ContainsFunc(p.RewardRate, bad) || slices.ContainsFunc(p.Impulse, bad),
		slices.ContainsFunc(p.Points, func(at Point) bool { return bad(at.Time) || bad(at.Reward) }):
		return nil, errors.New("rates, rewards, times and bounds must be finite and not negative")
	}
	c := &chain.Chain{Start: p.Start, To: p.To, Rate: p.Rate, Slack: p.RateError}
	c.Reward, c.Impulse = p.RewardRate, p.Impulse
	if p.RandomImpulse == nil {
		return c, nil
	}
	var table distribution.Table
	c.Random = make([]int32, m)
	for e := range c.Random {
		var sum distribution.Sum
		for _, d := range p.RandomImpulse(e) {
			if err := distribution.Named(d).Check(); err != nil {
				return nil, err
			}
			sum = append(sum, distribution.Named(d))
		}
		c.Random[e] = table.Number(sum)
	}
	c.Randoms = table.Sums()
	return c, nil
}

// withoutZeroRates drops the transitions that never happen, since the engines reason on the graph.
func withoutZeroRates(c *chain.Chain) *chain.Chain {
	if !slices.Contains(c.Rate, 0) {
		return c
	}
	b := chain.NewBuilder(c, c.Len(), len(c.To))
	for s := range int32(c.Len()) {
		b.State(c.RewardOf(s))
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			b.Transition(c.To[e], c.Rate[e], c.KindOf(e))
		}
	}
	return b.Chain()
}
