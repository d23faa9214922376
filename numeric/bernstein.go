package numeric

import (
	"context"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// Bernstein is Sericola's recursion (2000), carried once for each total of the
// impulses. It proves its bounds, keeps the relative accuracy of tiny
// probabilities, and answers all points in one pass. Its work grows with the
// square of the horizon, and with the numbers of distinct rates and totals.
type Bernstein struct{}

// Name returns "bernstein".
func (Bernstein) Name() string { return "bernstein" }

// Solve implements Engine.
func (e Bernstein) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, func(t *task) (*Solution, error) {
		if err := t.requireFixed(e.Name()); err != nil {
			return nil, err
		}
		t.aim(provedEpsilon)
		if err := guessBernstein(t).refuseHopeless(t); err != nil {
			return nil, err
		}
		plan, err := planBernstein(t, unfold.Unlimited)
		if err != nil {
			return nil, err
		}
		return t.carryOut(plan, leaveItToAuto)
	})
}

// The shares of the error allowed. The rest is left for rounding.
const (
	unlikelyShare = 1.0 / 8  // for the impulse totals that are left out
	binomialShare = 1.0 / 16 // for the binomial tail
)

// A bernstein holds what the engine knows before the recursion.
type bernstein struct {
	*task
	expansion *expansion
	masses    *unfold.Masses
	// timeOf is the index of each point's time in the masses.
	timeOf []int
	totals []exact.Wide
	// likely is the number of levels worth computing. Later ones count as unknown.
	likely int
}

func planBernstein(t *task, maxRows int) (*plan, error) {
	times, timeOf := t.times()
	masses, err := unfold.Weigh(t.Job, t.Question, times, t.largestBudget(), unlikelyShare*t.epsilon, maxRows)
	if err != nil {
		return nil, err
	}
	b := &bernstein{task: t, masses: masses, timeOf: timeOf}
	b.likely = masses.Likely(len(masses.Total), unlikelyShare*t.epsilon)
	for _, total := range masses.Total {
		b.totals = append(b.totals, exact.Widen(masses.Totals.Rat(total)))
	}
	best := &plan{engine: Bernstein{}, seconds: math.Inf(1), solve: b.solve}
	knots := newKnots(t.Chain)
	for _, mirrored := range []bool{false, true} {
		x := b.expand(knots, mirrored)
		if seconds, bytes := x.cost(); seconds < best.seconds {
			b.expansion, best.seconds, best.bytes = x, seconds, bytes
		}
	}
	return best, nil
}

// expand lists what the points need, in one direction.
func (b *bernstein) expand(k *knots, mirrored bool) *expansion {
	m := b.masses
	x := &expansion{
		job: b.Job, knots: k, unfolding: m.Unfolding, watched: m.Watched,
		mirrored: mirrored, rising: b.above == mirrored, alpha: m.Rate, clocks: m.Weights,
	}
	for point, at := range b.points {
		budget := k.budget(at)
		for l := range b.likely {
			budget.total = b.totals[l]
			span := budget.fitting()
			if span == 0 || span > k.spans() || !x.watches(l) {
				continue
			}
			need := polynomial{b.timeOf[point], span}
			x.require(l, need, func() *poisson.Weights { return x.binomial(&budget, need, binomialShare*b.epsilon) })
		}
	}
	x.close()
	return x
}

func (b *bernstein) solve() (*Solution, error) {
	x := b.expansion
	b.Logf("bernstein: %d states, %d rates, %d impulse totals, %d steps", b.Len(), x.spans()+1, len(x.cut), x.steps)
	r := newRecursion(x)
	if err := r.run("bernstein"); err != nil {
		return nil, err
	}
	solution := &Solution{Bound: Proved}
	for k := range b.points {
		solution.Values = append(solution.Values, b.evaluate(r, k))
	}
	return solution, nil
}

// A levelSum adds up one focus state's levels. Its chance is whole + part, plus at most unknown.
type levelSum struct {
	whole, part, unknown float64
	possible             bool
}

