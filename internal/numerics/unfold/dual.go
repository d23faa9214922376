package unfold

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A dual runs a chain with reward in the place of time (the duality of Baier et al. 2000).
// A state with rate ρ
// has its transitions divided by ρ; one without is passed at once, by a linear
// solve. With x of reward to go, row (s, v) contributes Σₙ ψ(n; Λ(x-v))·uₙ(s, v).
type dual struct {
	*Unfolding
	job     *job.Job
	watched Watched
	moving  chain.Set // the other states keep their values
	exits   []float64
	rate    float64
	delta   float64

	instant []int32 // the moving states without a rate
	places  []int32
	system  *linear.System
	// wait bounds the expected time that a path spends in them on one level.
	wait float64
	// The solves so far have this much error, relative or else absolute.
	relative, absolute float64
}

const dualTask = "the analysis with reward as the clock"

func newDual(j *job.Job, q chain.Question, moving chain.Set, limit float64) (*dual, error) {
	u, err := New(j, q, limit, Unlimited)
	if err != nil {
		return nil, err
	}
	c := &dual{Unfolding: u, job: j, watched: u.Watch(), moving: moving, exits: u.Exits()}
	c.delta = q.Delta() + 5*interval.Unit // for ρ's own error, and the division by it
	for _, s := range moving.Members() {
		if q.RewardOf(s) == 0 {
			c.instant = append(c.instant, s)
			continue
		}
		c.rate = max(c.rate, chain.Headroom*c.exits[s]/q.RewardOf(s), 1/max(limit, safe.Underflow))
	}
	c.places = chain.Places(q.Len()+1, c.instant)
	c.system = linear.NewSystem(j, c.instantChain(), c.delta, c.instant, c.places)
	const roughly = 1e-3 // the wait only scales error terms
	waits, err := c.system.Solve(slices.Repeat([]float64{1}, len(c.instant)), roughly)
	for _, wait := range waits {
		c.wait = max(c.wait, wait.Upper)
	}
	return c, err
}

// instantChain has the transitions of the states without a rate. One with an
// impulse leaves the level, so it leads to an extra state.
func (c *dual) instantChain() *chain.Chain {
	q := c.Base
	b := chain.NewBuilder(new(chain.Chain), q.Len()+1, 0)
	for s := range int32(q.Len()) {
		b.State(0)
		if !c.moving[s] || q.RewardOf(s) > 0 {
			continue
		}
		for e := q.Start[s]; e < q.Start[s+1]; e++ {
			to := q.To[e]
			if q.Pays(e) {
				to = int32(q.Len())
			}
			b.Transition(to, q.Rate[e], chain.ImpulseKind{})
		}
	}
	b.State(0)
	return b.Chain()
}

// rows is the number of rows whose total is within the limit.
func (c *dual) rows() int32 { return c.First[len(c.Total)] }

// plan returns the number of ticks for the limit, if they are affordable.
func (c *dual) plan(limit, tail float64, orders int) (int, error) {
	_, last := poisson.Range(c.rate*limit, tail)
	if c.rate == 0 {
		last = 0
	}
	solved := float64(len(c.instant) * len(c.Total))
	perTick := cost.DualEntry*float64(len(c.Rows.To)) + cost.DualSolvedRow*solved + cost.DualRow*float64(c.rows())
	seconds := (last + 1) * float64(orders) * perTick
	if err := c.job.Forecast(seconds, dualTask, "use a smaller bound or Settings.Simulate"); err != nil {
		return 0, err
	}
	c.job.Logf("reward as the clock: %d states, %d impulse totals, at most %.0f steps",
		c.Base.Len(), len(c.Total), last)
	return int(last), nil
}

