package grid

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// margin is the number of cells below reward 0.
const margin = 3

// snap is the part of a cell within which a position counts as whole, so that rounding splits no mass.
const snap = 1e-9

// cells hold each state's value averaged over ranges of reward. A state's cells
// slide along with the reward it earns, so that staying put blurs nothing; only
// a jump splits mass between two neighbours.
type cells struct {
	*plan
	size          float64
	width, stride int
	now, next     []float64
	// position is how far each state's cells have slid at the end of the step.
	position []float64
	current  step
	team     *job.Team
	part     func(int)
}

func newCells(p *plan, level int) *cells {
	c := &cells{plan: p, size: math.Ldexp(p.cell, -level), width: kernel.Padded(int(p.cells(level)))}
	c.team = p.job.Team(float64(c.width*(len(p.To)+p.Len())) * cost.GridCell * 2) // a move reads two cells
	if c.width == 0 {
		return c
	}
	c.stride = kernel.Lanes + 2*c.width + kernel.Lanes
	c.now, c.next = make([]float64, c.stride*p.Len()), make([]float64, c.stride*p.Len())
	c.position = make([]float64, p.Len())
	for s := range int32(p.Len()) {
		row, phase := c.row(c.now, s), c.phase(s, p.horizon)
		for k := range row {
			below, inside := c.shares(k, phase)
			row[k] = inside*p.inside[s] + below*p.below[s]
		}
		c.pad(c.now, s)
	}
	offsets, weights := make([][]int32, c.team.Parts()), make([][]float64, c.team.Parts())
	c.part = func(part int) {
		from, to := c.team.Share(part, p.Len())
		o, w := offsets[part], weights[part]
		for s := int32(from); s < int32(to); s++ {
			o, w = c.update(s, o[:0], w[:0])
			c.pad(c.next, s)
		}
		offsets[part], weights[part] = o, w
	}
	return c
}

func (c *cells) origin(s int32) int { return int(s)*c.stride + kernel.Lanes }

func (c *cells) row(slab []float64, s int32) []float64 { return slab[c.origin(s):][:c.width] }

// slid is the number of cells that state s earns by a time.
func (c *cells) slid(s int32, time float64) float64 {
	cells := c.RewardOf(s) * time / c.size
	whole := math.Round(cells)
	if math.Abs(cells-whole) < snap {
		return whole
	}
	return cells
}

// phase is such that cell k of state s has its middle at (k - margin + phase)·size.
func (c *cells) phase(s int32, time float64) float64 {
	cells := c.slid(s, time)
	return cells - math.Floor(cells)
}

// shares returns the parts of a cell that lie below and inside the reward window.
func (c *cells) shares(k int, phase float64) (below, inside float64) {
	bottom := float64(k-margin) + phase - 0.5
	if !c.Reward.FromZero() {
		below = min(max(c.Reward.Low/c.size-bottom, 0), 1)
	}
	return below, min(max(c.Reward.High/c.size-bottom, 0), 1) - below
}

// pad continues a row past its ends.
func (c *cells) pad(slab []float64, s int32) {
	at := c.origin(s)
	slab[at-1] = slab[at]
	if c.Reward.Endless() {
		rest := slab[at+c.width : at+c.stride-kernel.Lanes]
		for k := range rest {
			rest[k] = slab[at+c.width-1]
		}
	}
}

// shut makes the states outside Stay worthless.
func (c *cells) shut() {
	for s, stay := range c.Stay {
		if !stay {
			clear(c.now[s*c.stride:][:c.stride])
		}
	}
}

func (c *cells) step(s step) {
	if c.width == 0 {
		return
	}
	for state := range c.position {
		c.position[state] = c.slid(int32(state), s.to)
	}
	c.current = s
	c.team.Do(c.part)
	c.now, c.next = c.next, c.now
}

// update computes the row of s at the start of the current step. It returns its scratch lists for reuse.
func (c *cells) update(s int32, offsets []int32, weights []float64) ([]int32, []float64) {
	row, goal := c.row(c.next, s), c.Goal[s] && c.current.open
	before := c.slid(s, c.current.from)
	phase := before - math.Floor(before)
	if !c.Stay[s] {
		clear(row)
		if goal {
			c.mask(row, 0, phase)
		}
		return offsets, weights
	}
	d := c.current.to - c.current.from
	read := func(state int32, shift, weight float64) {
		if weight > 0 {
			offsets = append(offsets, int32(c.origin(state)+int(min(shift, float64(c.width)))))
			weights = append(weights, weight)
		}
	}
	moved, stay := c.position[s]-math.Floor(before), 1-c.exits[s]*d
	read(s, math.Floor(moved), stay)
	for e := c.Start[s]; e < c.Start[s+1]; e++ {
		to := c.To[e]
		if c.Idle(s, e) {
			continue
		}
		shift := moved + c.ImpulseOf(e)/c.size - (c.position[to] - math.Floor(c.position[to]))
		whole := math.Floor(shift + snap)
		part := shift - whole
		if part < snap {
			part = 0
		}
		read(to, whole, c.Rate[e]*d*(1-part))
		read(to, whole+1, c.Rate[e]*d*part)
	}
	kernel.Combine(row, c.now, offsets, weights)
	if goal {
		c.succeed(s, phase, moved, stay)
	}
	return offsets, weights
}

// succeed corrects the new row of a goal state, whose cells slide by moved unless
// it is left. What lies in the window has succeeded, and so has what slides into it.
func (c *cells) succeed(s int32, phase, moved, stay float64) {
	row := c.row(c.next, s)
	whole := int(min(math.Floor(moved), float64(c.width)))
	k := max(int(c.Reward.Low/c.size)-whole-1, 0)
	for ; k < c.width; k++ {
		below, inside := c.shares(k, phase)
		if below == 0 {
			break
		}
		later := c.now[c.origin(s)+k+whole]
		laterBelow, laterInside := c.shares(k, moved)
		slidIn, stillBelow := below-laterBelow, later-laterInside
		jumped := row[k] - max(stay, 0)*later
		row[k] = inside + stay*(slidIn+stillBelow) + below*jumped
	}
	c.mask(row, k, phase)
}

// mask sets the cells from k on to their share inside the window.
func (c *cells) mask(row []float64, k int, phase float64) {
	low, high := int(c.Reward.Low/c.size), int(c.top/c.size)
	for ; k < len(row); k++ {
		if low+2*margin < k && k < high {
			row[k] = 1
		} else if k >= low {
			_, row[k] = c.shares(k, phase)
		}
	}
}

// mean averages the value of s, at the end of a step, over a range of reward
// around the given one. It interpolates linearly between the middles of cells,
// and the ranges of successive steps tile, so a sharp edge is counted once.
func (c *cells) mean(s int32, time, reward, length float64) float64 {
	const narrowest = 1e-3 // of a cell; a narrower range would lose digits in the division
	width := min(max(length/c.size, narrowest), float64(c.width-2))
	from := min(max(reward/c.size+margin-c.phase(s, time)-width/2, 0), float64(c.width))
	row, sum := c.now[c.origin(s):], 0.0
	for k := int(from); float64(k) < from+width; k++ {
		a, b := max(from-float64(k), 0), min(from+width-float64(k), 1)
		sum += (b - a) * (row[k] + (row[k+1]-row[k])*(a+b)/2)
	}
	return sum / width
}
