package grid

import (
	"cmp"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
)

// lines follow the paths that still earn at their first rate. On each line the
// reward at time τ is exactly ρτ + total, so ties with the bounds are decided
// exactly, and the atoms of the distribution are never blurred.
type lines struct {
	*plan
	lines []line
	moves []move
	focus []int32
	// spills says that some move leads into the cells.
	spills bool
}

type line struct {
	state int32
	total exact.Total
	// The line meets the ends of the reward window at these times.
	opens, closes float64
	// Its moves end at this index.
	end int
}

// A move leads to another line or, if line is negative, into the cells.
type move struct {
	state, line int32
	rate, total float64
	// side places total below, inside or above the window.
	side int
}

// past stands for all totals beyond the start of a window that never ends.
const past = exact.Total(-1)

// extraLines limits the lines. Later totals, each of them unlikely, use the cells.
const extraLines = 20_000

func newLines(p *plan) *lines {
	ls, totals := &lines{plan: p}, exact.NewTotals()
	side := func(t exact.Total) int {
		return p.Reward.Side(totals.CompareTo(t, p.Reward.Low), totals.CompareTo(t, p.Reward.High))
	}
	meets := func(s int32, t exact.Total, bound float64, later bool) float64 {
		switch {
		case p.RewardOf(s) > 0 && !math.IsInf(bound, 1):
			return exact.Float(exact.Quo(exact.Sub(exact.Rat(bound), totals.Rat(t)), exact.Rat(p.RewardOf(s))))
		case later:
			return math.Inf(1)
		}
		return math.Inf(-1)
	}
	numbers := map[[2]int32]int32{}
	find := func(s int32, t exact.Total) int32 {
		if p.Reward.Endless() && t != past && side(t) == 0 {
			t = past
		}
		key := [2]int32{s, int32(t)}
		if number, ok := numbers[key]; ok {
			return number
		}
		if len(numbers) >= p.Len()+extraLines {
			return -1
		}
		l := line{state: s, total: t, opens: math.Inf(-1), closes: math.Inf(1)}
		if t != past {
			l.opens = meets(s, t, p.Reward.Low, side(t) < 0)
			l.closes = meets(s, t, p.Reward.High, side(t) <= 0)
		}
		numbers[key], ls.lines = int32(len(ls.lines)), append(ls.lines, l)
		return numbers[key]
	}
	for _, s := range p.Focus {
		ls.focus = append(ls.focus, find(s, 0))
	}
	for i := 0; i < len(ls.lines); i++ {
		s, total := ls.lines[i].state, ls.lines[i].total
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			m, sum := move{state: p.To[e], line: -1, rate: p.Rate[e], total: math.Inf(1)}, past
			if total != past {
				sum = totals.Add(total, p.ImpulseOf(e))
				m.total, m.side = totals.Float(sum), side(sum)
			}
			if m.side > 0 || p.Idle(s, e) {
				continue
			}
			if p.RewardOf(m.state) == p.RewardOf(s) {
				m.line = find(m.state, sum)
			}
			ls.moves, ls.spills = append(ls.moves, m), ls.spills || m.line < 0
		}
		ls.lines[i].end = len(ls.moves)
	}
	return ls
}

// side places a line below, inside or above the reward window at a time.
func (ls *lines) side(l *line, time float64) int {
	// An end that the time window leaves out stands for the times just inside it. That decides a tie with the reward's.
	inward := 0
	if time == ls.Time.Low && ls.Time.LowOpen {
		inward = 1
	} else if time == ls.Time.High && ls.Time.HighOpen {
		inward = -1
	}
	return ls.Reward.Side(cmp.Or(cmp.Compare(time, l.opens), inward), cmp.Or(cmp.Compare(time, l.closes), inward))
}

func (ls *lines) atHorizon() []float64 {
	x := make([]float64, len(ls.lines))
	for i := range x {
		l := &ls.lines[i]
		switch ls.side(l, ls.horizon) {
		case -1:
			x[i] = ls.below[l.state]
		case 0:
			x[i] = ls.inside[l.state]
		}
	}
	return x
}

func (ls *lines) shut(x []float64) {
	for i, l := range ls.lines {
		if !ls.Stay[l.state] {
			x[i] = 0
		}
	}
}

// step computes the values at the start of a step from those at its end.
func (ls *lines) step(next, x []float64, c *cells, s step) {
	d, first := s.to-s.from, 0
	for i := range ls.lines {
		l := &ls.lines[i]
		moves, goal, side := ls.moves[first:l.end], s.open && ls.Goal[l.state], ls.side(l, s.from)
		first, next[i] = l.end, 0
		if goal && side == 0 {
			next[i] = 1
		}
		if side > 0 || goal && side == 0 || !ls.Stay[l.state] {
			continue
		}
		length, later := d, x[i]
		if goal && l.opens < s.to {
			length, later = l.opens-s.from, 1
		}
		next[i] = (1 - ls.exits[l.state]*length) * later
		for _, m := range moves {
			next[i] += m.rate * length * ls.landing(l, m, x, c, s)
		}
	}
}

// landing is the value of making a move at some time in a step.
func (ls *lines) landing(from *line, m move, x []float64, c *cells, s step) float64 {
	d, goal, rate := s.to-s.from, s.open && ls.Goal[m.state], ls.RewardOf(from.state)
	if m.line < 0 {
		// A jump in the middle of the step has this reward at its end.
		other := ls.RewardOf(m.state)
		reward, length := rate*s.to+m.total+(other-rate)*d/2, math.Abs(rate-other)*d
		if !goal {
			return c.mean(m.state, s.to, reward, length)
		}
		// The edges of the window are known exactly, and the cells would blur them.
		below, inside := float64(max(-m.side, 0)), float64(1-max(m.side, -m.side))
		if rate > 0 && !math.IsInf(m.total, 1) {
			share := func(bound float64) float64 { return min(max(((bound-m.total)/rate-s.from)/d, 0), 1) }
			below, inside = share(ls.Reward.Low), share(ls.Reward.High)-share(ls.Reward.Low)
		}
		if below == 0 || !ls.Stay[m.state] {
			return inside
		}
		clearlyBelow := ls.Reward.Low - 1.5*c.size - length/2 // no cell that mean reads touches the window
		return inside + below*c.mean(m.state, s.to, min(reward, clearlyBelow), length)
	}
	to := &ls.lines[m.line]
	if !goal || to.opens >= s.to {
		return x[m.line]
	}
	// A goal is judged by the share of the step in which it is inside the window.
	begins := max(to.opens, s.from)
	if ls.Stay[m.state] {
		begins = s.from
	}
	return max(min(to.closes, s.to)-begins, 0) / d
}
