package circle

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// An ending finds the chance of being absorbed within a budget, with no bound on time. It needs no transform.
type ending struct {
	*system
	job       *job.Job
	budgets   []budget
	influence *influence

	seconds, bytes, floor float64
}

// planEnding plans for an untimed layer and some possible budgets, if that takes at most so many seconds.
func planEnding(j *job.Job, q *model, l layer, budgets []budget, epsilon, seconds float64) (e *ending, err error) {
	// The unit is the longest stay, so that it adds little to any row's pace.
	slowest := math.Inf(1)
	for _, s := range l.states.Minus(l.ends).Members() {
		slowest = min(slowest, q.Exit(s))
	}
	e = &ending{job: j, budgets: budgets}
	if e.system, err = newSystem(q, []layer{l}, budgets, 1/min(slowest, math.MaxFloat32)); err != nil {
		return nil, err
	}
	if err := e.order(j, seconds/factorizations); err != nil {
		return nil, err
	}
	e.setPace(0)
	if e.influence = e.measure(0); e.influence == nil || e.Stiffness() > implicit.MaxStiffness {
		return nil, cost.Unsuitable("the model is too stiff for its linear systems")
	}
	e.Leak = kernel.NewBlock(len(e.leak))
	for lane := range kernel.Lanes {
		for i, leak := range e.leak {
			kernel.SetLane(kernel.RowOf(e.Leak, i), lane, complex(leak, 0))
		}
		e.Growth[lane], e.Tolerance[lane] = e.influence.kappa, stepShare*epsilon*e.unit/e.largestSize()
	}
	e.seconds, e.bytes = e.Cost(e.stretches(), 0)
	e.floor = stepFloor * e.Steps(e.stretches()) * e.largestSize() / e.unit
	return e, nil
}

// solve returns the chances by budget and watched row, times a weight.
func (e *ending) solve(weight interval.Interval, patience float64) ([][]interval.Interval, error) {
	e.Seconds = patience * max(e.seconds, cost.Quick)
	readings, err := e.march(e.job, &e.Delay, e.budgets)
	chances := make([][]interval.Interval, len(readings))
	for k, r := range readings {
		for i, row := range e.Watch {
			chance := -kernel.RowOf(r.Values, i)[0] / e.unit
			err := e.influence.of(r.Errors, 0, row)/e.unit + interval.Unit*math.Abs(chance)
			chances[k] = append(chances[k], interval.Mul(weight, around(chance, err)))
		}
	}
	return chances, err
}
