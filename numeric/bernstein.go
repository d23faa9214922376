package numeric

import (
	"context"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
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
		plan, err := planBernstein(t, unfold.Unlimited)
		if err != nil {
			return nil, err
		}
		return plan.solve()
	})
}

// A bernsteinPlan says which coefficients the points need.
type bernsteinPlan struct {
	*task
	*knots
	masses *unfold.Masses
	// timeOf is the index of each point's time in the masses.
	timeOf []int
	totals []exact.Wide
	// likely is the number of levels worth computing. Later ones count as unknown.
	likely int
	// needs lists, for each level, the polynomials that some point evaluates.
	needs [][]polynomial
	// cut is the last coefficient needed on each level. While the step is
	// beyond it, only the first span is computed.
	cut []int
	// mirrored reverses the order of the rates, making the last span the first.
	mirrored       bool
	steps          int
	seconds, bytes float64
}

// A polynomial gives the probability at one time, for budgets in one span.
type polynomial struct{ time, span int }

func planBernstein(t *task, maxRows int) (*bernsteinPlan, error) {
	p := &bernsteinPlan{task: t, knots: newKnots(t.Chain)}
	times, timeOf := t.times()
	limit := 0.0
	for _, at := range t.points {
		limit = max(limit, at.Reward)
	}
	var err error
	if p.masses, err = unfold.Weigh(t.Job, t.Question, times, limit, t.epsilon/8, maxRows); err != nil {
		return nil, err
	}
	m := p.masses
	p.timeOf, p.likely = timeOf, m.Likely(len(m.Total), t.epsilon/8)
	for _, total := range m.Total {
		p.totals = append(p.totals, exact.Widen(m.Totals.Rat(total)))
	}

	p.needs = make([][]polynomial, p.likely)
	cuts := [2][]int{make([]int, p.likely), make([]int, p.likely)} // as they are, and mirrored
	levels := 0
	for k, at := range t.points {
		b, degree := p.budget(at), m.Weights[timeOf[k]].Last()
		for l := range p.likely {
			b.total = p.totals[l]
			span := b.fitting()
			if span == 0 || span > p.spans() || m.Watched.First[l] == m.Watched.First[l+1] {
				continue
			}
			if need := (polynomial{timeOf[k], span}); !slices.Contains(p.needs[l], need) {
				p.needs[l] = append(p.needs[l], need)
			}
			levels, p.steps = max(levels, l+1), max(p.steps, degree)
			for side, first := range [2]int{1, p.spans()} {
				cut := math.MaxInt
				if span == first && cuts[side][l] < degree {
					cut = p.binomial(&b, span, degree, side == 1).Last()
				} else if span == first {
					continue
				}
				cuts[side][l] = max(cuts[side][l], cut)
			}
		}
	}
	p.seconds = math.Inf(1)
	for side, cut := range cuts {
		cut = cut[:levels]
		for l := levels - 1; l >= 0; l-- {
			if cut[l] = min(cut[l], p.steps); l+1 < levels {
				cut[l] = max(cut[l], cut[l+1]) // later levels read this one
			}
		}
		if seconds, bytes := p.cost(cut); seconds < p.seconds {
			p.cut, p.mirrored, p.seconds, p.bytes = cut, side == 1, seconds, bytes
		}
	}
	return p, nil
}

func (p *bernsteinPlan) binomial(b *budget, span, degree int, mirrored bool) *poisson.Weights {
	success, failure := b.split(span-1, span)
	if mirrored {
		success, failure = failure, success
	}
	return poisson.Binomial(degree, success, failure, p.epsilon/16)
}

// cost predicts the time and memory for some cuts.
func (p *bernsteinPlan) cost(cuts []int) (seconds, bytes float64) {
	m, spans := p.masses, float64(p.spans())
	for l, cut := range cuts {
		rows := float64(m.First[l+1] - m.First[l])
		entries := float64(m.Rows.Start[m.First[l+1]]-m.Rows.Start[m.First[l]]) + rows
		tallies := float64(len(p.needs[l])) * float64(m.Watched.First[l+1]-m.Watched.First[l])
		width, late := float64(kernel.Padded(cut+1)), float64(p.steps-cut)
		calls, floats := spans*float64(cut)+late, spans*float64(cut)*width/2+late*width
		perFloat := 0.25*entries + 0.4*rows*min(spans-1, 1)
		if !kernel.Vectorized() {
			perFloat += 0.5 * entries
		}
		seconds += 1e-9 * (calls*30*rows + floats*perFloat + 0.6*tallies*width*min(float64(p.steps), 20*math.Sqrt(float64(p.steps))))
		bytes += 8*width*(2*spans*rows+tallies) + 12*entries
	}
	return seconds / float64(p.Workers()), bytes + 350*spans*spans
}

