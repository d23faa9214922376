package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/factor"
)

// aggregationBytes is the memory that aggregation takes, for each transition.
const aggregationBytes = 48

// An aggregation corrects the errors that sweeps hardly change: those that are about constant on blocks of states
// between which paths move slowly. It has levels of ever larger blocks (Horton and Leutenegger 1994). The last is
// solved by elimination, and each of the others by sweeps that start from the solution of the next.
type aggregation struct {
	// levels[0] is the System, and the maps from it to the next level are indexed by the solver's places.
	levels           []*level
	lu               *factor.LU
	work, correction []float64
	// In a bottom component, toHome is the expected time until the last level's home is entered.
	toHome []float64
	// sweeping says whether the levels between are swept. A chain that is both stiff and long needs that. But on long
	// cycles the blocks shift the phase of an error, and the sweeps can then make it grow. Only a trial tells which holds.
	sweeping bool
}

func (a *aggregation) last() *level { return a.levels[len(a.levels)-1] }

// correct returns the correction for a residual, which is valid until the next call.
// In a bottom component it also returns the gain that the residual holds.
func (a *aggregation) correct(residual []float64) (x []float64, gain float64) {
	a.restrict(residual)
	last := a.last()
	a.solveLast()
	if a.toHome != nil {
		gain = last.x[last.home] / a.toHome[last.home]
		floats.AddScaled(last.x, -gain, a.toHome)
	}
	for k := len(a.levels) - 2; k > 0; k-- {
		l := a.levels[k]
		l.prolong(l.x, a.levels[k+1].x)
		if l.time != nil {
			floats.AddScaled(l.right, -gain, l.time)
		}
		if a.sweeping {
			l.sweep()
		}
	}
	a.levels[0].prolong(a.correction, a.levels[1].x)
	return a.correction, gain
}

// average returns, for each place, the average of x in its block of the last level. It is valid until the next call.
func (a *aggregation) average(x []float64) []float64 {
	a.restrict(x)
	for k := len(a.levels) - 2; k > 0; k-- {
		a.levels[k].prolong(a.levels[k].right, a.levels[k+1].right)
	}
	a.levels[0].prolong(a.correction, a.levels[1].right)
	return a.correction
}

// restrict sets the right-hand side of every level of blocks to its average of a residual.
func (a *aggregation) restrict(residual []float64) {
	for k, next := range a.levels[1:] {
		clear(next.right)
		for i, block := range a.levels[k].block {
			next.right[block] += a.levels[k].share[i] * residual[i]
		}
		residual = next.right
	}
}

func (l *level) prolong(dst, blocks []float64) {
	for i, block := range l.block {
		dst[i] = blocks[block]
	}
}

// sweep is Gauss–Seidel on a level of blocks, in both directions.
func (l *level) sweep() {
	c, x := l.chain, l.x
	update := func(i int) {
		sum, rates := l.right[i], c.Rate[c.Start[i]:c.Start[i+1]]
		for e, to := range c.To[c.Start[i]:c.Start[i+1]] {
			sum += rates[e] * x[to]
		}
		x[i] = sum * l.inverse[i]
	}
	for i := range l.size() {
		update(i)
	}
	for i := l.size() - 1; i >= 0; i-- {
		update(i)
	}
}

func (a *aggregation) solveLast() {
	last := a.last()
	for row, block := range last.structure.State {
		a.work[row] = last.right[block]
	}
	a.lu.Forward(a.work)
	a.lu.Backward(a.work)
	for row, block := range last.structure.State {
		last.x[block] = a.work[row]
	}
}

// seconds predicts the time of one correction.
func (a *aggregation) seconds() float64 {
	seconds := cost.SolveEntry * float64(len(a.lu.Below)+len(a.lu.Above))
	for k, l := range a.levels {
		seconds += cost.KrylovRow * float64(l.size())
		if k > 0 {
			seconds += 2 * cost.SolveEntry * l.transitions
		}
	}
	return seconds
}

// aggregate gives the solver levels down to the first that it can factor in so many seconds.
// Their solution improves the estimate of the visits, which improves the next blocks (Koury, McAllister and Stewart 1984).
func (v *solver) aggregate(seconds float64, sweeping bool) {
	rounds := 1
	if !v.aggregated {
		rounds, v.aggregated = 2, true // the first estimate knows nothing of the slow moves
	}
	for range rounds {
		flow := v.system.circulation()
		a := newAggregation(v.system, flow.settle(), seconds)
		if a == nil {
			return
		}
		factors := a.imbalance()
		if factors == nil {
			return
		}
		flow.reweigh(factors)
		a.sweeping = sweeping
		a.attach(v)
		v.coarse, v.exhausted, v.replaced = a, true, true
	}
}

// newAggregation returns nil if it finds no blocks that serve.
func newAggregation(s *System, visits []float64, seconds float64) *aggregation {
	a := &aggregation{levels: coarsen(s, visits, seconds)}
	if a.levels == nil {
		return nil
	}
	last := a.last()
	a.lu, a.work = last.lu(), make([]float64, last.size())
	s.job.Logf("linear system: %d levels of blocks, and %d in the last", len(a.levels)-1, last.size())
	return a
}

// imbalance returns, for each row, the factor that brings its visits in line with the solution of the last level.
// That counts the visits of a cycle from home, or else of paths from all rows. It returns nil if they overflow.
func (a *aggregation) imbalance() []float64 {
	s, last := a.levels[0].System, a.last()
	of := chain.Identity(s.size())
	for _, l := range a.levels[:len(a.levels)-1] {
		of = chain.Pick(l.block, of)
	}
	row, better := last.structure.Row, make([]float64, last.size())
	switch {
	case s.closed:
		better[row[last.home]] = 1
	case s.cyclic:
		better[row[of[s.home]]] = 1
	default:
		for _, block := range of {
			better[row[block]]++
		}
	}
	a.lu.SolveTransposed(better)
	total := floats.Sum(better)
	if !(total < math.Inf(1)) {
		return nil
	}
	factors := make([]float64, len(of))
	for i, block := range of {
		factors[i] = better[row[block]] / total / last.visits[block]
	}
	return factors
}

// attach indexes the first level by the solver's places. Its padding goes to the state outside, whose value is 0.
func (a *aggregation) attach(v *solver) {
	first := a.levels[0]
	block, share := slices.Repeat([]int32{int32(a.levels[1].size())}, len(v.x)), make([]float64, len(v.x))
	for i, place := range v.place {
		block[place], share[place] = first.block[i], first.share[i]
	}
	first.block, first.share, first.visits = block, share, nil
	a.correction = make([]float64, len(v.x))
	if v.system.closed {
		a.restrict(v.inverse)
		for _, l := range a.levels[1:] {
			l.time = slices.Clone(l.right)
		}
		a.solveLast()
		a.toHome = slices.Clone(a.last().x)
	}
}
