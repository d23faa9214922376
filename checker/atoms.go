package checker

import (
	"context"
	"errors"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// leastAtom is the chance below which an atom is not listed.
const leastAtom = 1e-9

// anyTotal is a limit on impulse totals that none reaches.
const anyTotal = 1e300

// Atoms lists the values that an accumulated reward takes with a chance of at
// least 1e-9 from some reported state, in rising order. Distribution gives their chances.
func (c *Checker) Atoms(ctx context.Context, q Quantity) ([]float64, error) {
	if c.model == nil {
		return nil, errNoModel
	}
	if q.Work != nil || len(c.model.Events) > 0 {
		return nil, errors.New("atoms are listed only for the accumulated reward of a CTMC")
	}
	m, err := c.measurement(ctx, []Quantity{q}, true)
	if err != nil {
		return nil, err
	}
	rewarded, err := c.model.Rewarded(m.job, m.reward)
	if err != nil {
		return nil, err
	}
	// An atom needs a path that never changes its reward rate.
	anywhere := chain.Full(rewarded.Len()).Indicator()
	all, _ := chain.Question{Chain: rewarded, Value: anywhere, Focus: m.focus.states}.Distinct()
	steady := unfold.Steady(all)
	masses, err := unfold.Weigh(m.job, steady, []float64{q.Time}, anyTotal, leastAtom/10, unfold.Unlimited)
	if err != nil {
		return nil, err
	}
	var points []float64
	for level, total := range masses.Total {
		for w := masses.Watched.First[level]; w < masses.Watched.First[level+1]; w++ {
			if masses.Mass[0][w] >= leastAtom {
				earned := exact.Product(steady.RewardOf(masses.State[masses.Watched.Row[w]]), q.Time)
				points = append(points, exact.Float(exact.Quo(exact.Add(earned, masses.Totals.Rat(total)), m.unit(q))))
			}
		}
	}
	slices.Sort(points)
	return slices.Compact(points), nil
}
