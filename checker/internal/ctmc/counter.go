package ctmc

import (
	"errors"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// A counter is a bound on a reward that consists of fixed impulses alone.
type counter struct {
	// impulse has an entry for each transition.
	impulse []float64
	span    span.Span
}

// A pairing is an until whose states also hold the exact total of a counter.
// The counter's bound has become part of its goal.
type pairing struct {
	*until
	// origin gives, for each transition, the one that it copies.
	origin []int32
	// cuts counts the pairings, this one among them, that left out states too far away to be reached in time.
	cuts int
}

// maxPairs limits the transitions of a pairing. With more, an estimate is far quicker.
const maxPairs = 20_000_000

var errTooManyPairs = query.DeclineWindows("the impulses add up to too many different totals to count them exactly")

// enough stands for all totals in a span without an upper end.
const enough = exact.Total(-1)

// count pairs each state with the total of a counter. Paths are followed up to a horizon.
func (u *until) count(k counter, horizon float64) (*pairing, error) {
	type pair struct {
		state int32
		total exact.Total
	}
	c, live, totals := u.chain, u.hopeful.And(u.stay), exact.NewTotals()
	side := func(total exact.Total) int {
		if total == enough {
			return 0
		}
		return k.span.Side(totals.CompareTo(total, k.span.Low), totals.CompareTo(total, k.span.High))
	}
	const failed = 0 // the number of the pair that stands for all paths without hope
	pairs, numbers := []pair{{}}, map[pair]int32{}
	number := func(p pair) int32 {
		switch {
		case !u.hopeful[p.state] || side(p.total) > 0:
			return failed
		case side(p.total) == 0 && k.span.Endless():
			p.total = enough
		}
		if numbers[p] == failed {
			numbers[p], pairs = int32(len(pairs)), append(pairs, p)
		}
		return numbers[p]
	}
	focus := make([]int32, len(u.Focus))
	for i, s := range u.Focus {
		focus[i] = number(pair{s, 0})
	}

	// The search is breadth first, so a ring holds the pairs that are equally many transitions away.
	p, b := new(pairing), chain.NewBuilder(c, 0, 0)
	b.State(0)
	stay, goal := chain.Set{false}, chain.Set{false}
	ringsLeft, ringEnd := u.mostJumps(everyLoopCounts(c), horizon), len(pairs)
	for at := 1; at < len(pairs); at++ {
		if at == ringEnd {
			ringsLeft, ringEnd = ringsLeft-1, len(pairs)
		}
		s, total := pairs[at].state, pairs[at].total
		stay, goal = append(stay, live[s]), append(goal, u.goal[s] && side(total) == 0)
		b.State(c.RewardOf(s))
		if ringsLeft < 0 {
			p.cuts = 1
		}
		for e := c.Start[s]; e < c.Start[s+1] && live[s] && ringsLeft >= 0; e++ {
			next := pair{c.To[e], total}
			if total != enough {
				next.total = totals.Add(total, k.impulse[e])
			}
			b.Transition(number(next), c.Rate[e], c.KindOf(e))
			p.origin = append(p.origin, e)
		}
		if err := u.affordPairs(len(pairs), totals.Len(), len(p.origin)); err != nil {
			return nil, err
		}
	}
	u.job.Logf("counting impulses: %d totals, %d states", totals.Len(), len(pairs))
	p.until = u.on(b.Chain(), focus).between(stay, goal)
	return p, nil
}

// everyLoopCounts returns c with an impulse on each transition, since any loop may change a total.
func everyLoopCounts(c *chain.Chain) *chain.Chain {
	return c.With(chain.Rewards{Impulse: slices.Repeat([]float64{1}, len(c.To))})
}

func (u *until) affordPairs(pairs, totals, transitions int) error {
	const bytesPerPair, bytesPerTotal, bytesPerTransition = 100, 300, 80
	if transitions > maxPairs || totals > maxPairs/100 { // an exact sum takes as long as a hundred transitions
		return errTooManyPairs
	}
	bytes := bytesPerPair*pairs + bytesPerTotal*totals + bytesPerTransition*transitions
	if float64(bytes) > u.job.Memory() {
		return u.job.Reserve(float64(bytes), "counting impulses", "use Settings.Simulate")
	}
	return u.job.Context.Err()
}

// solve is that of the until, with the chance of the states left out.
func (p *pairing) solve(windows []query.Window, complement bool) ([]query.Row, error) {
	rows, err := p.until.solve(windows, complement)
	for k := range rows {
		for range p.cuts {
			rows[k] = query.Row{Values: p.withUnreached(rows[k].Values), Method: rows[k].Method}
		}
	}
	return rows, err
}

// byCounting solves windows on a chain without reward rates.
func (u *until) byCounting(windows []query.Window, complement bool) ([]query.Row, error) {
	var rows []query.Row
	for len(windows) > 0 {
		// Neighbours with the same reward bound share their chain.
		reward, horizon := windows[0].Reward, 0.0
		var alike, timed []query.Window
		for len(windows) > 0 && windows[0].Reward == reward {
			alike = append(alike, windows[0])
			timed = append(timed, query.Window{Time: windows[0].Time, Reward: span.All})
			horizon, windows = max(horizon, windows[0].Time.High), windows[1:]
		}
		var found []query.Row
		p, err := u.count(counter{u.chain.Impulse, reward}, horizon)
		if errors.Is(err, errTooManyPairs) {
			found, err = u.discretize(alike)
			found = complemented(found, complement)
		} else if err == nil {
			found, err = p.solve(timed, complement)
		}
		if err != nil {
			return nil, err
		}
		rows = append(rows, found...)
	}
	return rows, nil
}
