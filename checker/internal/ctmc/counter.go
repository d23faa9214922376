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

// The modes of a pairing. Those of the exact totals follow.
const (
	// overspent stands for all paths that can no longer succeed, and enough for all totals in a span without an upper end.
	overspent, enough = 0, 1
	firstTotal        = 2
)

// count pairs each state with the total of a counter. Paths are followed up to a horizon.
func (u *until) count(k counter, horizon float64) (*pairing, error) {
	c, live, totals := u.chain, u.possible.And(u.stay), exact.NewTotals()
	side := func(total exact.Total) int {
		return k.span.Side(totals.CompareTo(total, k.span.Low), totals.CompareTo(total, k.span.High))
	}
	enter := func(s int32, total exact.Total) chain.Pair {
		switch {
		case !u.possible[s] || side(total) > 0:
			return chain.Pair{Mode: overspent}
		case side(total) == 0 && k.span.Endless():
			return chain.Pair{State: s, Mode: enough}
		}
		return chain.Pair{State: s, Mode: firstTotal + int32(total)}
	}
	stays := func(p chain.Pair) bool { return p.Mode != overspent && live[p.State] }
	moves := func(list []chain.Move, from chain.Pair) []chain.Move {
		for e := c.Start[from.State]; e < c.Start[from.State+1] && stays(from); e++ {
			move := c.Follow(e, enough)
			if from.Mode != enough {
				move.To = enter(c.To[e], totals.Add(exact.Total(from.Mode-firstTotal), k.impulse[e]))
			}
			list = append(list, move)
		}
		return list
	}
	var starts []chain.Pair
	for _, s := range u.Focus {
		starts = append(starts, enter(s, 0))
	}
	product, err := c.Product(chain.Automaton{
		Moves: moves, Depth: u.mostJumps(everyLoopCounts(c), horizon) + 1,
		Afford: func(pairs, moves int) error { return u.affordPairs(pairs, totals.Len(), moves) },
	}, starts)
	if err != nil {
		return nil, err
	}
	u.job.Logf("counting impulses: %d totals, %d states", totals.Len(), product.Len())
	goal := product.Where(func(p chain.Pair) bool {
		return u.goal[p.State] && (p.Mode == enough || p.Mode >= firstTotal && side(exact.Total(p.Mode-firstTotal)) == 0)
	})
	p := &pairing{until: u.on(product.Chain, product.Starts).between(product.Where(stays), goal), origin: product.Edges}
	if product.Cut {
		p.cuts = 1
	}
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
