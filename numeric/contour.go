package numeric

import (
	"context"
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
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
			return nil, errors.New("the contour engine cannot handle impulses; use Settings.Engine bernstein or transform")
		}
		t.aim(provedEpsilon)
		return planContour(t).solve()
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

// A rule is the quadrature for one point.
type rule struct {
	// c is ρ - r/t for each rate, scaled into [-1, 1].
	c []float64
	// The probability is (φ(0) ± atom)/2 - Σ weights[j]·Im φ(omegas[j]), give or take err.
	omegas, weights []float64
	weight, err     float64
}

func planContour(t *task) *contourPlan {
	times, _ := t.times()
	p := &contourPlan{task: t, knots: newKnots(t.Chain), rate: solve.Rate(t.Chain, chain.Largest(times)), rules: map[Point]*rule{}}
	batch, delta := 1.5*float64(len(t.To)+4*t.Len())+30, t.Delta()
	if !kernel.Vectorized() {
		batch *= 4
	}
	for _, at := range t.points {
		r, mean := p.newRule(at), p.rate*at.Time
		p.rules[at] = r
		_, steps := poisson.Range(mean, t.epsilon)
		slowest := leastSize(r.c)
		for j := 0; j < len(r.omegas); j += kernel.Lanes {
			p.seconds += 1e-9 * batch * min(steps, 2+2*math.Log(100/t.epsilon)/math.Log1p(math.Pow(r.omegas[j]*slowest, 2)))
		}
		p.rounding = max(p.rounding, r.rounding(steps, delta))
	}
	p.seconds /= float64(t.Workers())
	return p
}

// leastSize is the least modulus that is not 0, or 1.
func leastSize(c []float64) float64 {
	least := 1.0
	for _, x := range c {
		if x != 0 {
			least = min(least, math.Abs(x))
		}
	}
	return least
}

func (p *contourPlan) newRule(at Point) *rule {
	r, b := &rule{c: make([]float64, p.spans()+1)}, p.budget(at)
	largest := max(math.Abs(b.left(0)), math.Abs(b.left(p.spans())), math.SmallestNonzeroFloat64)
	for class := range r.c {
		r.c[class] = -b.left(class) / largest
	}
	if r.c[0] >= 0 || r.c[p.spans()] <= 0 {
		return r // the sum has one sign, and needs no integral
	}
	mean, least, share := p.rate*at.Time*(1+1e-9), leastSize(r.c), p.epsilon/4
	// Any half-width d of the strip is valid. Take the one with the longest step.
	var d, h float64
	for try := 0.75; try > 1e-8; try *= 0.9 {
		growth := math.Pow(math.Tan(try), 2) // G - 1
		kappa := math.Log(4/(least*math.Sin(try))) + math.Asinh(1/math.Sin(try)) + 2.78
		exponent := mean*growth + math.Log1p(growth) + math.Log(2*kappa/(math.Pi*share)+1)
		if step := 2 * math.Pi * try / exponent; step > h {
			d, h = try, step
		}
	}
	for j := 0.5; ; j++ {
		omega, weight := math.Sinh(j*h)*math.Sin(d), h/math.Tanh(j*h)/math.Pi
		r.omegas, r.weights, r.weight = append(r.omegas, omega), append(r.weights, weight), r.weight+weight
		if rest := 1 / (math.Pi * least * omega); (rest <= share || omega > 1e100) && len(r.omegas)%kernel.Lanes == 0 {
			r.err = 1.001 * (share + rest)
			return r
		}
	}
}

func (r *rule) rounding(steps, delta float64) float64 {
	// A node that is off by a relative x moves a product of n factors by at most x·√n.
	const nodeError = 256
	return r.weight * ((steps+1)*(5*delta+16*interval.Unit) + math.Sqrt(steps+1)*nodeError*interval.Unit + float64(len(r.omegas))*interval.Unit)
}

// atOnce is the number of batches of nodes to work on at a time. A thread is
// quickest with a batch of its own, so threads share one only to save memory.
func (p *contourPlan) atOnce() int {
	const plenty = 1 << 30
	fit := max(1, math.Floor(min(plenty, p.Memory()/4)/p.batchBytes()))
	return p.Workers() / int(math.Ceil(float64(p.Workers())/fit))
}

func (p *contourPlan) batchBytes() float64 { return 8 * blockWidth * float64(2*p.Len()+p.spans()+1) }

func (p *contourPlan) bytes() float64 {
	return float64(p.atOnce())*p.batchBytes() + 12*float64(len(p.To)+2*p.Len())
}

func (p *contourPlan) solve() (*Solution, error) {
	const task, remedy = "the contour engine", "use a larger Settings.Epsilon with Settings.Simulate"
	if float64(p.Len())*2*kernel.Lanes > math.MaxInt32 {
		return nil, p.Reserve(math.Inf(1), task, remedy)
	}
	if err := p.Reserve(p.bytes(), task, "use Settings.Simulate"); err != nil {
		return nil, err
	}
	if err := p.Forecast(p.seconds, task, remedy); err != nil {
		return nil, err
	}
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
	return p.eachPoint(Proved, func(at Point) ([]Interval, error) { return p.point(m, at) })
}

func (p *contourPlan) point(m *blockMatrix, at Point) ([]Interval, error) {
	r := p.rules[at]
	all, atom, err := p.masses(r, at.Time)
	if err != nil {
		return nil, err
	}
	// The paths are split by the sign of Σ cᵢXᵢ. Its mean sign is 2·integral.
	results := make([]Interval, len(all))
	for i := range results {
		results[i] = interval.Mul(interval.Point(0.5), interval.Sub(all[i], atom[i]))
	}
	if len(r.omegas) == 0 {
		for i, half := range results {
			if results[i] = interval.Add(half, half); (r.c[0] >= 0) != p.above {
				results[i] = Interval{}
			}
		}
	} else {
		integrals, slack, err := p.integrate(m, r, at.Time)
		if err != nil {
			return nil, err
		}
		for i, integral := range integrals {
			if !p.above {
				integral = -integral
			}
			results[i] = interval.Add(results[i], interval.Around(integral, slack))
		}
	}
	for i := range results {
		if at.Strict == p.above {
			results[i] = interval.Add(results[i], atom[i])
		}
		results[i] = interval.Clamp(results[i], 0, all[i].Upper)
	}
	return results, nil
}

// masses returns the chance of the goal, and that of the goal with a reward of exactly the bound.
func (p *contourPlan) masses(r *rule, time float64) (all, atom []Interval, err error) {
	transient := func(q chain.Question) []Interval {
		var values [][]Interval
		if err == nil {
			values, err = solve.Transient(p.Job, q, []float64{time}, false, p.epsilon/16)
		}
		if err != nil {
			return nil
		}
		return values[0]
	}
	level := chain.SetOf(p.Len(), func(s int32) bool { return r.c[p.class[s]] == 0 })
	if all, atom = transient(p.Question), make([]Interval, len(p.Focus)); level.Any() {
		atom = transient(chain.Question{Chain: p.Chain, Value: p.Goal().And(level).Indicator(), Focus: p.Focus}.Cut(level))
	}
	return all, atom, err
}
