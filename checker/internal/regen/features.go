package regen

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/invert"
)

// Two inversions with too few terms can agree, and both miss a narrow feature. So this file
// finds from the model the features that an inversion must resolve:
//
//   - Fixed and uniform delays put jumps and kinks on a lattice, the multiples of its span.
//   - Nearly constant delays or impulses make the function oscillate, with some period.
//   - Fast transitions and peaked densities make steep layers. The grain is the width of the narrowest.

// timeAxis describes a function of time. Side -1 asks for the limit from earlier times.
func (t *transformer) timeAxis(time float64, side int) invert.Axis {
	a := axis(exact.Rat(time), t.timeLatticeSpan(), side)
	a.Grain = t.timeGrain()
	a.Least = max(invert.TermsFor(time, t.timePeriod(time)), t.Laps(time))
	if t.maySpike(time, a.Grain) {
		a.Least = max(a.Least, invert.TermsFor(time, 2*math.Pi*a.Grain))
	}
	return a
}

// rewardAxis describes a function of the reward x, earned by a time that may be infinite.
func (t *transformer) rewardAxis(x *big.Rat, time float64, side int) invert.Axis {
	latticeSpan := t.timeLatticeSpan()
	if !math.IsInf(time, 1) {
		latticeSpan = exact.GCD(latticeSpan, exact.Rat(time))
	}
	a := axis(x, t.rewardLatticeSpan(latticeSpan), side)
	a.Grain = t.RewardGrain(min(t.timeGrain(), time), t.base)
	a.Least = max(invert.TermsFor(a.X, t.rewardPeriod()), t.Laps(time))
	return a
}

// axis describes a function that is smooth between multiples of a lattice span, and that
// at such a multiple is continuous from the given side.
func axis(x, latticeSpan *big.Rat, side int) invert.Axis {
	a := invert.Axis{X: exact.Float(x), Side: side, Reach: math.Inf(1)}
	if latticeSpan.Sign() == 0 {
		return a
	}
	a.Reach = exact.Float(latticeSpan)
	past := pastMultiple(x, latticeSpan)
	if past > 0 {
		a.Between(past, a.Reach-past)
	}
	return a
}

// pastMultiple returns how far x lies beyond a multiple of a lattice span.
func pastMultiple(x, latticeSpan *big.Rat) float64 {
	turns := exact.Quo(x, latticeSpan)
	fraction := new(big.Rat).SetFrac(new(big.Int).Mod(turns.Num(), turns.Denom()), turns.Denom())
	return exact.Float(exact.Mul(fraction, latticeSpan))
}

// timeLatticeSpan divides every time at which a delay's distribution jumps or bends.
func (p *process) timeLatticeSpan() *big.Rat {
	latticeSpan := new(big.Rat)
	for _, g := range p.groups {
		if g.delay.Name == distribution.Dirac || g.delay.Name == distribution.Uniform {
			latticeSpan = exact.GCD(exact.GCD(latticeSpan, exact.Rat(g.delay.A)), exact.Rat(g.delay.B))
		}
	}
	return latticeSpan
}

// rewardLatticeSpan divides every amount that can be earned in whole lattice spans of time, with impulses.
func (t *transformer) rewardLatticeSpan(timeSpan *big.Rat) *big.Rat {
	latticeSpan := new(big.Rat)
	for _, rate := range t.DistinctRewards() {
		latticeSpan = exact.GCD(latticeSpan, exact.Mul(exact.Sub(exact.Rat(rate), exact.Rat(t.base)), timeSpan))
	}
	amounts := slices.Clone(t.Impulse)
	for _, sum := range t.Randoms {
		for _, impulse := range sum {
			if impulse.Name == distribution.Uniform {
				amounts = append(amounts, impulse.A, impulse.B)
			}
		}
	}
	slices.Sort(amounts)
	for _, amount := range slices.Compact(amounts) {
		latticeSpan = exact.GCD(latticeSpan, exact.Rat(amount))
	}
	return latticeSpan
}

