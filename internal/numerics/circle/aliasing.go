package circle

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

// A rule with K nodes cannot tell a path with M sojourns in Z from one with K more or fewer.
// This file bounds those aliases, and chooses K and σ.

// An exhaustion is a Chernoff bound on the chance that a path is still within the budget after so many sojourns in Z
// and then the time t. With it the aliases vanish by themselves, and σ need not damp them.
type exhaustion struct {
	// The bound is scale·(radius/α)^sojourns.
	radius, scale float64
}

// stepFloor is about the rounding in one step, as a share of the values.
const stepFloor = 2e-13

// The margin σt around the poles lies in this range. A wider one damps the aliases more, but magnifies the nodes' errors.
const narrowest, widest = 2, 7

// chooseSigma takes the widest margin that the rounding allows.
func (p *inversion) chooseSigma() {
	p.exhaustion = nil
	for margin := float64(widest); margin >= narrowest; margin-- {
		if p.setMargin(margin); p.floor <= roundingShare*p.epsilon {
			break
		}
	}
}

// setMargin sets σt, and all that follows from it.
func (p *inversion) setMargin(margin float64) {
	p.sigma = margin / p.horizon
	p.setPace(2 * p.radius())
	// The nodes' weights add up to about exp(σt)·√(αt/2π)/t, and their values are at most 1/σ.
	magnified := math.Exp(margin) * math.Sqrt(1+p.alpha*p.horizon/(2*math.Pi)) / margin
	p.floor = stepFloor * p.Steps(p.stretches()) * magnified
	for p.count = 2; !(p.aliasing() <= aliasingShare*p.epsilon) && p.count < math.MaxInt32; {
		p.count += 2 * (1 + p.count/64)
	}
}

// aliasing bounds the error of the whole rule on the paths that are in time.
func (p *inversion) aliasing() float64 {
	k := float64(p.count)
	longer := 1 / math.Expm1(k*math.Log1p(p.sigma/p.alpha))
	if e := p.exhaustion; e != nil {
		longer = e.scale / math.Expm1(k*math.Log(p.radius()/e.radius))
	}
	shorter := p.radius() / p.sigma * math.Exp(p.sigma*p.horizon) * poisson.Tail(p.radius()*p.horizon, k-1)
	return safe.Margin * (longer + shorter)
}

// ended marks the rows of absorbing states that earn nothing. A path that has got there never exhausts its budget.
func (p *inversion) ended(row int) bool { return p.slow[row] && p.exit[row] == 0 }

// endedWeight is what the aliases take off the rule's sum for each path that ends so. It is 0 unless they are left undamped.
func (p *inversion) endedWeight() interval.Interval {
	if p.exhaustion == nil {
		return interval.Point(0)
	}
	exponent := float64(p.count) * math.Log1p(p.sigma/p.alpha)
	return interval.Stretch(interval.Point(1/(1+math.Exp(exponent))), interval.Unit*(weightUlps+ulpsPerExponent*exponent))
}

// tryExhaustion takes the narrowest margin and a Chernoff bound, if that saves more batches than the one that the ended paths cost.
func (p *inversion) tryExhaustion() {
	const fewBatches = 4 // up to which the search would take longer than it saves
	if p.batches() <= fewBatches {
		return
	}
	best := *p
	for _, share := range []float64{0.1, 0.25, 0.5} { // of α, by which the bound's circle is smaller
		next := *p
		next.system = new(*p.system)
		if next.exhaustion = p.exhaust(share * p.alpha); next.exhaustion != nil {
			if next.setMargin(narrowest); next.batches()+1 < p.batches() && next.count < best.count {
				best = next
			}
		}
	}
	*p.system, best.system = *best.system, p.system
	*p = best
}

// exhaust returns the bound for the discount -ν, or nil. It looks for nearly the least κ that keeps the majorant finite.
func (p *inversion) exhaust(nu float64) (best *exhaustion) {
	const rounds, leastKappa, mostKappa = 12, 1, 1 << 12 // in units of 1/reach
	ones := slices.Repeat([]float64{1}, len(p.Mass))
	low, high := leastKappa/p.reach, mostKappa/p.reach
	for range rounds {
		kappa := math.Sqrt(low) * math.Sqrt(high)
		weights := implicit.Supersolution(p.majorant(kappa, func(row int) float64 {
			if p.ended(row) {
				return p.alpha
			}
			return -nu
		}), ones)
		if weights == nil {
			low = kappa
			continue
		}
		high = kappa
		e := &exhaustion{radius: p.alpha - nu}
		for k, time := range p.times {
			chernoff := math.Exp(kappa*exact.Float(p.budgets[k].amount) - nu*time)
			e.scale = max(e.scale, e.radius*chernoff*chain.Largest(chain.Pick(weights, p.Watch)), safe.Underflow)
		}
		if e.scale < math.Inf(1) && (best == nil || e.scale < best.scale) {
			best = e
		}
	}
	return best
}
