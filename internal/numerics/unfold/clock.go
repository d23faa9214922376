package unfold

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
)

// A clock runs a chain with reward in the place of time. A state with rate ρ
// has its transitions divided by ρ; one without is passed at once, by a linear
// solve. With x of reward to go, row (s, v) contributes Σₙ ψ(n; Λ(x-v))·uₙ(s, v).
type clock struct {
	*Unfolding
	job     *job.Job
	watched Watched
	moving  chain.Set // the other states keep their values
	exits   []float64
	rate    float64
	delta   float64

	instant []int32 // the moving states without a rate
	places  []int32
	system  *solve.System
	// wait bounds the expected time that a path spends in them on one level.
	wait float64
	// The solves so far have this much error, relative or else absolute.
	relative, absolute float64
}

func newClock(j *job.Job, q chain.Question, moving chain.Set, limit float64) (*clock, error) {
	u, err := New(j, q, limit, Unlimited)
	if err != nil {
		return nil, err
	}
	c := &clock{Unfolding: u, job: j, watched: u.Watch(), moving: moving, exits: u.Exits(), delta: q.Delta() + 4*interval.Unit}
	for _, s := range moving.Members() {
		if reward := q.RewardOf(s); reward > 0 {
			c.rate = max(c.rate, chain.Headroom*c.exits[s]/reward, 1/max(limit, 1e-300))
		} else {
			c.instant = append(c.instant, s)
		}
	}
	// A transition with an impulse leaves the level, so for the system it is a leak.
	b := chain.NewBuilder(new(chain.Chain), q.Len()+1, 0)
	for s := range int32(q.Len()) {
		b.State(0)
		for e := q.Start[s]; e < q.Start[s+1] && moving[s] && q.RewardOf(s) == 0; e++ {
			if q.Pays(e) {
				b.Transition(int32(q.Len()), q.Rate[e], chain.ImpulseKind{})
			} else {
				b.Transition(q.To[e], q.Rate[e], chain.ImpulseKind{})
			}
		}
	}
	b.State(0)
	c.places = solve.Places(q.Len()+1, c.instant)
	c.system = solve.NewSystem(j, b.Chain(), c.delta, c.instant, c.places)
	waits, err := c.system.Solve(slices.Repeat([]float64{1}, len(c.instant)), 1e-3)
	for _, wait := range waits {
		c.wait = max(c.wait, wait.Upper)
	}
	return c, err
}

func (c *clock) rows() int32 { return c.First[len(c.Total)] }

// plan returns the number of ticks for the limit, if they are affordable.
func (c *clock) plan(limit, tail float64, orders int) (int, error) {
	const task, remedy = "the analysis with reward as the clock", "use a smaller bound or Settings.Simulate"
	_, last := poisson.Range(c.rate*limit, tail)
	if c.rate == 0 {
		last = 0
	}
	work := (last + 1) * float64(orders) * (2*float64(len(c.Rows.To)) + 30*float64(len(c.instant)*len(c.Total)) + 5*float64(c.rows()))
	if err := c.job.Forecast(work*1e-9, task, remedy); err != nil {
		return 0, err
	}
	c.job.Logf("reward as the clock: %d states, %d impulse totals, at most %.0f steps", c.Base.Len(), len(c.Total), last)
	return int(last), nil
}

