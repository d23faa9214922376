package fourier

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
	"gonum.org/v1/gonum/floats"
)

// PlanVaaler returns the planner of the engine. The paths whose reward has atoms go to another engine.
func PlanVaaler(atoms func(*joint.Task) (joint.Table, error)) joint.Planner {
	return func(t *joint.Task, toBeat float64) (*joint.Plan, error) {
		q, steady := withFixedDiracs(t.Question), *t
		steady.Question, steady.Above, steady.Epsilon = unfold.Steady(q), false, wrapShare*wrapShare*min(t.Epsilon, 1)
		whole, atomic := newModel(q), newModel(steady.Question)
		if whole.hasWeibull() {
			return nil, errWeibull
		}
		times, timeOf := t.Times()
		plan, parts := &joint.Plan{Floor: vaalerFloor / 4}, make([]*joint.Plan, len(times))
		for k := 0; k < len(times) && len(whole.focus) > 0; k++ {
			least, budgets := whole.DistinctRewards()[0], make([]float64, len(t.Points))
			whole.centreAt(least)
			atomic.centreAt(least)
			for i, at := range t.Points {
				if timeOf[i] == k {
					budgets[i] = exact.Float(exact.Sub(exact.Rat(at.Reward), exact.Product(least, at.Time)))
				}
			}
			var err error
			if parts[k], err = difference(whole, atomic, len(t.Focus), times[k]).Enclose(t.Job, budgets, t.Epsilon); err != nil {
				return nil, err
			}
			if plan.Seconds, plan.Bytes = plan.Seconds+parts[k].Seconds, max(plan.Bytes, parts[k].Bytes); plan.Seconds > toBeat {
				return nil, cost.ErrBeaten
			}
		}
		plan.Run = func() (joint.Table, error) {
			chances, err := atoms(&steady)
			for k := 0; k < len(parts) && parts[k] != nil && err == nil; k++ {
				var found joint.Table
				found, err = parts[k].Run()
				for i, row := range found {
					for s := 0; s < len(row) && timeOf[i] == k; s++ {
						chances[i][s] = interval.Add(chances[i][s], row[s])
					}
				}
			}
			if err != nil {
				return nil, err
			}
			return t.Complement(chances, func(int) bool { return t.Above })
		}
		return plan, nil
	}
}

// difference is the transform, at a time, of the paths of one model that are not in the other.
func difference(whole, part *model, width int, time float64) *Transform {
	at := func(z Exponents) (rows []float64, err float64) {
		rows = kernel.NewBlock(width)
		for k, m := range []*model{whole, part} {
			if len(m.focus) == 0 {
				continue
			}
			c := *m.Chain
			c.Slack = m.delta // which also covers the sums in dead
			block, errors := Generator(&c, m.centred, m.dead, z).Apply(time, m.goal)
			for i, s := range m.focus {
				floats.AddScaled(kernel.RowOf(rows, int(m.places[i])), float64(1-2*k), kernel.RowOf(block, int(s)))
			}
			err += chain.Largest(chain.Pick(errors, m.focus))
		}
		return rows, err
	}
	seconds := func(size float64) float64 {
		norm := time * (2*whole.MaxExit() + size*chain.Largest(whole.centred))
		return dense.Seconds(whole.Len(), norm) + dense.Seconds(part.Len(), norm)
	}
	return &Transform{Width: width, States: whole.Len(), At: at, Seconds: seconds}
}

// withFixedDiracs makes a fixed impulse of each random one that has only dirac parts, if a float
// stands for the sum. Every impulse that is still random is then almost surely positive.
func withFixedDiracs(q chain.Question) chain.Question {
	if !q.HasRandom() {
		return q
	}
	r := chain.Rewards{Reward: q.Reward, Impulse: make([]float64, len(q.To)), Random: slices.Clone(q.Random), Randoms: q.Randoms}
	copy(r.Impulse, q.Impulse)
	for e, number := range q.Random {
		if number == 0 || slices.ContainsFunc(q.Randoms[number], func(l distribution.Named) bool { return l.Name != distribution.Dirac }) {
			continue
		}
		sum := exact.Rat(r.Impulse[e])
		for _, l := range q.Randoms[number] {
			sum = exact.Add(sum, exact.Rat(l.A))
		}
		if fixed := exact.Float(sum); fixed < math.Inf(1) && exact.Rat(fixed).Cmp(sum) == 0 {
			r.Impulse[e], r.Random[e] = fixed, 0
		}
	}
	q.Chain = q.With(r)
	return q
}
