// Package grid solves until formulas with any time and reward intervals by
// discretization, after Tijms and Veldman and section 6.1 of Cloth et al. (2005),
// run backwards. Its errors are estimated, not proved.
//
// In a step of length d a path stays put or makes one jump at the end. The
// reward axis is held in two layers. While a path keeps its first reward rate
// its reward is known exactly, and it is followed on a line. After that its
// reward has a density, and it is followed in cells.
package grid

import (
	"fmt"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
)

// A Problem asks for the chance of being in Goal at a time in Time with reward
// in Reward, having been in Stay until then. States outside Stay must be
// absorbing and earn nothing, and impulses must be fixed.
type Problem struct {
	*chain.Chain
	Stay, Goal   chain.Set
	Focus        []int32
	Time, Reward span.Span
}

// A plan is a Problem with a finite horizon and a coarsest grid.
type plan struct {
	Problem
	job   *job.Job
	exits []float64
	lines *lines
	// top is the reward above which nothing changes.
	top, horizon float64
	// step and cell are the sizes in time and in reward.
	step, cell float64
	// At the horizon a state is worth inside if the reward is in the window,
	// and below if it has yet to get there.
	inside, below []float64
}

const task = "discretization"

// Solve halves the step and extrapolates until the estimated error is at most
// epsilon, or further halving is out of reach. A positive step fixes the step.
func Solve(j *job.Job, problem Problem, step, epsilon float64) ([]interval.Interval, error) {
	p, err := newPlan(j, problem, step)
	if err != nil {
		return nil, err
	}
	unsettled := make([]float64, len(p.Focus))
	if math.IsInf(p.horizon, 1) {
		if unsettled, err = p.findHorizon(epsilon / 4); err != nil {
			return nil, err
		}
	}
	var results []interval.Interval
	if step > 0 {
		results, err = p.fixed()
	} else {
		results, err = p.extrapolate(epsilon - min(chain.Largest(unsettled), epsilon/2))
	}
	for i, a := range results {
		results[i] = interval.Clamp(interval.Widen(a, unsettled[i]+1e-12, unsettled[i]+1e-12), 0, 1)
	}
	return results, err
}

func newPlan(j *job.Job, problem Problem, step float64) (*plan, error) {
	p := &plan{Problem: problem, job: j, top: problem.Reward.High, horizon: problem.Time.High, step: step}
	p.inside, p.below, p.exits = p.Goal.Indicator(), make([]float64, p.Len()), make([]float64, p.Len())
	for s := range p.exits {
		p.exits[s] = p.Exit(int32(s))
	}
	fastest, richest := chain.Largest(p.exits), chain.Largest(p.Rewards.Reward)
	if step*fastest > 1 {
		return nil, fmt.Errorf("the discretization step %g is too large: a state is left at rate %g, so Discretization.Step must be at most %.4g", step, fastest, 0.9995/fastest)
	}
	if math.IsInf(p.top, 1) {
		p.top = p.Reward.Low
	}
	if step == 0 {
		p.step = min(0.5/fastest, p.horizon/16)
		if p.top > 0 {
			p.step = min(p.step, p.top/(4*richest))
		}
		if !(p.step > 0 && p.step < math.Inf(1)) {
			p.step = 1
		}
	}
	p.cell = p.top / 32
	if spread := richest * p.step; step == 0 && spread > 0 {
		p.cell = min(p.cell, 2*spread)
	} else if spread > 0 {
		p.cell = min(p.cell, spread)
	}
	if p.cell == 0 {
		p.cell = max(richest*p.step, 1e-300)
	}
	p.align()
	p.lines = newLines(p)
	return p, nil
}

// align makes every impulse a whole number of cells, if that costs little.
func (p *plan) align() {
	if size := exact.Pitch(p.Impulse, p.cell/8); size > 0 {
		p.cell = size / math.Ceil(size/p.cell)
	}
}

// findHorizon replaces an infinite horizon by one at which it hardly matters
// what the undecided paths are worth. It returns how much it still matters.
func (p *plan) findHorizon(negligible float64) ([]float64, error) {
	reverse, all := p.Reverse(false), chain.Identity(p.Len())
	ever, err := solve.Reach(p.job, p.Chain, reverse, p.Stay, p.Goal, false, all, negligible/100)
	if err != nil {
		return nil, err
	}
	able := reverse.CanReach(chain.SetOf(p.Len(), p.Earns), p.Stay)
	hope := func(share float64) {
		for s := range all {
			if p.inside[s] = ever[s].Value; !p.Goal[s] && !math.IsInf(p.Reward.High, 1) {
				p.inside[s] *= share
			}
			if able[s] {
				p.below[s] = share * ever[s].Value
			}
		}
	}
	for span := 16 * p.step; ; span *= 1.5 {
		p.horizon = p.Time.Low + span
		if err := p.afford(0); err != nil {
			return nil, err
		}
		var ends [2][]float64
		for share := range ends {
			hope(float64(share))
			if ends[share], err = p.run(0); err != nil {
				return nil, err
			}
		}
		for i, least := range ends[0] {
			ends[1][i] -= least
		}
		if chain.Largest(ends[1]) <= negligible || p.seconds(3) > patience {
			hope(0.5)
			p.job.Logf("%s: horizon cut at %.4g", task, p.horizon)
			return ends[1], nil
		}
	}
}