// passInstants fills in the rows of the states without a rate. Source, if not nil,
// times weight is what the rows earn per unit of time.
func (c *dual) passInstants(x, source []float64, weight, tolerance float64) error {
	if len(c.instant) == 0 {
		return nil
	}
	b := linear.NewRightSide(len(c.instant))
	for l := range c.Total {
		c.rightSide(b, l, x, source, weight)
		if err := c.solveLevel(x, l, b, tolerance); err != nil {
			return err
		}
	}
	return nil
}

// rightSide sets b to what the states without a rate on level l earn, and get from all other rows.
func (c *dual) rightSide(b *linear.RightSide, l int, x, source []float64, weight float64) {
	b.Clear()
	for row := c.First[l]; row < c.First[l+1]; row++ {
		place := c.places[c.State[row]]
		if place < 0 {
			continue
		}
		if source != nil {
			b.Add(int(place), weight, source[row])
		}
		for e := c.Rows.Start[row]; e < c.Rows.Start[row+1]; e++ {
			to := c.Rows.To[e]
			known := to < c.First[l] || c.places[c.State[to]] < 0
			if known {
				b.Add(int(place), c.Rows.Rate[e], x[to])
			}
		}
	}
}

// solveLevel writes the solution for b into the rows of level l, and counts its error.
func (c *dual) solveLevel(x []float64, l int, b *linear.RightSide, tolerance float64) error {
	solution, err := b.Solve(func(b []float64) ([]interval.Interval, error) { return c.solveScaled(b, tolerance) })
	if err != nil {
		return err
	}
	relative, absolute, relativeUpTo := 0.0, 0.0, tolerance
	if tolerance < safe.TinyTolerance {
		relativeUpTo = linear.RelativeEnough
	}
	for row := c.First[l]; row < c.First[l+1]; row++ {
		place := c.places[c.State[row]]
		if place < 0 {
			continue
		}
		x[row] = solution[place].Value
		if err := interval.Error(solution[place]); x[row] > 0 && err <= relativeUpTo*x[row] {
			relative = max(relative, err/x[row])
		} else {
			absolute = max(absolute, err)
		}
	}
	c.relative += relative
	c.absolute += absolute
	return nil
}

// solveScaled keeps the solver away from underflow. It divides b by a power of two,
// and drops the entries that are then still tiny.
func (c *dual) solveScaled(b []float64, tolerance float64) ([]interval.Interval, error) {
	_, exponent := math.Frexp(chain.Largest(b))
	least, dropped := safe.Negligible, 0.0
	if tolerance < safe.TinyTolerance {
		least = safe.TinyNegligible
	}
	for i, own := range b {
		b[i] = math.Ldexp(own, -exponent)
		if b[i] < least && own > 0 {
			b[i], dropped = 0, max(dropped, own*c.wait, math.SmallestNonzeroFloat64)
		}
	}
	solution, err := c.system.Solve(b, tolerance)
	for i := range solution {
		solution[i] = interval.Widen(interval.Ldexp(solution[i], exponent), 0, dropped)
	}
	return solution, err
}

// tick advances the rows of the states with a rate.
func (c *dual) tick(next, x, source []float64, weight float64) {
	for row := range c.rows() {
		s := c.State[row]
		pace := c.Base.RewardOf(s) * c.rate
		if pace == 0 || !c.moving[s] {
			next[row] = x[row]
			continue
		}
		// Each rate becomes a chance before it meets a value, so a product that underflows is truly negligible.
		sum, perTick := 0.0, 1/pace
		if source != nil {
			sum = weight * perTick * source[row]
		}
		for e := c.Rows.Start[row]; e < c.Rows.Start[row+1]; e++ {
			sum += c.Rows.Rate[e] * perTick * x[c.Rows.To[e]]
		}
		next[row] = (1-c.exits[s]*perTick)*x[row] + sum
		if next[row] < safe.Floor {
			next[row] = 0
		}
	}
}

