package regen

import (
	"math"
	"math/cmplx"

	"github.com/csrlcheck/csrlcheck/internal/model/law"
)

// A ramp is a density that is constant between knots. It stands for a uniform
// delay exactly, and for a Weibull delay ever better as its cells shrink.
type ramp struct {
	// cells are the distances between knots, the first of which is at 0.
	cells []float64
	// drops says by how much the density falls at each knot.
	drops []float64
}

// newRamp needs to be right only up to the horizon.
func newRamp(l law.Law, horizon float64, fineness int) ramp {
	cells := []float64{l.A, l.B - l.A}
	if l.Name == law.Uniform {
		return ramp{cells, []float64{0, -1 / cells[1], 1 / cells[1]}}
	}
	// Cells grow in proportion to x, in steps of two, up to a size that resolves the peak.
	end, start := min(l.Beyond(1e-12), 1.5*horizon), l.Beyond(1-1e-7)
	x := min(start, end/2)
	cells = []float64{x}
	for cell := x / float64(fineness) / max(1, l.B); x < end; x += cell {
		if 2*cell*float64(fineness)*max(1, l.B*min(1, 1e3*(1-l.Survival(2*x)))) <= x {
			cell *= 2
		}
		cells = append(cells, cell)
	}
	r, density := ramp{cells: append(cells, x)}, 0.0
	x = 0
	for i, cell := range r.cells {
		mass := l.Survival(x)
		if x += cell; i < len(cells) {
			mass -= l.Survival(x)
		}
		r.drops, density = append(r.drops, density-mass/cell), mass/cell
	}
	r.drops = append(r.drops, density)
	return r
}

// walk visits the flow of a at each knot after the first.
func (r ramp) walk(a series, parts int, visit func(f flow, drop float64)) {
	var at, step flow
	for i, cell := range r.cells {
		switch {
		case i > 0 && cell == 2*step.length && cell > 0:
			step = step.then(step)
		case i == 0 || cell != step.length:
			step = newFlow(a, cell, parts)
		}
		if i == 0 {
			at = step
		} else {
			at = at.then(step)
		}
		visit(at, r.drops[i+1])
	}
}

// A kernel gives, for a subordinated chain with generator A and a delay X,
//
//	fired = E[exp((A-s)·X)]    and    during = E[∫₀^X exp((A-s)·u) du]·b.
//
// These are the transforms in Theorems 4, 5 and 8 to 10 of Telek and Pfening (1996).
type kernel func(s complex128, b series) (fired, during series)

// shiftedKernel does once the work that does not depend on s, whose real part
// must be positive.
func shiftedKernel(a series, delay law.Law, r ramp) kernel {
	var flows []flow
	var drops []float64
	if delay.Name == law.Dirac {
		flows, drops = []flow{newFlow(a, delay.A, 1)}, []float64{1}
	} else if delay.Phases() == 0 {
		r.walk(a, 1, func(f flow, drop float64) { flows, drops = append(flows, f), append(drops, drop) })
	}
	return func(s complex128, b series) (fired, during series) {
		if delay.Phases() > 0 {
			return directKernel(a.scaled(1).shift(-s), delay, r)(0, b)
		}
		shifted, fired := a.scaled(1).shift(-s), a.zero()
		for i, f := range flows {
			if weight := complex(drops[i], 0) * cmplx.Exp(-s*complex(f.length, 0)); size(weight) > negligible {
				fired.add(weight, f.parts[0])
			}
		}
		if delay.Name != law.Dirac {
			fired = shifted.divide(fired.shift(complex(r.drops[0], 0)))
		}
		b = shifted.divide(b.scaled(1))
		return fired, fired.times(b).add(-1, b)
	}
}

// directKernel serves s = 0, where A may be singular, and so integrates instead of dividing.
func directKernel(a series, delay law.Law, r ramp) kernel {
	var fired, during series
	switch phases := delay.Phases(); {
	case delay.Name == law.Dirac:
		f := newFlow(a, delay.A, 2)
		fired, during = f.parts[0], f.parts[1]
	case phases > 0:
		phase := a.scaled(-1).shift(complex(delay.A, 0)).divide(a.zero().shift(1))
		f := flow{parts: []series{phase.scaled(complex(delay.A, 0)), phase}}.repeat(phases)
		fired, during = f.parts[0], f.parts[1]
	default:
		fired, during = a.zero(), a.zero()
		r.walk(a, 3, func(f flow, drop float64) {
			fired.add(complex(drop, 0), f.parts[1])
			during.add(complex(drop, 0), f.parts[2])
		})
	}
	return func(_ complex128, b series) (series, series) { return fired, during.times(b) }
}

// period is the shortest delay that is regular enough to make results oscillate.
func period(delays []law.Law) float64 {
	shortest := math.Inf(1)
	for _, l := range delays {
		if mean := l.Mean(); l.Moment(2, mean) < 1.25 {
			shortest = min(shortest, mean)
		}
	}
	return shortest
}