// timeGrain is the quickest smooth change: the shortest exponential sojourn, or the grain of a delay.
func (p *process) timeGrain() float64 {
	grain := math.Inf(1)
	for s := range int32(p.Len()) {
		grain = min(grain, 1/p.exit(s))
	}
	for _, g := range p.groups {
		grain = min(grain, g.delay.Grain())
	}
	return grain
}

// maySpike reports whether a time lies just after one at which a timer may fire
// with a positive chance, and the value may then rise and fall again. Such a
// spike has too little area to show in a coarse inversion.
func (t *transformer) maySpike(time, grain float64) bool {
	const grains = 30 // after which a spike has decayed to exp(-30), or 1e-13
	timed := func(s int32) bool { return t.event[s] != 0 && t.groups[t.group[s]].delay.Name == distribution.Dirac }
	if !slices.ContainsFunc(t.focus, timed) || pastMultiple(exact.Rat(time), t.timeLatticeSpan()) >= grains*grain {
		return false
	}
	for s := range int32(t.Len()) {
		for _, to := range t.To[t.Start[s]:t.Start[s+1]] {
			if t.values[to] < t.values[s] {
				return true
			}
		}
	}
	return false
}

// timePeriod is the shortest delay that is regular enough to make results oscillate at a time.
func (p *process) timePeriod(time float64) float64 {
	shortest, longest := math.Inf(1), 0.0
	for _, g := range p.groups {
		if g.regular() {
			shortest, longest = min(shortest, g.delay.Mean()), max(longest, g.delay.Mean())
		}
	}
	// A wait that is longer than the period, on average, damps the oscillation by 2π or more
	// in each cycle. After this many cycles less than 2e-13 of it is left.
	const fadingCycles = 16
	if time > fadingCycles*longest && p.waitsAfterEvents(longest) {
		return math.Inf(1)
	}
	return shortest
}

// waitsAfterEvents reports whether each event is followed by an exponential wait of at least the given mean.
func (p *process) waitsAfterEvents(mean float64) bool {
	for s := range int32(p.Len()) {
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			to := p.To[e]
			if p.fires[e] && (p.event[to] != 0 || p.exit(to)*mean > 1) {
				return false
			}
		}
	}
	return true
}

// rewardPeriod is the shortest period with which the reward's distribution may oscillate: from the impulses,
// or from what a regular delay earns on firing and beyond the rate of the states around it.
func (t *transformer) rewardPeriod() float64 {
	shortest, nearLattice := math.Inf(1), t.NearLatticeImpulses()
	if len(nearLattice) > 0 {
		finest := nearLattice[0] / chain.Harmonics
		shortest = cmp.Or(exact.LatticeSpan(nearLattice, finest), finest)
	}
	others := append(t.irregularRates(), 0)
	for _, g := range t.groups {
		if !g.regular() {
			continue
		}
		rate, impulse := 0.0, 0.0
		for _, s := range g.states {
			rate = max(rate, t.rate(s))
			for e := t.Start[s]; e < t.Start[s+1]; e++ {
				impulse = max(impulse, t.ImpulseOf(e))
			}
		}
		for _, other := range others {
			step := math.Abs((rate-other)*g.delay.Mean() + impulse)
			if exact.Tidy(rate*g.delay.Mean()+impulse) != exact.Tidy(other*g.delay.Mean()) {
				shortest = min(shortest, step)
			}
		}
	}
	return shortest
}

// irregularRates lists the rates of Y in the states that are left, but not after a regular delay.
func (t *transformer) irregularRates() []float64 {
	var rates []float64
	for s := range int32(t.Len()) {
		regular := t.event[s] != 0 && t.groups[t.group[s]].regular()
		if !regular && t.Start[s] < t.Start[s+1] {
			rates = append(rates, t.rate(s))
		}
	}
	slices.Sort(rates)
	return slices.Compact(rates)
}
