package linear

import (
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
)

// This file solves large systems so that tiny entries keep their digits, however
// large the others are. "Large linear systems" in docs/likely.md derives the bound.

// relativeAim is the relative error that is then aimed at, and RelativeEnough the one that is accepted.
const relativeAim, RelativeEnough = 1e-11, 1e-7

// leastScale is so far above the floor which the kernels add to each sum, that the sweeps stay linear.
const leastScale = safe.FloorInResidual

// A scale that overrates a value by farBelow uses up the spare digits of relativeAim.
const farBelow = 1e3

// errRescale ends a relative iteration whose scale does not suit its new blocks.
var errRescale = errors.New("the blocks need another scale")

// iterateRelative is iterate for a tiny tolerance. Its weights are the exit rates times a
// scale, so where the scale is about the size of the solution, the error bound is relative.
func (s *System) iterateRelative(result answer, b []float64) error {
	v, err := s.prepare()
	if err != nil {
		return err
	}
	v.scale, v.unscaled = slices.Repeat([]float64{leastScale}, len(v.x)), make([]float64, len(v.x))
	for err = errRescale; errors.Is(err, errRescale); {
		if err = v.findScale(b); err == nil {
			err = v.solveScaled(result, b)
		}
		// The blocks can overrate a rare event by far. Each solution shows some more digits of the true scale.
		for err == nil && v.coarse != nil && v.swamped(result) {
			if v.lowerScale() {
				err = v.solveScaled(result, b)
			} else {
				v.coarse, v.blocksSwamp, err = nil, true, errRescale
				clear(v.scale)
			}
		}
	}
	return err
}

// lowerScale takes the scale from the solver's iterate, or from its average in a block if that is more.
// It reports whether the scale has fallen by much in the focus.
func (v *solver) lowerScale() (fallen bool) {
	const resolved = 1e-12 // the share of the old scale down to which the iterate is trusted
	sizes := v.t
	for i, place := range v.place {
		sizes[place] = max(math.Abs(v.iterate.high[i]), resolved*v.scale[place], leastScale)
	}
	averages := v.coarse.average(sizes)
	for _, i := range v.system.focus {
		place := v.place[i]
		fallen = fallen || farBelow*max(sizes[place], averages[place]) < v.scale[place]
	}
	for _, place := range v.place {
		v.scale[place] = min(v.scale[place], max(sizes[place], averages[place]))
	}
	return fallen
}

// swamped reports whether a value lacks its digits, and is far below the scale that its block has forced on it.
func (v *solver) swamped(result answer) bool {
	for k, i := range v.system.focused() {
		if !result[k:k+1].meets(safe.LeastError) && farBelow*result[k].Upper < v.scale[v.place[i]] {
			return true
		}
	}
	return false
}

// solveScaled narrows the result with the present scale, which is also the first iterate.
func (v *solver) solveScaled(result answer, b []float64) error {
	weight := func(i int) float64 { return v.exit(i) * v.scale[v.place[i]] }
	y, err := v.supersolution(v.zero(), weight)
	if y == nil {
		return err
	}
	x := v.zero()
	for i, place := range v.place {
		x.add(i, v.scale[place])
	}
	return v.enclose(result, x, b, weight, y, func(value float64) float64 { return max(relativeAim*value, safe.LeastError) })
}

// findScale sweeps until the sizes of the entries have settled. That only adds
// non-negative terms, so even tiny entries come out roughly right.
func (v *solver) findScale(b []float64) error {
	const (
		mostRounds = 300
		settled    = 1.1 // the factor by which a round of sweeps may still raise an entry
	)
	right, next := v.t, v.r
	for i, place := range v.place {
		right[place] = b[i] * v.inverse[place]
	}
	// The blocks' solution crosses the slow moves, long before which sweeps would seem to have settled. And the
	// blocks correct all their states alike, so none can keep a scale that is far below that of its block.
	least := v.p
	if clear(least); v.coarse != nil {
		least, _ = v.coarse.correct(right)
	}
	for i := range least {
		least[i] = max(least[i], leastScale)
		v.scale[i] = max(v.scale[i], least[i])
	}
	for round, rising := 0, true; round < mostRounds && rising; round++ {
		copy(next, v.scale)
		v.sweep(next, right)
		v.spent += v.applySeconds()
		rising = false
		for i, value := range next {
			rising = rising || value > settled*v.scale[i]
			v.scale[i] = max(value, least[i])
		}
		if err := v.system.job.Step("scaling a linear system", -1); err != nil {
			return err
		}
	}
	return nil
}