// settle fills in the rows of the states without a rate. Source, if not nil,
// times weight is what the rows earn per unit of time.
func (c *clock) settle(x, source []float64, weight, tolerance float64) error {
	if len(c.instant) == 0 {
		return nil
	}
	b := make([]float64, len(c.instant))
	for l := range c.Total {
		clear(b)
		for row := c.First[l]; row < c.First[l+1]; row++ {
			place := c.places[c.State[row]]
			if place < 0 {
				continue
			}
			if source != nil {
				b[place] = weight * source[row]
			}
			for e := c.Rows.Start[row]; e < c.Rows.Start[row+1]; e++ {
				if to := c.Rows.To[e]; to < c.First[l] || c.places[c.State[to]] < 0 {
					b[place] += c.Rows.Rate[e] * x[to]
				}
			}
		}
		// Dividing by a power of two keeps the solver away from underflow.
		_, exponent := math.Frexp(chain.Largest(b))
		dropped := 0.0
		for i, own := range b {
			if b[i] = math.Ldexp(own, -exponent); b[i] < 1e-100 && own > 0 {
				b[i], dropped = 0, max(dropped, own*c.wait)
			}
		}
		solution, err := c.system.Solve(b, tolerance)
		if err != nil {
			return err
		}
		relative, absolute := 0.0, 0.0
		for row := c.First[l]; row < c.First[l+1]; row++ {
			if place := c.places[c.State[row]]; place >= 0 {
				x[row] = math.Ldexp(solution[place].Value, exponent)
				if err := interval.Error(solution[place]); err <= tolerance*solution[place].Value {
					relative = max(relative, err/max(solution[place].Value, 1e-300))
				} else {
					absolute = max(absolute, math.Ldexp(err, exponent))
				}
			}
		}
		c.relative, c.absolute = c.relative+relative, c.absolute+absolute+dropped
	}
	return nil
}

// tick advances the rows of the states with a rate.
func (c *clock) tick(next, x, source []float64, weight float64) {
	for row := range c.rows() {
		s := c.State[row]
		pace := c.Base.RewardOf(s) * c.rate
		if next[row] = x[row]; pace == 0 || !c.moving[s] {
			continue
		}
		sum := 0.0
		if source != nil {
			sum = weight * source[row]
		}
		for e := c.Rows.Start[row]; e < c.Rows.Start[row+1]; e++ {
			sum += c.Rows.Rate[e] * x[c.Rows.To[e]]
		}
		if next[row] = (1-c.exits[s]/pace)*x[row] + sum/pace; next[row] < 1e-250 {
			next[row] = 0
		}
	}
}

// record keeps the watched rows of x.
func (c *clock) record(history [][]float64, x []float64) ([][]float64, error) {
	history = append(history, chain.Pick(x, c.watched.Row[:c.watched.First[len(c.Total)]]))
	return history, c.job.Reserve(8*float64(len(history))*float64(len(history[0])), "the analysis with reward as the clock", "ask for fewer states")
}

// sum adds up the levels whose total fits the amount. Most gives the factor for
// the Poisson tail of one level.
func (c *clock) sum(history [][]float64, amount float64, strict bool, tail float64, most func(*poisson.Weights, float64) float64) []interval.Interval {
	sums, whole := make([]interval.Interval, len(c.Base.Focus)), exact.Widen(exact.Rat(amount))
	for l, total := range c.Total {
		if !c.Totals.Fits(total, amount, strict) {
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
func (c *clock) widen(a interval.Interval, ticks int, gain float64) interval.Interval {
	rounding := solve.StepRounding(ticks+1, c.delta)
	rounding.Relative, rounding.Absolute = rounding.Relative+c.relative, math.Inf(1)
	rounding.Floor = (1.01*c.absolute + 1e-60) * float64(ticks+1+len(c.Total)) * gain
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
	c, err := newClock(j, q, chain.SetOf(q.Len(), func(s int32) bool { return q.Exit(s) > 0 }), limit)
	if err != nil {
		return nil, err
	}
	ticks, err := c.plan(limit, solve.Tail, 1)
	if err != nil {
		return nil, err
	}
	x, next := c.Start(), make([]float64, len(c.State))
	var history [][]float64
	for n := 0; n <= ticks; n++ {
		if err := c.settle(x, nil, 0, epsilon/float64(4*(ticks+1)*len(c.Total))); err != nil {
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
		results[k] = c.sum(history, budget.Reward, budget.Strict, solve.Tail, func(*poisson.Weights, float64) float64 { return 1 })
		for i, a := range results[k] {
			results[k][i] = interval.Clamp(c.widen(a, ticks, 1), 0, 1)
		}
	}
	return results, nil
}