// evaluate adds up the levels for one point.
func (b *bernstein) evaluate(r *recursion, point int) []Interval {
	sums, binomials := b.sumLevels(r, point)
	weights, rounding := b.masses.Weights[b.timeOf[point]], r.rounding()
	results := make([]Interval, len(b.Focus))
	for i, s := range sums {
		if !s.possible {
			continue
		}
		sum := b.masses.Rounding.Widen(Interval{Value: s.whole, Lower: s.whole, Upper: s.whole + s.unknown}, 1)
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
	m, at, time := b.masses, b.points[point], b.timeOf[point]
	budget := r.budget(at)
	sums = make([]levelSum, len(b.Focus))
	for l := range m.Levels() {
		// No rate fits in span 0, and all do after the last. Above the cap, -1 says that some may.
		span := 0
		if l < len(m.Total) {
			budget.total = b.totals[l]
			span = budget.fitting()
		} else if m.Limit < at.Reward {
			span = -1
		}
		decided := span == 0 || span > r.spans()
		if !r.watches(l) || decided && (span == 0) != b.above {
			continue
		}
		var binomial *poisson.Weights
		if !decided && l < b.likely {
			binomial = r.binomial(&budget, polynomial{time, span}, binomialShare*b.epsilon)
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
			case b.above:
				sum.whole += m.Mass[time][w] - m.Fitting[time][w]
				sum.unknown += m.Fitting[time][w]
			default:
				sum.unknown += m.Fitting[time][w]
			}
		}
	}
	return sums, binomials
}

// A bernsteinGuess predicts the engine's time before any pass over the chain.
type bernsteinGuess struct {
	// weighing is the time that planning takes for each row, and recursion the time of the rest.
	weighing, recursion float64
	// rows is the likely number of pairs of a state and an impulse total.
	rows float64
	// bytes is the memory of the coefficients, for each row.
	bytes float64
}

func guessBernstein(t *task) bernsteinGuess {
	const weighSeconds = 1e-9 // one entry in one step, with the repeats as the totals grow
	rates := t.DistinctRewards()
	spans := float64(len(rates) - 1)
	steps, coefficients, width := 0.0, 0.0, 0.0
	for _, at := range t.points {
		mean := chain.Headroom*t.MaxExit()*at.Time + 1
		steps = max(steps, mean)
		if spans == 0 {
			continue
		}
		// In the first or the last span, only the coefficients from that end to the budget are needed.
		earning, last := at.Reward/at.Time, len(rates)-1
		needed, kept := spans*mean*mean/2, mean
		for _, share := range []float64{
			(earning - rates[0]) / (rates[1] - rates[0]),
			(rates[last] - earning) / (rates[last] - rates[last-1]),
		} {
			if share < 1 && (share >= 0 || !t.HasImpulses()) {
				needed = min(needed, mean*(max(share, 0)*mean+1)*(1+spans*share/2))
				kept = min(kept, max(share, 0)*mean+1)
			}
		}
		coefficients, width = max(coefficients, needed), max(width, kept)
	}
	entries, workers := 1+float64(len(t.To))/float64(t.Len()), float64(t.Workers())
	g := bernsteinGuess{rows: float64(t.Len()), weighing: steps * entries * weighSeconds / workers}
	g.recursion = (steps*callSeconds*min(spans, 1) + coefficients*entries*entrySeconds) / workers
	const slabs, floatBytes = 2, 8
	g.bytes = slabs * floatBytes * spans * width
	if t.HasImpulses() {
		g.rows *= 1 + min(steps, t.largestBudget()/chain.Largest(t.Impulse))
	}
	return g
}

// guessCaution is how many times too much a guess can be. It takes every row to need all the coefficients.
const guessCaution = 4

// refuseHopeless refuses at once what would be refused after planning, which takes a pass over the whole horizon.
// It counts one row for each state, as if there were no impulses.
func (g bernsteinGuess) refuseHopeless(t *task) error {
	const name, quickPlanning = "the bernstein engine", 0.5 // seconds
	if g.weighing*g.rows < quickPlanning {
		return nil
	}
	rows := float64(t.Len()) / guessCaution
	if seconds := rows * (g.weighing + g.recursion); seconds > job.Month {
		return t.Forecast(seconds, name, leaveItToAuto)
	}
	return t.Reserve(rows*g.bytes, name, leaveItToAuto)
}

// rowsWithin is the number of rows that planning and solving can take in some time.
func (g bernsteinGuess) rowsWithin(seconds float64) int {
	return int(min(seconds/(g.weighing+g.recursion), unfold.Unlimited))
}
