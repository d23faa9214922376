package numeric

import (
	"context"
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// Rays is Bernstein for stiff models whose fast states are the ones that earn
// most, or least. A budget limits the time spent in them, so the number of steps
// follows the budget and not the horizon. It proves its bounds; docs/stiff.md shows why.
type Rays struct{}

// Name returns "rays".
func (Rays) Name() string { return "rays" }

// Solve implements Engine.
func (e Rays) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, byName(e, planRays))
}

// rays holds what the engine knows before the recursion. It always finds the
// chance on the side of its first reward rate, and takes the other from the goal's.
type rays struct {
	*task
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
	budget budget
	polynomial
}

func planRays(t *task, seconds float64) (*plan, error) {
	if t.HasRandom() {
		return nil, unsuitable{"some impulses are random"}
	}
	x, steps := fitRays(t, false)
	// With impulses, the mirror image would need all their totals, however large.
	if mirror, fewer := fitRays(t, true); fewer < steps && !t.HasImpulses() {
		x, steps = mirror, fewer
	}
	if !t.insists && steps > t.MaxExit()*t.horizon()/2 {
		return nil, unsuitable{"it would save few of bernstein's steps"}
	}
	rows := min(seconds/(steps*callSeconds), unfold.Unlimited)
	if rows < float64(t.Len()) {
		return nil, errTooSlow
	}
	var err error
	x.unfolding, err = unfold.New(t.Job, t.Question, impulseRoom(t, x.knots), int(rows))
	if errors.Is(err, unfold.ErrRows) {
		return nil, errTooSlow
	} else if err != nil {
		return nil, err
	}
	x.watched = x.unfolding.Watch()
	r := &rays{task: t, expansion: x, tail: binomialShare * t.epsilon / float64(16*x.unfolding.Levels())}
	if err := r.expand(); err != nil {
		return nil, err
	}
	p := &plan{engine: Rays{}, solve: r.solve}
	p.seconds, p.bytes = x.cost()
	if x.mirrored != t.above {
		p.floor = solve.StepRounding(x.steps+1, t.Delta()).Absolute
	}
	return p, nil
}

// impulseRoom is at least the largest impulse total that fits some point.
func impulseRoom(t *task, k *knots) (room float64) {
	for _, at := range t.points {
		budget := k.budget(at)
		room = max(room, budget.left(0)*(1+8*interval.Unit))
	}
	return room
}

// fitRays chooses α and β for one direction, and returns the mean number of steps.
func fitRays(t *task, mirrored bool) (x *expansion, steps float64) {
	x = &expansion{job: t.Job, knots: newKnots(t.Chain), mirrored: mirrored, rising: true}
	fastest, distance := make([]float64, x.spans()+1), make([]float64, x.spans()+1)
	for s, class := range x.class {
		fastest[class] = max(fastest[class], chain.Headroom*t.Exit(int32(s)))
	}
	for class := range distance {
		distance[class] = x.distanceOf(class)
	}
	horizon, room := t.horizon(), 0.0
	for _, at := range t.points {
		budget := x.budget(at)
		if span := budget.fitting(); 0 < span && span <= x.spans() {
			room = max(room, math.Abs(budget.left(x.first())))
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
	r.terms, r.beyond = make([][]rayTerm, len(r.points)), make([]bool, len(r.points))
	for l, total := range u.Total {
		wide := exact.Widen(u.Totals.Rat(total))
		for k := 0; k < len(r.points) && x.watches(l); k++ {
			budget := x.budget(r.points[k])
			budget.total = wide
			span := budget.fitting()
			switch index := x.spanIndex(span); {
			case index < 0:
				continue
			case index >= x.spans() && r.HasImpulses():
				return unsuitable{"the budget is more than the reward rates alone can use"}
			case index >= x.spans():
				r.beyond[k] = true
				continue
			}
			mean := x.alpha*r.points[k].Time + x.beta*math.Abs(budget.left(x.first()))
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

func (r *rays) solve() (*Solution, error) {
	x := r.expansion
	r.Logf("rays: %d states, %d rates, %d impulse totals, %d steps", r.Len(), x.spans()+1, len(x.cut), x.steps)
	recursion := newRecursion(x)
	if err := recursion.run("rays"); err != nil {
		return nil, err
	}
	values, rounding := make([][]Interval, len(r.points)), recursion.rounding()
	for k, terms := range r.terms {
		values[k] = make([]Interval, len(r.Focus))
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
	return r.complement(values, func(k int) bool { return (x.mirrored != r.above) != r.beyond[k] })
}
