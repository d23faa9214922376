package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/factor"
)

// aggregationBytes is the memory that aggregation takes, for each transition.
const aggregationBytes = 40

// An aggregation corrects the errors that sweeps hardly change: those that are about constant on blocks of states
// between which paths move slowly. It solves the chain of the blocks by elimination (Takahashi 1975).
type aggregation struct {
	// For each place of the solver, the row of its block in the factors, and its share of that block's visits.
	block []int32
	share []float64
	lu    *factor.LU
	work  []float64
	// In a bottom component, time is the expected time until the block in row home is entered.
	time []float64
	home int32
}

// correct sets dst to the correction for a residual that is divided by the exit rates. They may be one vector.
// In a bottom component it also returns the gain that the residual holds.
func (a *aggregation) correct(dst, residual []float64) (gain float64) {
	a.solve(residual)
	if a.time != nil {
		gain = a.work[a.home] / a.time[a.home]
		floats.AddScaled(a.work, -gain, a.time)
	}
	for place, block := range a.block {
		dst[place] = a.work[block]
	}
	return gain
}

// solve sets work to the solution on the blocks. Its last entry serves the padding of the solver's vectors.
func (a *aggregation) solve(residual []float64) {
	clear(a.work)
	for place, block := range a.block {
		a.work[block] += a.share[place] * residual[place]
	}
	a.lu.Forward(a.work[:len(a.work)-1])
	a.lu.Backward(a.work[:len(a.work)-1])
}

func (a *aggregation) entries() int { return len(a.lu.Below) + len(a.lu.Above) }

func (a *aggregation) seconds() float64 {
	return cost.KrylovRow*float64(len(a.block)) + cost.SolveEntry*float64(a.entries())
}

// aggregate gives the solver the finest blocks whose chain it can factor in a share of so many seconds.
// Their solution improves the estimate of the visits, which improves the next blocks (Koury, McAllister and Stewart 1984).
func (v *solver) aggregate(seconds float64) {
	const factoringShare = 1.0 / 16 // finer blocks save fewer steps than they cost
	rounds := 1
	if !v.aggregated {
		rounds, v.aggregated = 2, true // the first estimate knows nothing of the slow moves
	}
	for range rounds {
		a := v.newAggregation(factoringShare * seconds)
		if a == nil {
			return
		}
		v.coarse, v.exhausted, v.replaced = a, true, true
	}
}

// newAggregation returns nil if it finds no blocks that serve.
func (v *solver) newAggregation(seconds float64) *aggregation {
	s := v.system
	visits := s.circulation().settle()
	blocks, of := (&level{System: s, visits: visits}).coarsen(seconds, s.closed)
	if blocks == nil {
		return nil
	}
	row, n := blocks.structure.Row, blocks.size()
	a := &aggregation{
		lu: blocks.lu(), work: make([]float64, n+1), home: row[blocks.home],
		block: slices.Repeat([]int32{int32(n)}, len(v.x)), share: make([]float64, len(v.x)),
	}
	s.job.Logf("linear system: %d blocks, whose factors have %d entries", n, a.entries())
	for i, place := range v.place {
		a.block[place], a.share[place] = row[of[i]], visits[i]/blocks.visits[of[i]]
	}

	// The visits that count are those of a cycle from home, or else of paths from all rows.
	better := make([]float64, n)
	switch {
	case s.closed:
		a.solve(v.inverse)
		a.time = slices.Clone(a.work)
		better[a.home] = 1
	case s.cyclic:
		better[row[of[s.home]]] = 1
	default:
		for _, block := range of {
			better[row[block]]++
		}
	}
	a.lu.SolveTransposed(better)
	total := floats.Sum(better)
	if !(total < math.Inf(1) && floats.Min(better) >= 0) {
		return nil
	}
	s.flow.reweigh(func(i int) float64 { return better[row[of[i]]] / total / blocks.visits[of[i]] })
	return a
}
