package linear

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
)

// This file solves large systems so that tiny entries keep their digits, however
// large the others are. "Large linear systems" in docs/likely.md derives the bound.

// relativeAim is the relative error that is then aimed at, and RelativeEnough the one that is accepted.
const relativeAim, RelativeEnough = 1e-11, 1e-7

// leastScale is so far above the floor which the kernels add to each sum, that the sweeps stay linear.
const leastScale = safe.FloorInResidual

// iterateRelative is iterate for a tiny tolerance. Its weights are the exit rates times a
// scale, so where the scale is about the size of the solution, the error bound is relative.
func (s *System) iterateRelative(result answer, b []float64, tolerance float64) error {
	v, err := s.prepare()
	if err != nil {
		return err
	}
	v.unscaled = make([]float64, len(v.x))
	v.scale = slices.Repeat([]float64{leastScale}, len(v.x))
	weight := func(i int) float64 { return v.exit(i) * v.scale[v.place[i]] }
	allowed := func(value float64) float64 {
		return max(tolerance*relativeAim/RelativeEnough, relativeAim*value, safe.LeastError)
	}
	const attempts = 3 // each goes on with the scale, helped by any blocks that the one before has formed
	for range attempts {
		if err := v.findScale(b); err != nil {
			return err
		}
		y, err := v.supersolution(weight)
		if err != nil {
			return err
		}
		if y != nil {
			x := v.zero()
			for i, place := range v.place {
				x.high[i] = v.scale[place]
			}
			return v.enclose(result, x, b, weight, y, allowed)
		}
	}
	return nil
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
	if v.coarse != nil { // sweeps would seem to settle long before they had crossed the slow moves
		v.coarse.correct(next, right)
		for _, place := range v.place {
			v.scale[place] = max(v.scale[place], next[place])
		}
	}
	for round, rising := 0, true; round < mostRounds && rising; round++ {
		copy(next, v.scale)
		v.sweep(next, right)
		v.spent += v.applySeconds()
		rising = false
		for i, value := range next {
			rising = rising || value > settled*v.scale[i]
			v.scale[i] = max(value, leastScale)
		}
		if err := v.system.job.Step("scaling a linear system", -1); err != nil {
			return err
		}
	}
	return nil
}
