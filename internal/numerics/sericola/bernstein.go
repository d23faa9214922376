package sericola

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// The shares of the error allowed. The rest is left for rounding.
const (
	unlikelyShare = 1.0 / 8  // for the impulse totals that are left out
	binomialShare = 1.0 / 16 // for the binomial tail
)

// A bernstein holds what the engine knows before the recursion.
type bernstein struct {
	*joint.Task
	expansion *expansion
	masses    *unfold.Masses
	// timeOf is the index of each point's time in the masses.
	timeOf []int
	totals []exact.Wide
	// likely is the number of levels worth computing. Later ones count as unknown.
	likely int
}

// planInDetail weighs the impulse totals by a transient pass, and lists the coefficients that are needed.
func planInDetail(t *joint.Task, maxRows int) (*joint.Plan, error) {
	times, timeOf := t.Times()
	masses, err := unfold.Weigh(t.Job, t.Question, times, t.LargestBudget(), unlikelyShare*t.Epsilon, maxRows)
	if err != nil {
		return nil, err
	}
	b := &bernstein{Task: t, masses: masses, timeOf: timeOf}
	b.likely = masses.Likely(len(masses.Total), unlikelyShare*t.Epsilon)
	for _, total := range masses.Total {
		b.totals = append(b.totals, exact.Widen(masses.Totals.Rat(total)))
	}
	best := &joint.Plan{Seconds: math.Inf(1), Run: b.solve}
	knots := joint.NewKnots(t.Chain)
	for _, mirrored := range []bool{false, true} {
		x := b.expand(knots, mirrored)
		if seconds, bytes := x.cost(); seconds < best.Seconds {
			b.expansion, best.Seconds, best.Bytes = x, seconds, bytes
		}
	}
	return best, nil
}

// expand lists what the points need, in one direction.
func (b *bernstein) expand(k *joint.Knots, mirrored bool) *expansion {
	m := b.masses
	x := &expansion{
		job: b.Job, Knots: k, unfolding: m.Unfolding, watched: m.Watched,
		mirrored: mirrored, rising: b.Above == mirrored, alpha: m.Rate, clocks: m.Weights,
	}
	for point, at := range b.Points {
		budget := k.Budget(at)
		for l := range b.likely {
			budget.Total = b.totals[l]
			span := budget.Fitting()
			if span == 0 || span > k.Spans() || !x.watches(l) {
				continue
			}
			need := polynomial{b.timeOf[point], span}
			x.require(l, need, func() *poisson.Weights { return x.binomial(&budget, need, binomialShare*b.Epsilon) })
		}
	}
	x.close()
	return x
}

func (b *bernstein) solve() (joint.Table, error) {
	x := b.expansion
	b.Logf("bernstein: %d states, %d rates, %d impulse totals, %d steps", b.Len(), x.Spans()+1, len(x.cut), x.steps)
	r := newRecursion(x)
	if err := r.run("bernstein"); err != nil {
		return nil, err
	}
	table := make(joint.Table, len(b.Points))
	for k := range table {
		table[k] = b.evaluate(r, k)
	}
	return table, nil
}

// A levelSum adds up one focus state's levels. Its chance is whole + part, plus at most unknown.
type levelSum struct {
	whole, part, unknown float64
	possible             bool
}

// evaluate adds up the levels for one point.
func (b *bernstein) evaluate(r *recursion, point int) []interval.Interval {
	sums, binomials := b.sumLevels(r, point)
	weights, rounding := b.masses.Weights[b.timeOf[point]], r.rounding()
	results := make([]interval.Interval, len(b.Focus))
	for i, s := range sums {
		if !s.possible {
			continue
		}
		sum := b.masses.Rounding.Widen(interval.Interval{Value: s.whole, Lower: s.whole, Upper: s.whole + s.unknown}, 1)
		if len(r.cut) > 0 {
			sum = interval.Add(sum, rounding.Widen(binomials.Sum(s.part, 1), 1))
		}
		// The Poisson tail.
		results[i].Value = sum.Value
		results[i].Lower = weights.Sum(max(sum.Lower, 0), 1).Lower
		results[i].Upper = weights.Sum(sum.Upper, 1).Upper
	}
	return results
}

// sumLevels also returns the worst tail and error of the binomial weights that it used.
func (b *bernstein) sumLevels(r *recursion, point int) (sums []levelSum, binomials poisson.Weights) {
	m, at, time := b.masses, b.Points[point], b.timeOf[point]
	budget := r.Budget(at)
	sums = make([]levelSum, len(b.Focus))
	for l := range m.Levels() {
		// No rate fits in span 0, and all do after the last. Above the cap, -1 says that some may.
		span := 0
		if l < len(m.Total) {
			budget.Total = b.totals[l]
			span = budget.Fitting()
		} else if m.Limit < at.Reward {
			span = -1
		}
		decided := span == 0 || span > r.Spans()
		if !r.watches(l) || decided && (span == 0) != b.Above {
			continue
		}
		var binomial *poisson.Weights
		if !decided && l < b.likely {
			binomial = r.binomial(&budget, polynomial{time, span}, binomialShare*b.Epsilon)
			binomials.Tail = max(binomials.Tail, binomial.Tail)
			binomials.Error = max(binomials.Error, binomial.Error)
		}
		for w := m.Watched.First[l]; w < m.Watched.First[l+1]; w++ {
			sum := &sums[m.Watched.Focus[w]]
			sum.possible = true
			switch {
			case decided:
				sum.whole += m.Mass[time][w]
			case binomial != nil:
				sum.part += r.evaluate(m.Watched.Row[w], polynomial{time, span}, binomial)
			case b.Above:
				sum.whole += m.Mass[time][w] - m.Fitting[time][w]
				sum.unknown += m.Fitting[time][w]
			default:
				sum.unknown += m.Fitting[time][w]
			}
		}
	}
	return sums, binomials
}