// patience is the longest run, in seconds, that refinement starts by itself.
const patience = 60

func (p *plan) cells(level int) float64 {
	if !p.lines.spills {
		return 0
	}
	return math.Ceil(math.Ldexp(p.top/p.cell, level)) + 2*margin + 2
}

func (p *plan) bytes(level int) float64 { return 32 * float64(p.Len()) * (p.cells(level) + 16) }

func (p *plan) seconds(level int) float64 {
	entries := float64(2*len(p.To) + 3*p.Len())
	step := 6*float64(len(p.lines.moves)+len(p.lines.lines)) + entries*(p.cells(level)*0.06+3)
	return math.Ldexp(p.horizon/p.step, level) * step * 1e-9
}

func (p *plan) afford(level int) error {
	const remedy = "use a larger Discretization.Step or Settings.Epsilon, or Settings.Simulate"
	if err := p.job.Reserve(p.bytes(level), task, remedy); err != nil {
		return err
	}
	return p.job.Forecast(p.seconds(level), task, remedy)
}

// fixed runs at the given step, and judges the error by a run at half of it or,
// where that is allowed and the grids nest, at twice.
func (p *plan) fixed() ([]interval.Interval, error) {
	other, factor := 1, 4.0
	if 4*p.step*chain.Largest(p.exits) <= 1 && p.horizon >= 64*p.step {
		p.step, p.cell, other, factor = 2*p.step, 2*p.cell, 0, 2
	}
	if err := p.afford(1); err != nil {
		return nil, err
	}
	values, err := p.run(1 - other)
	if err != nil {
		return nil, err
	}
	check, err := p.run(other)
	if err != nil {
		return nil, err
	}
	results := make([]interval.Interval, len(values))
	for i, value := range values {
		results[i] = interval.Around(value, factor*math.Abs(value-check[i]))
	}
	return results, nil
}

// extrapolate removes the error that is linear in the step (Richardson). What
// remains is judged by the last two changes, since one can be small by chance.
// Detail finer than the grid changes neither, so it never claims less than half
// of the error asked for.
func (p *plan) extrapolate(epsilon float64) ([]interval.Interval, error) {
	const least = 3 // the first level with two changes behind it
	if err := p.afford(least); err != nil {
		return nil, err
	}
	var runs [][]float64
	for level := 0; ; level++ {
		values, err := p.run(level)
		if err != nil {
			return nil, err
		}
		if runs = append(runs, values); level < least {
			continue
		}
		results := make([]interval.Interval, len(values))
		for i := range results {
			at := func(back int) float64 { return 2*runs[level-back][i] - runs[level-back-1][i] }
			results[i] = interval.Around(at(0), max(2*math.Abs(at(0)-at(1)), math.Abs(at(1)-at(2))/2, epsilon/2))
		}
		worst := interval.Worst(results)
		p.job.Logf("%s: step %.4g, estimated error %.2g", task, math.Ldexp(p.step, -level), worst)
		if worst <= 0.99*epsilon || p.seconds(level+1) > patience || p.bytes(level+1) > p.job.Memory() {
			return results, nil
		}
	}
}

// A step goes back from the time to to the time from. The window in time is
// either open or shut throughout.
type step struct {
	from, to float64
	open     bool
}

// run makes one pass, with the step and cell halved level times.
func (p *plan) run(level int) ([]float64, error) {
	c := newCells(p, level)
	defer c.team.Close()
	x, next := p.lines.atHorizon(), make([]float64, len(p.lines.lines))
	for _, phase := range []step{{p.Time.Low, p.horizon, true}, {0, p.Time.Low, false}} {
		if !phase.open && (p.Time.Low > 0 || p.Time.LowOpen) {
			// Arriving early in a goal that may not be waited in is a failure.
			c.shut()
			p.lines.shut(x)
		}
		length := phase.to - phase.from
		steps := int(math.Ceil(length/p.step*(1-1e-12))) << level
		for n := steps; n > 0; n-- {
			s := step{phase.from + length*float64(n-1)/float64(steps), phase.from + length*float64(n)/float64(steps), phase.open}
			if n == steps {
				s.to = phase.to
			}
			if n%16 == 0 {
				if err := p.job.Step(task, 1-s.to/p.horizon); err != nil {
					return nil, err
				}
			}
			p.lines.step(next, x, c, s)
			c.step(s)
			x, next = next, x
		}
	}
	return chain.Pick(x, p.lines.focus), nil
}