func (p *bernsteinPlan) solve() (*Solution, error) {
	const task = "the bernstein engine"
	remedy := "use Settings.Engine contour or Settings.Simulate"
	if p.HasImpulses() {
		remedy = "use Settings.Engine transform or Settings.Simulate"
	}
	if err := p.Reserve(p.bytes, task, remedy); err != nil {
		return nil, err
	}
	if p.bytes > 16*math.MaxInt32*float64(max(p.spans(), 1)) {
		return nil, p.Reserve(math.Inf(1), task, remedy)
	}
	if err := p.Forecast(p.seconds, task, remedy); err != nil {
		return nil, err
	}
	p.Logf("bernstein: %d states, %d rates, %d impulse totals, %d steps", p.Len(), p.spans()+1, len(p.cut), p.steps)
	r := newRecursion(p)
	if err := r.run(); err != nil {
		return nil, err
	}
	solution := &Solution{Bound: Proved}
	for k := range p.points {
		solution.Values = append(solution.Values, p.evaluate(r, k))
	}
	return solution, nil
}

// evaluate adds up the levels for one point.
func (p *bernsteinPlan) evaluate(r *recursion, point int) []Interval {
	m, at, time := p.masses, p.points[point], p.timeOf[point]
	b, weights := p.budget(at), m.Weights[time]
	// Each state's result is whole + part, plus at most unknown.
	whole, part, unknown := make([]float64, len(p.Focus)), make([]float64, len(p.Focus)), make([]float64, len(p.Focus))
	possible := make([]bool, len(p.Focus))
	binomials := poisson.Weights{}
	for l := range m.Levels() {
		span := 0
		if l < len(m.Total) {
			b.total = p.totals[l]
			span = b.fitting()
		} else if m.Limit < at.Reward {
			span = -1
		}
		var binomial *poisson.Weights
		for w := m.Watched.First[l]; w < m.Watched.First[l+1]; w++ {
			i := m.Watched.Focus[w]
			switch {
			case span == 0 || span > p.spans():
				if (span == 0) != p.above {
					continue
				}
				whole[i] += m.Mass[time][w]
			case l >= p.likely:
				if unknown[i] += m.Fitting[time][w]; p.above {
					whole[i] += m.Mass[time][w] - m.Fitting[time][w]
				}
			default:
				if binomial == nil {
					binomial = p.binomial(&b, span, weights.Last(), p.mirrored)
					binomials.Tail, binomials.Error = max(binomials.Tail, binomial.Tail), max(binomials.Error, binomial.Error)
				}
				coefficients := r.tally(m.Watched.Row[w], polynomial{time, span})
				for k, weight := range binomial.P {
					part[i] += weight * coefficients[binomial.First+k]
				}
			}
			possible[i] = true
		}
	}
	results, rounding := make([]Interval, len(p.Focus)), r.rounding()
	for i := range results {
		if !possible[i] {
			continue
		}
		sum := m.Rounding.Widen(Interval{Value: whole[i], Lower: whole[i], Upper: whole[i] + unknown[i]}, 1)
		if len(p.cut) > 0 {
			sum = interval.Add(sum, rounding.Widen(binomials.Sum(part[i], 1), 1))
		}
		results[i] = Interval{Value: sum.Value, Lower: weights.Sum(max(sum.Lower, 0), 1).Lower, Upper: weights.Sum(sum.Upper, 1).Upper}
	}
	return results
}

// rounding is the allowance of docs/bounds.md for the coefficients.
func (r *recursion) rounding() solve.Rounding {
	if len(r.cut) == 0 {
		return solve.Rounding{}
	}
	a := solve.StepRounding(r.steps+1, r.Delta())
	steps, levels, chain := float64(r.steps+1), float64(len(r.cut)), float64(r.spans())*float64(r.cut[0]+1)
	if r.slowest == 1 {
		chain = 0
	}
	a.Relative += interval.Unit * (steps*(8*chain+8) + levels)
	a.Absolute += interval.Unit * (steps*(8*min(chain, 1/r.slowest)+8) + levels)
	a.Floor *= levels * levels
	return a
}
