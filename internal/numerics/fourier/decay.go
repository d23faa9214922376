package fourier

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
)

// A decay proves that the tilted transform is small at all frequencies from omega
// on, by moving the inversion of its Laplace transform in time to Re s = -μ.
type decay struct {
	*tilt
	time, mu float64
	// exit is at most each state's exit rate in the tilted chain.
	exit []float64
	// omega rises until every cell is bounded, and highest holds the largest V so far.
	omega   float64
	highest []float64
}

// A cell is a range of Im s / ω.
type cell struct{ from, to float64 }

// maxCells limits the linear systems in one proof. Wider cells only need a higher frequency.
const maxCells = 96

// cells cuts the line an eighth of the way from each reward rate to its neighbours.
func (m *model) cells() []cell {
	rates := slices.Compact(slices.Sorted(slices.Values(m.centred)))
	var cuts []float64
	for h := 1; h < len(rates); h++ {
		gap := rates[h] - rates[h-1]
		cuts = append(cuts, rates[h-1]+gap/8, rates[h]-gap/8)
	}
	var cells []cell
	from := math.Inf(-1)
	for k := 0; k < len(cuts); k += 1 + len(cuts)/maxCells {
		cells, from = append(cells, cell{from, cuts[k]}), cuts[k]
	}
	return append(cells, cell{from, math.Inf(1)})
}

// decays returns a frequency between least and most from which on the transform's
// size is at most bound, at this time and later. It aims at a bound of wanted.
// The bound is infinite if it finds none, or is stopped.
func (t *tilt) decays(time, wanted, least, most float64, stopped func() bool) (omega, bound float64) {
	d := &decay{tilt: t, time: time, omega: least, exit: make([]float64, t.Len()), highest: make([]float64, t.Len())}
	for s := range d.exit {
		exit := t.leak[s]
		for _, rate := range t.rate[t.Start[s]:t.Start[s+1]] {
			exit += rate
		}
		d.exit[s] = exit*(1-2*t.delta) - t.rowError[s]
	}
	cells := t.cells()
	if !d.chooseMu(cells, wanted, most, stopped) {
		return 0, math.Inf(1)
	}
	for _, c := range cells {
		if stopped() || !d.raiseOmega(c, wanted, most) {
			return 0, math.Inf(1)
		}
	}
	return d.omega, d.bound(d.highest)
}

// chooseMu raises μ while that lowers the frequency for the cell of the slowest
// state, which is usually the hardest. Too small a μ leaves no room for the factor
// beside exp(-μt), and too large a one needs the turning to damp more.
func (d *decay) chooseMu(cells []cell, wanted, most float64, stopped func() bool) bool {
	const firstMargin, marginStep, lastMargin = 2, 2, 30
	slowest := slices.Index(d.exit, slices.Min(d.exit))
	hardest := cells[slices.IndexFunc(cells, func(c cell) bool { return d.centred[slowest] <= c.to })]
	var best *decay
	for margin := float64(firstMargin); margin <= lastMargin && !stopped(); margin += marginStep {
		try := *d
		try.mu, try.highest = (margin-math.Log(wanted))/d.time, make([]float64, d.Len())
		if try.mu >= d.exit[slowest] {
			break
		}
		// If the highest frequency is not enough, no lower one need be tried.
		limit := most
		if best != nil {
			const worthwhile = 1.05
			limit = max(best.omega/worthwhile, d.omega)
			try.omega = max(try.omega, limit/2)
		}
		if v := try.resolvent(hardest, limit); v != nil && try.bound(v) <= wanted/2 && try.raiseOmega(hardest, wanted/2, limit) {
			best = &try
		} else if best != nil {
			break
		}
	}
	if best != nil {
		*d = *best
	}
	return best != nil
}

// raiseOmega raises omega, not beyond most, until the cell alone would give the wanted bound.
func (d *decay) raiseOmega(c cell, wanted, most float64) bool {
	const bisections = 3
	enough := func(omega float64) []float64 {
		v := d.resolvent(c, omega)
		if v == nil || !(d.bound(v) <= wanted) {
			return nil
		}
		return v
	}
	low, high := d.omega, d.omega
	v := enough(high)
	for v == nil {
		if high >= most {
			return false
		}
		low, high = high, min(2*high, most)
		v = enough(high)
	}
	for k := 0; k < bisections && low < high; k++ {
		middle := math.Sqrt(low) * math.Sqrt(high)
		if better := enough(middle); better != nil {
			high, v = middle, better
		} else {
			low = middle
		}
	}
	d.omega = high
	for s, size := range v {
		d.highest[s] = max(d.highest[s], size)
	}
	return true
}

// resolvent returns V, which bounds the Laplace transform in a cell, or nil if the line cannot be moved.
func (d *decay) resolvent(c cell, omega float64) []float64 {
	damped := make([]float64, len(d.impulses))
	for kind, impulse := range d.impulses {
		damped[kind] = damping(impulse, d.theta, omega)
	}
	rate, leak := slices.Clone(d.rate), make([]float64, d.Len())
	for s, reward := range d.centred {
		distance := max(c.from-reward, reward-c.to, 0)
		const (
			ofDistance = 8 * interval.Unit // the cell's end, the difference, and the products that follow
			ofReward   = 4 * interval.Unit // the centred rate's own error, which the difference may magnify
		)
		turning := omega * max(distance*(1-ofDistance)-ofReward*math.Abs(reward), 0)
		// The diagonal is hypot(q - μ, turning), of which q - μ cancels against the rates.
		// What is left falls as q rises, so it takes the most that q - μ can be.
		most := d.exit[s]*(1+8*d.delta) + 4*d.rowError[s] - d.mu
		gained := turning * (turning / (math.Hypot(most, turning) + most))
		for e := d.Start[s]; e < d.Start[s+1]; e++ {
			gained += rate[e] * (1 - damped[d.kind[e]])
			rate[e] *= damped[d.kind[e]]
		}
		rounding := 2 * d.delta * (gained + math.Abs(d.leak[s]) + d.mu)
		leak[s] = d.leak[s] - d.rowError[s] - d.mu + gained - rounding
	}
	return implicit.Supersolution(d.generator(rate, leak), slices.Repeat([]float64{1}, d.Len()))
}

// bound is the largest size of the transform from a focus state, given V.
// Its terms are the paths with no jump, and those with one or more.
func (d *decay) bound(v []float64) float64 {
	bounds := make([]float64, len(d.focus))
	for i, s := range d.focus {
		jumped := 0.0
		for e := d.Start[s]; e < d.Start[s+1]; e++ {
			next := d.To[e]
			onward := 1.0
			for f := d.Start[next]; f < d.Start[next+1]; f++ {
				onward += d.rate[f] * v[d.To[f]]
			}
			jumped += d.rate[e] * onward / (2 * math.Sqrt(d.exit[s]-d.mu) * math.Sqrt(d.exit[next]-d.mu))
		}
		bounds[i] = math.Exp(-d.exit[s]*d.time) + math.Exp(-d.mu*d.time)*jumped
	}
	return safe.Margin * slices.Max(bounds)
}

// leftOut bounds the terms of the series beyond a frequency where the transform
// is at most b, by Selberg's polynomials.
func leftOut(b float64) float64 { return b * (5 + 2/math.Pi*math.Log1p(1/b)) }