// record keeps the watched rows of x.
func (c *dual) record(history [][]float64, x []float64) ([][]float64, error) {
	history = append(history, chain.Pick(x, c.watched.Row[:c.watched.First[len(c.Total)]]))
	bytes := 8 * float64(len(history)) * float64(len(history[0]))
	return history, c.job.Reserve(bytes, dualTask, "ask for fewer states")
}

// A tailFactor returns the number which, times the Poisson tail of some weights, bounds the terms left out.
type tailFactor func(w *poisson.Weights, mean float64) float64

// sum adds up the levels whose total fits the budget.
func (c *dual) sum(history [][]float64, budget Budget, tail float64, most tailFactor) []interval.Interval {
	sums, whole := make([]interval.Interval, len(c.Base.Focus)), exact.Widen(exact.Rat(budget.Reward))
	for l, total := range c.Total {
		if !c.Totals.Fits(total, budget.Reward, budget.Strict) {
			break
		}
		mean := c.rate * exact.Gap(whole, exact.Widen(c.Totals.Rat(total)), exact.Wide{})
		weights := poisson.New(mean, tail)
		factor := most(weights, mean)
		for w := c.watched.First[l]; w < c.watched.First[l+1]; w++ {
			sum := 0.0
			for i, p := range weights.P {
				sum += p * history[weights.First+i][w]
			}
			sums[c.watched.Focus[w]] = interval.Add(sums[c.watched.Focus[w]], weights.Sum(sum, factor))
		}
	}
	return sums
}

// widen adds the rounding of so many ticks, and the error of the solves. A path
// meets a solve at most once for each tick and impulse, and its error is then
// magnified by at most gain.
func (c *dual) widen(a interval.Interval, ticks int, gain float64) interval.Interval {
	rounding := uniformize.StepRounding(ticks+1, c.delta)
	rounding.Absolute = math.Inf(1) // moments are not bounded by 1, so only the relative allowance applies
	rounding.Relative += c.relative
	solvesMet := float64(ticks + 1 + len(c.Total))
	rounding.Floor = (safe.WideMargin*c.absolute + safe.AboveFloor) * solvesMet * gain // the margin covers the relative errors
	return rounding.Widen(a, 1)
}

// A Budget is an upper bound on reward.
type Budget struct {
	Reward float64
	Strict bool
}

// ReachWithin returns, for each budget and focus state, the chance of ever
// reaching a state with value 1 within it. Such states must be absorbing, and
// every state that is not absorbing must be able to reach one.
func ReachWithin(j *job.Job, q chain.Question, budgets []Budget, epsilon float64) ([][]interval.Interval, error) {
	limit := 0.0
	for _, budget := range budgets {
		limit = max(limit, budget.Reward)
	}
	c, err := newDual(j, q, chain.SetOf(q.Len(), func(s int32) bool { return q.Exit(s) > 0 }), limit)
	if err != nil {
		return nil, err
	}
	tail := min(uniformize.Tail, epsilon/16/float64(len(c.Total)))
	ticks, err := c.plan(limit, tail, 1)
	if err != nil {
		return nil, err
	}
	x, next := c.Start(), make([]float64, len(c.State))
	var history [][]float64
	solves := float64((ticks + 1) * len(c.Total))
	tolerance := epsilon / 4 / solves
	for n := 0; n <= ticks; n++ {
		if err := c.passInstants(x, nil, 0, tolerance); err != nil {
			return nil, err
		}
		if history, err = c.record(history, x); err != nil {
			return nil, err
		}
		if err := j.Step("reward as the clock", float64(n)/float64(ticks+1)); err != nil {
			return nil, err
		}
		c.tick(next, x, nil, 0)
		x, next = next, x
	}
	results := make([][]interval.Interval, len(budgets))
	for k, budget := range budgets {
		results[k] = c.sum(history, budget, tail, func(*poisson.Weights, float64) float64 { return 1 })
		for i, a := range results[k] {
			results[k][i] = interval.Clamp(c.widen(a, ticks, 1), 0, 1)
		}
	}
	return results, nil
}
