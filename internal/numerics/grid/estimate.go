package grid

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// leastLevel is the first level with two changes of the extrapolated value behind it.
const leastLevel = 3

// fixed runs at the given step, and judges the error by a run at half of it or,
// where that is allowed and the grids nest, at twice. The error is linear in the
// step, so it is twice or once the difference. That is doubled for safety.
func (p *plan) fixed() ([]interval.Interval, error) {
	own, other, factor := 0, 1, 4.0
	if 2*p.step*chain.Largest(p.exits) <= jumpsPerStep && p.horizon >= 4*fewestSteps*p.step {
		p.step, p.cell = 2*p.step, 2*p.cell
		own, other, factor = 1, 0, 2
	}
	if err := p.afford(1); err != nil {
		return nil, err
	}
	values, err := p.run(own)
	if err != nil {
		return nil, err
	}
	check, err := p.run(other)
	if err != nil {
		return nil, err
	}
	hidden, err := p.hidden(1)
	if err != nil {
		return nil, err
	}
	results := make([]interval.Interval, len(values))
	for i, value := range values {
		results[i] = interval.Around(value, factor*math.Abs(value-check[i])+hidden[i])
	}
	return results, nil
}

// extrapolate removes the error that is linear in the step (Richardson). What
// remains is judged by the last two changes, since one can be small by chance.
// Detail finer than the grid changes neither, so it never claims much less than
// the error asked for.
func (p *plan) extrapolate(epsilon float64) ([]interval.Interval, error) {
	// With 2, 0.5 and 0.5, up to one interval in 100 missed narrowly on random models.
	const ofLast, ofBefore, ofAsked = 3, 0.6, 0.9
	if err := p.afford(leastLevel); err != nil {
		return nil, err
	}
	var runs [][]float64
	hiddenBefore := math.Inf(1)
	for level := 0; ; level++ {
		values, err := p.run(level)
		if err != nil {
			return nil, err
		}
		runs = append(runs, values)
		if level < leastLevel {
			continue
		}
		hidden, err := p.hidden(level)
		if err != nil {
			return nil, err
		}
		results := make([]interval.Interval, len(values))
		for i := range results {
			at := func(back int) float64 { return 2*runs[level-back][i] - runs[level-back-1][i] }
			last, before := math.Abs(at(0)-at(1)), math.Abs(at(1)-at(2))
			results[i] = interval.Around(at(0), max(ofLast*last, ofBefore*before, ofAsked*epsilon)+hidden[i])
		}
		worst := interval.Worst(results)
		p.job.Logf("%s: step %.4g, estimated error %.2g", task, math.Ldexp(p.step, -level), worst)

		// What stays hidden while the cells halve will do so until they resolve it.
		stuck := chain.Largest(hidden) > max(epsilon, 0.9*hiddenBefore) && !p.affordable(p.resolvingLevel())
		hiddenBefore = chain.Largest(hidden)
		if worst <= 0.99*epsilon || stuck || !p.affordable(level+1) {
			return results, nil
		}
	}
}

// affordable reports whether refinement may go on to a level by itself.
func (p *plan) affordable(level int) bool {
	runs := 1.0
	if level < p.resolvingLevel() {
		runs += 2 // for the band
	}
	return runs*p.seconds(level) <= cost.Patient && p.bytes(level) <= p.job.Memory()
}

// resolvingLevel is the first at which a few cells span the narrowest
// feature of the distribution. A path that waits in the goal for the window to
// open makes one too, as wide as what it earns.
func (p *plan) resolvingLevel() int {
	const (
		cellsPerGrain = 4
		deepest       = 60 // beyond all reach
	)
	base := p.RewardOf(0)
	if !p.Reward.FromZero() {
		base = 0
	}
	grain := p.RewardGrain(min(1/chain.Largest(p.exits), p.horizon), base) / cellsPerGrain
	if !p.lines.spills || p.cell <= grain {
		return 0
	}
	return int(min(math.Ceil(math.Log2(p.cell/grain)), deepest))
}

// hidden estimates the chance that lies so close to an end of the reward window
// that the cells cannot tell on which side, as when two rates nearly agree. The
// chance of a band around the ends halves with the band, all but that part.
func (p *plan) hidden(level int) ([]float64, error) {
	hidden := make([]float64, len(p.Focus))
	if level >= p.resolvingLevel() {
		return hidden, nil
	}
	wide, err := p.band(level - 1)
	if err != nil {
		return nil, err
	}
	narrow, err := p.band(level)
	if err != nil {
		return nil, err
	}
	for i := range hidden {
		hidden[i] = math.Abs(2*narrow[i] - wide[i])
	}
	return hidden, nil
}

// band returns by how much the result changes when the ends of the reward window move a few cells in and out.
func (p *plan) band(level int) ([]float64, error) {
	if p.bands[level] != nil {
		return p.bands[level], nil
	}
	shift := margin * math.Ldexp(p.cell, -level)
	outer, err := p.runWidened(level, shift)
	if err != nil {
		return nil, err
	}
	inner, err := p.runWidened(level, -shift)
	if err != nil {
		return nil, err
	}
	for i := range outer {
		outer[i] -= inner[i]
	}
	p.bands[level] = outer
	return outer, nil
}

// runWidened makes a run with each end of the reward window moved outward.
func (p *plan) runWidened(level int, by float64) ([]float64, error) {
	moved := *p
	moved.Reward.High += by
	if p.Reward.Low > 0 {
		moved.Reward.Low = max(p.Reward.Low-by, 0)
	}
	if moved.Reward.High < moved.Reward.Low {
		return make([]float64, len(p.Focus)), nil
	}
	moved.top = topOf(moved.Reward)
	moved.lines = newLines(&moved)
	return moved.run(level)
}
