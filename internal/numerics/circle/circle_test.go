package circle

import (
	"cmp"
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"gonum.org/v1/gonum/stat/distuv"
)

// outages plans for a unit that fails at rate 1 and is mended at some rate. It earns 1 while it is down.
// The truth is Takács's (1957).
func outages(t *testing.T, mend, time, most, epsilon float64) (p *inversion, want float64) {
	c := &chain.Chain{Start: []int32{0, 1, 2}, To: []int32{1, 0}, Rate: []float64{1, mend}}
	c.Reward = []float64{0, 1}
	m, _ := newModel(chain.Question{Chain: c, Value: []float64{1, 1}, Focus: []int32{0}}, 1)
	p = &inversion{
		job: &job.Job{Context: t.Context(), Threads: 1}, epsilon: epsilon,
		times: []float64{time}, budgets: []budget{{amount: exact.Rat(most)}}, first: time, horizon: time,
	}
	var err error
	if p.system, err = newSystem(m, views(m)[0], p.budgets, time); err == nil {
		err = cmp.Or(p.order(p.job, 1), p.cheapest(100))
	}
	if err != nil {
		t.Fatal(err)
	}
	for n := 0.0; n < 600; n++ {
		want += distuv.Poisson{Lambda: time - most}.Prob(n) * distuv.Poisson{Lambda: mend * most}.Survival(n-1)
	}
	return p, want
}

// miss returns by how much the rule's sum misses, and the part of its interval that the steps' errors make up.
func miss(t *testing.T, p *inversion, want float64) (distance, ofSteps float64) {
	got, err := p.solve(0)
	if err != nil {
		t.Fatal(err)
	}
	v := got[0][0]
	if !(v.Lower <= want+1e-13 && want-1e-13 <= v.Upper) {
		t.Errorf("got %v, want %v", v, want)
	}
	return math.Abs(v.Value - want), interval.Error(v) - p.aliasing() - p.late(0)[0]
}

// With too few nodes, the sum misses by more than the other terms allow. Few cycles alias the
// higher powers of the exponential, and many cycles the longer paths.
func TestAliasingIsAllowedFor(t *testing.T) {
	for time, count := range map[float64]int{1: 20, 20: 60, 200: 230} {
		p, want := outages(t, 50, time, time/25, 1e-9)
		p.count = count
		if distance, ofSteps := miss(t, p, want); !(distance > ofSteps+p.late(0)[0]) {
			t.Errorf("time %g: aliasing of %g is too small to be tested", time, distance)
		}
	}
}

// With a small μ, the nodes that are dropped matter.
func TestDroppedNodesAreAllowedFor(t *testing.T) {
	p, want := outages(t, 50, 20, 0.4, 1e-9)
	p.epsilon = 1
	if !p.chooseMu() {
		t.Fatal("no μ")
	}
	p.epsilon = 1e-9
	if distance, ofSteps := miss(t, p, want); !(distance > ofSteps+p.aliasing()) {
		t.Errorf("the miss of %g is too small to be tested", distance)
	}
}

// With a coarse tolerance, the steps' truncation is all that is left.
func TestTheStepsErrorsAreAllowedFor(t *testing.T) {
	p, want := outages(t, 50, 5, 0.1, 1e-10)
	p.epsilon = 1
	if distance, _ := miss(t, p, want); !(distance > p.aliasing()+p.late(0)[0]) {
		t.Errorf("the miss of %g is too small to be tested", distance)
	}
}

// The rates are off by their Slack, which is the one error that nothing can lower.
func TestTheRatesErrorIsAllowedFor(t *testing.T) {
	const slack = 1e-7
	p, want := outages(t, 50, 5, 0.1, 1e-10)
	p.Rate[0] *= 1 + slack
	p.Delta += slack
	if distance, _ := miss(t, p, want); !(distance > 1e-9) {
		t.Errorf("the miss of %g is too small to be tested", distance)
	}
}
