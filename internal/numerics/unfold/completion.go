package unfold

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/moments"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A Completion gives the moments of the time to earn any amount up to a limit.
// The clock stops in a state that can earn no more, so the moments are the true
// ones only where such a state cannot be reached in time.
type Completion struct {
	dual    *dual
	history [][][]float64 // by order less one, tick and watched row
	ticks   int
	tail    float64
	// Up to tick n the expected time is at most fixed + n·perTick, from any row.
	fixed, perTick float64
}

// Complete solves ρ·mₖ′ = Q mₖ + k·mₖ₋₁ for the moments mₖ of the time to earn
// x, by the duality of time and reward. The states that are not able can earn no more.
func Complete(
	j *job.Job, c *chain.Chain, able chain.Set, focus []int32, limit float64, order int, epsilon float64,
) (*Completion, error) {
	k, err := newDual(j, chain.Question{Chain: c, Value: able.Indicator(), Focus: focus}, able, limit)
	if err != nil {
		return nil, err
	}
	done := &Completion{dual: k, history: make([][][]float64, order), fixed: k.wait}
	for _, reward := range c.DistinctRewards() {
		if reward > 0 {
			done.perTick = max(done.perTick, done.fixed+1/(reward*k.rate))
		}
	}
	done.fixed *= float64(len(k.Total))
	// The Poisson tail is made so small that it stays negligible beside the largest term.
	_, farthest := poisson.Range(k.rate*limit, safe.Underflow)
	done.tail = max(uniformize.Tail/math.Pow(max(1, done.reach(farthest, order)), float64(order)), safe.Underflow)
	if done.ticks, err = k.plan(limit, done.tail, order); err != nil {
		return nil, err
	}

	x, spare := [][]float64{k.Start()}, make([]float64, len(k.State))
	for range order {
		x = append(x, make([]float64, len(k.State)))
	}
	solves := float64((done.ticks + 1) * len(k.Total) * order)
	tolerance := epsilon / 16 / solves
	for n := 0; n <= done.ticks; n++ {
		for m := 1; m <= order; m++ {
			if err := k.passInstants(x[m], x[m-1], float64(m), tolerance); err != nil {
				return nil, err
			}
			if done.history[m-1], err = k.record(done.history[m-1], x[m]); err != nil {
				return nil, err
			}
		}
		for m := order; m > 0; m-- {
			k.tick(spare, x[m], x[m-1], float64(m))
			x[m], spare = spare, x[m]
		}
		if err := j.Step("moments of the completion time", float64(n)/float64(done.ticks+1)); err != nil {
			return nil, err
		}
	}
	return done, nil
}

// reach, to the power k, bounds moment k up to so many ticks, since k! ≤ k^k.
func (c *Completion) reach(ticks float64, k int) float64 {
	return safe.Margin * float64(k) * (c.fixed + ticks*c.perTick)
}

// Moment returns moment k of the time to earn the amount, for each focus state.
func (c *Completion) Moment(amount float64, k int) []interval.Interval {
	short := Budget{Reward: amount, Strict: true} // the clock runs while the reward is short of the amount
	moments := c.dual.sum(c.history[k-1], short, c.tail, func(w *poisson.Weights, mean float64) float64 {
		return moments.PolynomialTail(w, mean, c.reach(float64(max(w.Last(), 1)), k), k)
	})
	// An error in a lower moment feeds into this one, once for each order between them.
	gain := math.Pow(1+c.reach(float64(c.ticks), k), float64(k-1))
	for i, m := range moments {
		moments[i] = interval.Clamp(c.dual.widen(m, c.ticks+k, gain), 0, math.Inf(1))
	}
	return moments
}
