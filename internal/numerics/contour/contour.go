// Package contour inverts a characteristic function along a contour on which the
// midpoint rule has a proved error. "contour" in docs/bounds.md derives the bound.
package contour

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transient"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// Plan lists the nodes only if so many steps promise to beat the given time.
func Plan(t *joint.Task, toBeat float64) (*joint.Plan, error) {
	if t.HasImpulses() {
		return nil, cost.Unsuitable("there are impulses")
	}
	least := 0.0
	for _, at := range t.Points {
		least += cost.LeastContourEntry * float64(len(t.To)+t.Len()) * math.Pow(t.MaxExit()*at.Time, 1.5)
	}
	if least/float64(t.Workers()) > toBeat && !t.Insists {
		return nil, cost.ErrBeaten
	}
	return newPlan(t).offer(), nil
}

type plan struct {
	*joint.Task
	*joint.Knots
	rate  float64
	rules map[joint.Point]*rule
	// seconds and rounding are predictions.
	seconds, rounding float64
}

func newPlan(t *joint.Task) *plan {
	times, _ := t.Times()
	p := &plan{Task: t, Knots: joint.NewKnots(t.Chain), rules: map[joint.Point]*rule{}}
	p.rate = uniformize.Rate(t.Chain, chain.Largest(times))
	delta := t.Delta()
	for _, at := range t.Points {
		mean := p.rate * at.Time
		r := newRule(p.Budget(at), mean, t.Epsilon)
		p.rules[at] = r
		_, steps := poisson.Range(mean, t.Epsilon)
		p.seconds += p.stepSeconds() * r.batchSteps(steps, t.Epsilon)
		p.rounding = max(p.rounding, r.rounding(steps, delta))
	}
	p.seconds /= float64(t.Workers())
	return p
}

// stepSeconds predicts one step of one batch of nodes.
func (p *plan) stepSeconds() float64 {
	const entriesPerRow, withoutVectors = 4, 4
	return cost.Vector(cost.ContourEntry*float64(len(p.To)+entriesPerRow*p.Len())+cost.BatchStep, withoutVectors)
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
func (p *plan) atOnce() int {
	const plenty = 1 << 30 // bytes
	fit := max(1, math.Floor(min(plenty, p.Memory()/4)/p.batchBytes()))
	return p.Workers() / int(math.Ceil(float64(p.Workers())/fit))
}

// batchBytes counts two vectors and the factors.
func (p *plan) batchBytes() float64 { return 8 * kernel.BlockWidth * float64(2*p.Len()+p.Spans()+1) }

// bytes adds the step matrix.
func (p *plan) bytes() float64 {
	return float64(p.atOnce())*p.batchBytes() + 12*float64(len(p.To)+2*p.Len())
}

// offer gives the plan in the form that all engines share.
func (p *plan) offer() *joint.Plan {
	bytes := p.bytes()
	if float64(p.Len())*2*kernel.Lanes > math.MaxInt32 { // offsets have 32 bits
		bytes = math.Inf(1)
	}
	return &joint.Plan{Seconds: p.seconds, Bytes: bytes, Floor: p.rounding, Run: p.solve}
}

func (p *plan) solve() (joint.Table, error) {
	m := p.stepMatrix()
	return p.EachPoint(func(at joint.Point) ([]interval.Interval, error) { return p.point(m, at) })
}

// stepMatrix returns P, with the class of each row's reward rate.
func (p *plan) stepMatrix() *blockMatrix {
	m := &blockMatrix{}
	for s := range int32(p.Len()) {
		m.row(p.Class[s])
		m.add(s, 1-p.Exit(s)/p.rate)
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			if p.To[e] != s {
				m.add(p.To[e], p.Rate[e]/p.rate)
			}
		}
	}
	return m
}

func (p *plan) point(m *blockMatrix, at joint.Point) ([]interval.Interval, error) {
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
		if at.Strict == p.Above { // the event is ≤ or ≥
			results[i] = interval.Add(results[i], atom[i])
		}
		results[i] = interval.Clamp(results[i], 0, all[i].Upper)
	}
	return results, nil
}

// strictSide returns the chance of the goal with S < 0, or with S > 0 if the task asks for what lies above.
func (p *plan) strictSide(m *blockMatrix, r *rule, time float64, all, atom []interval.Interval) ([]interval.Interval, error) {
	results := make([]interval.Interval, len(all))
	if len(r.omegas) == 0 {
		positive := r.c[0] >= 0
		for i := 0; i < len(results) && positive == p.Above; i++ {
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
		if !p.Above {
			integral = -integral
		}
		half := interval.Mul(interval.Point(0.5), interval.Sub(all[i], atom[i]))
		results[i] = interval.Add(half, interval.Around(integral, slack))
	}
	return results, nil
}

// masses returns the chance of the goal, which is φ(0), and that of the goal with a reward of exactly the bound.
func (p *plan) masses(r *rule, time float64) (all, atom []interval.Interval, err error) {
	transient := func(q chain.Question) ([]interval.Interval, error) {
		values, err := transient.Solve(p.Job, q, []float64{time}, false, transientShare*p.Epsilon)
		if err != nil {
			return nil, err
		}
		return values[0], nil
	}
	if all, err = transient(p.Question); err != nil {
		return nil, nil, err
	}
	level := chain.SetOf(p.Len(), func(s int32) bool { return r.c[p.Class[s]] == 0 })
	if !level.Any() {
		return all, make([]interval.Interval, len(p.Focus)), nil
	}
	onLevel := chain.Question{Chain: p.Chain, Value: p.Goal().And(level).Indicator(), Focus: p.Focus}
	atom, err = transient(onLevel.Cut(level))
	return all, atom, err
}
