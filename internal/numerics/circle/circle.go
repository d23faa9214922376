// Package circle takes the Laplace transform in time, and lets reward be the clock. It inverts
// the transform by the trapezoid rule around a circle that holds the poles of the states that
// earn nothing. The section "circle" of docs/stiff.md derives the bound, with the names used here.
package circle

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
)

// leastError is the least that is aimed at. Only the chance of a rare goal can come near it.
const leastError = 1e-25

// factorizations is about how many real ones take as long as the quickest plan.
const factorizations = 300

// Plan is the planner of the engine.
func Plan(t *joint.Task, toBeat float64) (best *joint.Plan, err error) {
	if !(t.MaxExit()*t.Horizon() <= implicit.MaxStiffness) {
		return nil, cost.Unsuitable("the model is too stiff for its linear systems")
	}
	m, err := newModel(t.Question, max(t.MaxExit(), 1/t.Horizon()))
	if err != nil {
		return nil, err
	}
	var reason error
	for _, layers := range views(m) {
		p, err := (&view{Task: t, model: m, layers: layers}).plan(toBeat)
		if err != nil && !errors.As(err, new(cost.Unsuitable)) {
			return nil, err
		} else if err != nil {
			reason = cmp.Or(reason, err)
		} else {
			best, toBeat = p, p.Seconds
		}
		if best != nil && best.Seconds < cost.Brief {
			break
		}
	}
	if best == nil {
		return nil, cmp.Or(t.Context.Err(), reason)
	}
	return best, nil
}

// views lists the ways to measure the reward from an extreme rate. Impulses only add, so they rule out measuring down.
// If only absorbing states have that rate, their paths get an untimed layer, and the others are measured from their own extreme.
func views(q *model) (list [][]layer) {
	reverse := q.Reverse(false)
	live := reverse.CanReach(q.Goal(), nil)
	if !live.Any() {
		return [][]layer{{{states: live}}}
	}
	extreme := func(states chain.Set, down bool) gauge {
		g := gauge{math.NaN(), down}
		for _, s := range states.Members() {
			if rate := q.RewardOf(s); q.phase[s] == 0 && (math.IsNaN(g.origin) || rate > g.origin == down) {
				g.origin = rate
			}
		}
		return g
	}
	for _, down := range []bool{false, true} {
		if down && q.HasImpulses() {
			break
		}
		outer := extreme(live, down)
		ends := live.And(chain.SetOf(q.Len(), func(s int32) bool { return q.phase[s] == 0 && q.RewardOf(s) == outer.origin }))
		if rest := live.Minus(ends); !math.IsNaN(extreme(rest, down).origin) && !slices.ContainsFunc(ends.Members(), func(s int32) bool { return q.Exit(s) > 0 }) {
			list = append(list, []layer{{rest, extreme(rest, down), nil}, {reverse.CanReach(ends, nil), outer, ends}})
		}
		list = append(list, []layer{{live, outer, nil}})
	}
	return list
}

// A view answers a task with one list of layers. Its chances are those of the goal with a reward
// that fits, as the layers' gauges count it.
type view struct {
	*joint.Task
	model  *model
	layers []layer
	joint.Plan
	// parts each add something to the chances at some points.
	parts []func(chances joint.Table) error
}

// epsilon is the error to aim at. The plans need its logarithm not to be positive.
func (v *view) epsilon() float64 { return min(max(v.Epsilon, leastError), 1) }

// budgets returns the members whose budgets are possible under a gauge, and those budgets.
func (v *view) budgets(g gauge, members []int32) (possible []int32, budgets []budget) {
	for _, k := range members {
		at := v.Points[k]
		if b := (budget{g.left(at.Reward, at.Time), at.Strict != g.down}); b.possible() {
			possible, budgets = append(possible, k), append(budgets, b)
		}
	}
	return possible, budgets
}

