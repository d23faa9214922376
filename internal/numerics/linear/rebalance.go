package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// Rebalance improves a multiple x of a guess at the stationary distribution of an irreducible chain, where sweeps
// are slow to. Reversed has the chain's transitions turned round. Each method gets about so many
// seconds: elimination if that is enough for it, and else aggregation and BiCGSTAB. Nothing about the result is proved.
func Rebalance(j *job.Job, c, reversed *chain.Chain, x []float64, seconds float64) {
	all := chain.Identity(c.Len())
	s := NewSystem(j, c, 0, all, all)
	s.closed = true
	visits := make([]float64, len(x))
	for i := range x {
		visits[i] = max(x[i]*s.exit(i), safe.LeastNorm)
	}
	cycle := s.cycles(mostVisited(visits))
	if cycle.order(max(cycle.firstAllowance(), cost.EliminationShare*seconds)) {
		// The stationary chances are in proportion to the times that a cycle spends in the states.
		row, times := cycle.structure.Row, make([]float64, len(x))
		times[row[cycle.home]] = 1
		if cycle.lu().SolveTransposed(times); floats.Sum(times) < math.Inf(1) {
			copy(x, chain.Pick(times, row))
		}
		return
	}
	if cost.AggregationEntry*s.transitions <= seconds && aggregationBytes*s.transitions <= j.Memory() {
		if a := newAggregation(s, visits, cost.LastLevelShare*seconds); a != nil {
			for i, factor := range a.imbalance() {
				x[i] = factor * visits[i] / s.exit(i)
			}
		}
	}
	// The balance equations are those of the reversed transitions, with the exit rates of the chain itself.
	v := newSolver(NewSystem(j, reversed, 0, all, all))
	for i, place := range v.place {
		v.inverse[place] = 1 / s.exit(i)
	}
	v.annul(x, seconds)
}

// annul moves a positive x towards a solution for a right-hand side of zeros, by one run of BiCGSTAB.
func (v *solver) annul(x []float64, seconds float64) {
	for i, place := range v.place {
		v.t[place] = -x[i]
	}
	v.apply(v.r, v.t)
	v.start(1)
	for kept := v.norm; v.spent < seconds && kept > deepest*v.initial && v.system.job.Context.Err() == nil; {
		v.spent += 2 * v.applySeconds()
		if !v.step(v.apply) {
			break
		}
		if v.norm < kept/2 {
			kept = v.norm
			v.moveTo(&iterate{high: x})
		}
	}
	for i := range x {
		x[i] = math.Abs(x[i]) // a small entry may have been overshot
	}
}
