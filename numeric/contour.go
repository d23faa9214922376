package numeric

import (
	"context"
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
)

// Contour inverts a characteristic function along a contour on which the
// midpoint rule has a proved error. Its work does not depend on the number of
// distinct reward rates. It takes no impulses, and its accuracy is absolute.
// docs/bounds.md derives the bound.
type Contour struct{}

// Name returns "contour".
func (Contour) Name() string { return "contour" }

// Solve implements Engine.
func (e Contour) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, func(t *task) (*Solution, error) {
		if err := t.requireFixed(e.Name()); err != nil {
			return nil, err
		}
		if t.HasImpulses() {
			return nil, errors.New("the contour engine cannot handle impulses; use Settings.Engine bernstein or auto")
		}
		t.aim(provedEpsilon)
		return t.carryOut(planContour(t).offer(), leaveItToAuto)
	})
}

type contourPlan struct {
	*task
	*knots
	rate  float64
	rules map[Point]*rule
	// seconds and rounding are predictions.
	seconds, rounding float64
}

func planContour(t *task) *contourPlan {
	times, _ := t.times()
	p := &contourPlan{task: t, knots: newKnots(t.Chain), rules: map[Point]*rule{}}
	p.rate = solve.Rate(t.Chain, chain.Largest(times))
	delta := t.Delta()
	for _, at := range t.points {
		mean := p.rate * at.Time
		r := newRule(p.budget(at), mean, t.epsilon)
		p.rules[at] = r
		_, steps := poisson.Range(mean, t.epsilon)
		p.seconds += p.stepSeconds() * r.batchSteps(steps, t.epsilon)
		p.rounding = max(p.rounding, r.rounding(steps, delta))
	}
	p.seconds /= float64(t.Workers())
	return p
}

// stepSeconds predicts one step of one batch of nodes, from measurements on an AVX2 machine.
func (p *contourPlan) stepSeconds() float64 {
	const perEntry, entriesPerRow, perCall, withoutVectors = 1.5e-9, 4, 30e-9, 4
	seconds := perEntry*float64(len(p.To)+entriesPerRow*p.Len()) + perCall
	if !kernel.Vectorized() {
		seconds *= withoutVectors
	}
	return seconds
}

// batchSteps predicts the steps of all batches together. A node shrinks by a
// factor of at least √(1 + ω²γ²) in each step, and stops at about a hundredth of the error.
func (r *rule) batchSteps(most, epsilon float64) float64 {
	sum, gamma, fall := 0.0, r.gamma(), math.Log(100/epsilon)
	for j := 0; j < len(r.omegas); j += kernel.Lanes {
		fallPerStep := math.Log1p(math.Pow(r.omegas[j]*gamma, 2)) / 2
		sum += min(most, 2+fall/fallPerStep)
	}
	return sum
}

// atOnce is the number of batches of nodes to work on at a time. A thread is
// quickest with a batch of its own, so threads share one only to save memory.
func (p *contourPlan) atOnce() int {
	const plenty = 1 << 30 // bytes
	fit := max(1, math.Floor(min(plenty, p.Memory()/4)/p.batchBytes()))
	return p.Workers() / int(math.Ceil(float64(p.Workers())/fit))
}

// batchBytes counts two vectors and the factors.
func (p *contourPlan) batchBytes() float64 { return 8 * blockWidth * float64(2*p.Len()+p.spans()+1) }

// bytes adds the step matrix.
func (p *contourPlan) bytes() float64 {
	return float64(p.atOnce())*p.batchBytes() + 12*float64(len(p.To)+2*p.Len())
}

// offer gives the plan in the form that all engines share.
func (p *contourPlan) offer() *plan {
	bytes := p.bytes()
	if float64(p.Len())*2*kernel.Lanes > math.MaxInt32 { // offsets have 32 bits
		bytes = math.Inf(1)
	}
	return &plan{engine: Contour{}, seconds: p.seconds, bytes: bytes, floor: p.rounding, solve: p.solve}
}

func (p *contourPlan) solve() (*Solution, error) {
	m := p.stepMatrix()
	return p.eachPoint(Proved, func(at Point) ([]Interval, error) { return p.point(m, at) })
}

// stepMatrix returns P, with the class of each row's reward rate.
func (p *contourPlan) stepMatrix() *blockMatrix {
	m := &blockMatrix{}
	for s := range int32(p.Len()) {
		m.row(p.class[s])
		m.add(s, 1-p.Exit(s)/p.rate)
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			if p.To[e] != s {
				m.add(p.To[e], p.Rate[e]/p.rate)
			}
		}
	}
	return m
}

func (p *contourPlan) point(m *blockMatrix, at Point) ([]Interval, error) {
	r := p.rules[at]
	all, atom, err := p.masses(r, at.Time)
	if err != nil {
		return nil, err
	}
	results, err := p.strictSide(m, r, at.Time, all, atom)
	if err != nil {
		return nil, err
	}
	for i := range results {
		if at.Strict == p.above { // the event is ≤ or ≥
			results[i] = interval.Add(results[i], atom[i])
		}
		results[i] = interval.Clamp(results[i], 0, all[i].Upper)
	}
	return results, nil
}

// strictSide returns the chance of the goal with S < 0, or with S > 0 if the task asks for what lies above.
func (p *contourPlan) strictSide(m *blockMatrix, r *rule, time float64, all, atom []Interval) ([]Interval, error) {
	results := make([]Interval, len(all))
	if len(r.omegas) == 0 {
		positive := r.c[0] >= 0
		for i := 0; i < len(results) && positive == p.above; i++ {
			results[i] = interval.Sub(all[i], atom[i])
		}
		return results, nil
	}
	integrals, slack, err := p.integrate(m, r, time)
	if err != nil {
		return nil, err
	}
	// The integral I is half the mean sign of S.
	for i, integral := range integrals {
		if !p.above {
			integral = -integral
		}
		half := interval.Mul(interval.Point(0.5), interval.Sub(all[i], atom[i]))
		results[i] = interval.Add(half, interval.Around(integral, slack))
	}
	return results, nil
}

// masses returns the chance of the goal, which is φ(0), and that of the goal with a reward of exactly the bound.
func (p *contourPlan) masses(r *rule, time float64) (all, atom []Interval, err error) {
	transient := func(q chain.Question) ([]Interval, error) {
		values, err := solve.Transient(p.Job, q, []float64{time}, false, transientShare*p.epsilon)
		if err != nil {
			return nil, err
		}
		return values[0], nil
	}
	if all, err = transient(p.Question); err != nil {
		return nil, nil, err
	}
	level := chain.SetOf(p.Len(), func(s int32) bool { return r.c[p.class[s]] == 0 })
	if !level.Any() {
		return all, make([]Interval, len(p.Focus)), nil
	}
	onLevel := chain.Question{Chain: p.Chain, Value: p.Goal().And(level).Indicator(), Focus: p.Focus}
	atom, err = transient(onLevel.Cut(level))
	return all, atom, err
}