func (v *view) plan(toBeat float64) (*joint.Plan, error) {
	// Times within this factor share their nodes.
	const close = 2
	v.Run = v.solve
	if v.layers[0].down != v.Above { // the result is a difference
		v.Floor = safe.AbsoluteFloor
	}
	order := chain.Identity(len(v.Points))
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(v.Points[a].Time, v.Points[b].Time) })
	if len(v.layers) > 1 {
		if err := v.planEnds(v.layers[1], order, interval.Point(1), toBeat); err != nil {
			return nil, err
		}
	}
	for len(order) > 0 && v.layers[0].states.Any() {
		count := 1
		for count < len(order) && v.Points[order[count]].Time <= close*v.Points[order[0]].Time {
			count++
		}
		if err := v.planCircle(order[:count], toBeat-v.Seconds); err != nil {
			return nil, err
		}
		order = order[count:]
	}
	if v.Seconds >= toBeat {
		return nil, cost.ErrBeaten
	}
	return &v.Plan, nil
}

// add makes a part of the plan out of something that gives chances by member and watched row.
func (v *view) add(s *system, members []int32, solve func() ([][]interval.Interval, error)) {
	v.parts = append(v.parts, func(chances joint.Table) error {
		found, err := solve()
		for k, row := range found {
			for i, chance := range row {
				sum := &chances[members[k]][s.focus[i]]
				*sum = interval.Add(*sum, chance)
			}
		}
		return err
	})
}

// planCircle adds the inversion for some points, in order of time.
func (v *view) planCircle(members []int32, seconds float64) (err error) {
	p := &inversion{job: v.Job, epsilon: v.epsilon()}
	if members, p.budgets = v.budgets(v.layers[0].gauge, members); members == nil {
		return nil
	}
	for _, at := range chain.Pick(v.Points, members) {
		p.times = append(p.times, at.Time)
	}
	p.first, p.horizon = p.times[0], slices.Max(p.times)
	if p.system, err = newSystem(v.model, v.layers, p.budgets, p.horizon); err != nil || p.Watch == nil {
		return err
	}
	if err = p.order(v.Job, seconds/factorizations); err == nil {
		err = p.cheapest(seconds)
	}
	v.Seconds, v.Bytes, v.Floor = v.Seconds+p.seconds, max(v.Bytes, p.bytes), max(v.Floor, p.floor)
	v.add(p.system, members, func() ([][]interval.Interval, error) {
		v.Logf("circle: %d states, %d nodes, %.0f stretches", len(p.Mass), p.kept(), p.stretches())
		return p.solve(v.Patience())
	})
	if err != nil || p.exhaustion == nil {
		return err
	}
	l := v.layers[0]
	l.ends = l.states.And(chain.SetOf(v.model.Len(), func(s int32) bool { return v.model.Exit(s) == 0 && v.model.RewardOf(s) == l.origin }))
	if l.states = v.model.Reverse(false).CanReach(l.ends, nil); !l.ends.Any() {
		return nil
	}
	return v.planEnds(l, members, p.endedWeight(), seconds)
}

// planEnds adds the chance of ending within the budget, however late, times a weight.
func (v *view) planEnds(l layer, members []int32, weight interval.Interval, seconds float64) error {
	members, budgets := v.budgets(l.gauge, members)
	if members == nil {
		return nil
	}
	e, err := planEnding(v.Job, v.model, l, budgets, v.epsilon(), seconds)
	if err != nil {
		return err
	}
	v.Seconds, v.Bytes, v.Floor = v.Seconds+e.seconds, max(v.Bytes, e.bytes), max(v.Floor, e.floor)
	v.add(e.system, members, func() ([][]interval.Interval, error) { return e.solve(weight, v.Patience()) })
	return nil
}

func (v *view) solve() (joint.Table, error) {
	chances := make(joint.Table, len(v.Points))
	for k := range chances {
		chances[k] = make([]interval.Interval, len(v.Focus))
	}
	for _, part := range v.parts {
		if err := part(chances); err != nil {
			return nil, err
		}
	}
	return v.Complement(chances, func(int) bool { return v.layers[0].down != v.Above })
}
