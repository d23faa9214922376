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
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
)

// An Until asks for the chance of being in Goal at a time in Time with reward
// in Reward, having been in Stay until then. States outside Stay must be
// absorbing and earn nothing, and impulses must be fixed.
type Until struct {
	*chain.Chain
	Stay, Goal   chain.Set
	Focus        []int32
	Time, Reward span.Span
}

// A plan is an Until with a finite horizon and a coarsest grid.
type plan struct {
	Until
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
	// bands remembers the results of band.
	bands map[int][]float64
}

const task = "discretization"

// rounding is the allowance for that of a run, whose steps are convex combinations.
const rounding = 1e-12

// The coarsest grid. Extrapolation halves it at least three times.
const (
	jumpsPerStep   = 0.5 // in the fastest state
	fewestSteps    = 16  // to the horizon
	stepsToBound   = 4   // for the richest state to earn the reward bound
	fewestCells    = 32
	stepsPerCell   = 2 // of the richest state's earnings
	finestImpulses = 8 // a cell may shrink by this factor to fit the impulses
)

// Solve halves the step and extrapolates until the estimated error is at most
// epsilon, or further halving is out of reach. A positive step fixes the step.
func Solve(j *job.Job, problem Until, step, epsilon float64) ([]interval.Interval, error) {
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
		slack := unsettled[i] + rounding
		results[i] = interval.Clamp(interval.Widen(a, slack, slack), 0, 1)
	}
	return results, err
}

func newPlan(j *job.Job, problem Until, step float64) (*plan, error) {
	p := &plan{Until: problem, job: j, horizon: problem.Time.High, step: step, bands: map[int][]float64{}}
	p.inside, p.below, p.exits = p.Goal.Indicator(), make([]float64, p.Len()), make([]float64, p.Len())
	for s := range p.exits {
		p.exits[s] = p.Exit(int32(s))
	}
	fastest, richest := chain.Largest(p.exits), chain.Largest(p.Rewards.Reward)
	if step*fastest > 1 {
		return nil, fmt.Errorf("the discretization step %g is too large: a state is left at rate %g, "+
			"so Discretization.Step must be at most %.4g", step, fastest, 0.9995/fastest) // never rounded up
	}
	p.top = topOf(p.Reward)
	if step == 0 {
		p.step = min(jumpsPerStep/fastest, p.horizon/fewestSteps)
		if p.top > 0 {
			p.step = min(p.step, p.top/(stepsToBound*richest))
		}
		if !(p.step > 0 && p.step < math.Inf(1)) {
			p.step = 1
		}
	}
	p.cell = p.top / fewestCells
	widest := richest * p.step
	if step == 0 {
		widest *= stepsPerCell
	}
	if widest > 0 {
		p.cell = min(p.cell, widest)
	}
	if p.cell == 0 {
		p.cell = max(richest*p.step, safe.Underflow)
	}
	p.align()
	p.lines = newLines(p)
	return p, nil
}

// topOf returns the last finite end of a window.
func topOf(window span.Span) float64 {
	if window.Endless() {
		return window.Low
	}
	return window.High
}

// align makes every impulse a whole number of cells, if that costs little.
func (p *plan) align() {
	size := exact.LatticeSpan(p.Impulse, p.cell/finestImpulses)
	if size > 0 {
		p.cell = size / math.Ceil(size/p.cell)
	}
}

// findHorizon replaces an infinite horizon by one at which it hardly matters
// what the undecided paths are worth. It returns how much it still matters.
func (p *plan) findHorizon(negligible float64) ([]float64, error) {
	reverse, all := p.Reverse(false), chain.Identity(p.Len())
	ever, err := linear.Reach(p.job, p.Chain, reverse, p.Stay, p.Goal, false, all, negligible/100)
	if err != nil {
		return nil, err
	}
	able := reverse.CanReach(chain.SetOf(p.Len(), p.Earns), p.Stay)
	hope := func(share float64) {
		for s := range all {
			p.inside[s] = ever[s].Value
			if !p.Goal[s] && !math.IsInf(p.Reward.High, 1) {
				p.inside[s] *= share
			}
			if able[s] {
				p.below[s] = share * ever[s].Value
			}
		}
	}
	for length := fewestSteps * p.step; ; length *= 1.5 {
		p.horizon = p.Time.Low + length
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
		if chain.Largest(ends[1]) <= negligible || p.seconds(leastLevel) > cost.Patient {
			hope(0.5)
			p.job.Logf("%s: horizon cut at %.4g", task, p.horizon)
			return ends[1], nil
		}
	}
}

func (p *plan) cells(level int) float64 {
	if !p.lines.spills {
		return 0
	}
	return math.Ceil(math.Ldexp(p.top/p.cell, level)) + 2*margin + 2
}

// bytes counts two slabs, each with a padded row of twice the cells for every state.
func (p *plan) bytes(level int) float64 { return 32 * float64(p.Len()) * (p.cells(level) + 16) }

// seconds predicts the time of a run.
func (p *plan) seconds(level int) float64 {
	entries := float64(2*len(p.To) + 3*p.Len())
	step := cost.GridMove*float64(len(p.lines.moves)+len(p.lines.lines)) + entries*(cost.GridCell*p.cells(level)+cost.GridEntry)
	return math.Ldexp(p.horizon/p.step, level) * step
}

func (p *plan) afford(level int) error {
	const remedy = "use a larger Discretization.Step or Settings.Epsilon, or Settings.Simulate"
	if err := p.job.Reserve(p.bytes(level), task, remedy); err != nil {
		return err
	}
	return p.job.Forecast(p.seconds(level), task, remedy)
}

// A step goes back from the time to to the time from. The window in time is
// either open or shut throughout.
type step struct {
	from, to float64
	open     bool
}

// run makes one pass, with the step and cell halved level times.
func (p *plan) run(level int) ([]float64, error) {
	p.job.Spend(p.seconds(level))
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
		after := func(n int) float64 { return phase.from + length*float64(n)/float64(steps) }
		for n := steps; n > 0; n-- {
			s := step{after(n - 1), after(n), phase.open}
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
