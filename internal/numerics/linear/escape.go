package linear

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// An escape bounds the chance of leaving some states by a horizon t, from any focus
// state. For the time T of leaving, that is at most e·E[exp(-T/t)]. The mean
// solves the System whose leak is raised by 1/t, with the old leak on the right.
type escape struct {
	*System
	leaving []float64
}

// Escape bounds the chance of leaving the kept states by a horizon, from any focus state. It is quick
// and sharp if the chain soon returns to the hub. A result above allowed is only a guess, and 1 says nothing.
func Escape(j *job.Job, q chain.Question, kept []int32, hub int32, horizon, allowed float64) float64 {
	places := chain.Places(q.Len(), kept)
	return newEscape(j, q, kept, places, horizon).bound(places[hub], allowed)
}

func newEscape(j *job.Job, q chain.Question, kept, places []int32, horizon float64) *escape {
	system := NewSystem(j, q.Chain, q.Delta()+2*interval.Unit, kept, places)
	system.discount, system.focus = 1/horizon, chain.Pick(places, q.Focus)
	return &escape{system, system.leaving()}
}

// bound sweeps towards the chance of leaving before a return to the hub, which
// takes only as long as the chain takes to come back. It stops once the bound is
// allowed, or if it never will be; the result is then a guess above allowed.
func (e *escape) bound(hub int32, allowed float64) float64 {
	const (
		rounds, sweepsPerRound = 30, 8
		// Each sweep overshoots a little, so that the iterate is an upper bound before it has converged.
		overshoot = 1.004
		euler     = 2.72
	)
	w, scale := make([]float64, e.size()), make([]float64, e.size())
	for i := range scale {
		scale[i] = overshoot / e.exit(i)
	}
	scale[hub] = 0
	update := func(i int) {
		sum := e.leaving[i]
		for to, rate := range e.moves(i) {
			if to >= 0 {
				sum += rate * w[to]
			}
		}
		w[i] = scale[i] * sum
	}
	for range rounds {
		for range sweepsPerRound / 2 {
			for i := range w {
				update(i)
			}
			for i := len(w) - 1; i >= 0; i-- {
				update(i)
			}
		}
		start := 0.0
		for _, i := range e.focus {
			start = max(start, w[i])
		}
		constant, atHub := e.shortfall(w, hub)
		if found := euler * (start + constant); found <= allowed {
			return found
		}
		// More sweeps only raise the hub's part.
		if least := euler * (start + atHub); least > allowed && constant <= 2*atHub {
			return least
		}
	}
	return e.eliminatedBound(euler)
}

// shortfall returns the least constant whose sum with w is an upper bound, and what the hub alone would need.
func (e *escape) shortfall(w []float64, hub int32) (constant, atHub float64) {
	x := &iterate{high: w}
	need := func(i int) float64 {
		residual, rounding := e.residual(x, i, e.leaving[i])
		return (residual + rounding) / (e.leaving[i] + e.discount)
	}
	for i := range w {
		constant = max(constant, need(i))
	}
	return constant, need(int(hub))
}

// eliminatedBound serves chains that return to no hub soon, if they are small.
func (e *escape) eliminatedBound(factor float64) float64 {
	if !e.order(cost.Brief) {
		return 1
	}
	f := e.factorize()
	if f == nil {
		return 1
	}
	worst := 0.0
	for _, chance := range f.solve(e.leaving, e.focus) {
		worst = max(worst, chance.Upper)
	}
	if math.IsNaN(worst) {
		return 1
	}
	return factor * worst
}
