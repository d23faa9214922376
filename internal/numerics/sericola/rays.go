package sericola

import (
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// rays holds what the engine knows before the recursion. It always finds the
// chance on the side of its first reward rate, and takes the other from the goal's.
type rays struct {
	*joint.Task
	expansion *expansion
	// terms lists each point's polynomials. A point beyond the last reward rate has
	// none, and its chance is that of the goal.
	terms  [][]rayTerm
	beyond []bool
	// tail is the Poisson or binomial mass that one term may leave out.
	tail float64
}

type rayTerm struct {
	level  int
	budget joint.Budget
	polynomial
}

// PlanRays is the planner of the rays engine.
func PlanRays(t *joint.Task, seconds float64) (*joint.Plan, error) {
	if t.HasRandom() {
		return nil, joint.ErrRandom
	}
	x, steps := fitRays(t, false)
	// With impulses, the mirror image would need all their totals, however large.
	if mirror, fewer := fitRays(t, true); fewer < steps && !t.HasImpulses() {
		x, steps = mirror, fewer
	}
	if !t.Insists && steps > t.MaxExit()*t.Horizon()/2 {
		return nil, cost.Unsuitable("it would save few of bernstein's steps")
	}
	rows := min(seconds/(steps*cost.RecursionRow), unfold.Unlimited)
	if rows < float64(t.Len()) {
		return nil, cost.ErrBeaten
	}
	var err error
	x.unfolding, err = unfold.New(t.Job, t.Question, impulseRoom(t, x.Knots), int(rows))
	if errors.Is(err, unfold.ErrRows) {
		return nil, cost.ErrBeaten
	} else if err != nil {
		return nil, err
	}
	x.watched = x.unfolding.Watch()
	r := &rays{Task: t, expansion: x, tail: binomialShare * t.Epsilon / float64(16*x.unfolding.Levels())}
	if err := r.expand(); err != nil {
		return nil, err
	}
	p := &joint.Plan{Run: r.solve}
	p.Seconds, p.Bytes = x.cost()
	if x.mirrored != t.Above {
		p.Floor = uniformize.StepRounding(x.steps+1, t.Delta()).Absolute
	}
	return p, nil
}

// impulseRoom is at least the largest impulse total that fits some point.
func impulseRoom(t *joint.Task, k *joint.Knots) (room float64) {
	for _, at := range t.Points {
		budget := k.Budget(at)
		const roundUp = 8 * interval.Unit // more than the error of Left and of a total that is compared with it
		room = max(room, budget.Left(0)*(1+roundUp))
	}
	return room
}

// fitRays chooses α and β for one direction, and returns the mean number of steps.
func fitRays(t *joint.Task, mirrored bool) (x *expansion, steps float64) {
	x = &expansion{job: t.Job, Knots: joint.NewKnots(t.Chain), mirrored: mirrored, rising: true}
	fastest, distance := make([]float64, x.Spans()+1), make([]float64, x.Spans()+1)
	for s, class := range x.Class {
		fastest[class] = max(fastest[class], chain.Headroom*t.Exit(int32(s)))
	}
	for class := range distance {
		distance[class] = x.distanceOf(class)
	}
	horizon, room := t.Horizon(), 0.0
	for _, at := range t.Points {
		budget := x.Budget(at)
		if span := budget.Fitting(); 0 < span && span <= x.Spans() {
			room = max(room, math.Abs(budget.Left(x.first())))
		}
	}
	leastBeta := func(alpha float64) (beta float64) {
		for class, exit := range fastest {
			if exit > alpha {
				beta = max(beta, (exit-alpha)/distance[class])
			}
		}
		return beta
	}
	mean := func(alpha float64) float64 { return alpha*horizon + leastBeta(alpha)*room }
	// The mean is convex in α, so thirds close in on its least value.
	const rounds = 60
	low := max(fastest[x.first()], 1/horizon)
	high := max(low, chain.Largest(fastest))
	for range rounds {
		third := math.Cbrt(high / low)
		if mean(low*third) <= mean(high/third) {
			high = max(low, high/third)
		} else {
			low *= third
		}
	}
	x.alpha, x.beta = low, leastBeta(low)
	return x, mean(low) + 1
}

// expand gives each point a clock on each level, since its mean depends on the budget that is left.
func (r *rays) expand() error {
	x, u := r.expansion, r.expansion.unfolding
	r.terms, r.beyond = make([][]rayTerm, len(r.Points)), make([]bool, len(r.Points))
	for l, total := range u.Total {
		wide := exact.Widen(u.Totals.Rat(total))
		for k := 0; k < len(r.Points) && x.watches(l); k++ {
			budget := x.Budget(r.Points[k])
			budget.Total = wide
			span := budget.Fitting()
			switch index := x.spanIndex(span); {
			case index < 0:
				continue
			case index >= x.Spans() && r.HasImpulses():
				return cost.Unsuitable("the budget is more than the reward rates alone can use")
			case index >= x.Spans():
				r.beyond[k] = true
				continue
			}
			mean := x.alpha*r.Points[k].Time + x.beta*math.Abs(budget.Left(x.first()))
			need := polynomial{len(x.clocks), span}
			x.clocks = append(x.clocks, poisson.New(mean, r.tail))
			x.require(l, need, func() *poisson.Weights { return x.binomial(&budget, need, r.tail) })
			r.terms[k] = append(r.terms[k], rayTerm{l, budget, need})
		}
		if err := r.Context.Err(); err != nil {
			return err
		}
	}
	x.close()
	return nil
}

func (r *rays) solve() (joint.Table, error) {
	x := r.expansion
	r.Logf("rays: %d states, %d rates, %d impulse totals, %d steps", r.Len(), x.Spans()+1, len(x.cut), x.steps)
	recursion := newRecursion(x)
	if err := recursion.run("rays"); err != nil {
		return nil, err
	}
	values, rounding := make([][]interval.Interval, len(r.Points)), recursion.rounding()
	for k, terms := range r.terms {
		values[k] = make([]interval.Interval, len(r.Focus))
		for _, term := range terms {
			binomial, clock := x.binomial(&term.budget, term.polynomial, r.tail), x.clocks[term.clock]
			// The speeds add to the error of each ratio of weights, at most doubling the allowance.
			speeds := binomial.Error + clock.Error
			for w := x.watched.First[term.level]; w < x.watched.First[term.level+1]; w++ {
				sum := rounding.Widen(binomial.Sum(recursion.evaluate(x.watched.Row[w], term.polynomial, binomial), 1), 1)
				sum.Lower, sum.Upper = clock.Sum(max(sum.Lower, 0), 1).Lower, clock.Sum(sum.Upper, 1).Upper
				i := x.watched.Focus[w]
				values[k][i] = interval.Add(values[k][i], interval.Stretch(sum, speeds))
			}
		}
	}
	return r.Complement(values, func(k int) bool { return (x.mirrored != r.Above) != r.beyond[k] })
}
