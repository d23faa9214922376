package linear

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// This file solves large systems so that tiny entries keep their digits, however
// large the others are. docs/likely.md derives the bounds.

const (
	// relativeAim is the relative error that is then aimed at, and RelativeEnough the one that is accepted.
	relativeAim, RelativeEnough = 1e-11, 1e-7
)

// hasDigits reports whether x is as good as a tiny tolerance can ask for.
func hasDigits(x interval.Interval, tolerance float64) bool {
	return interval.Error(x) <= max(tolerance, RelativeEnough*x.Lower)
}

func allHaveDigits(list []interval.Interval, tolerance float64) bool {
	return !slices.ContainsFunc(list, func(x interval.Interval) bool { return !hasDigits(x, tolerance) })
}

// iterateRelative is iterate for a tiny tolerance.
func (s *System) iterateRelative(x []interval.Interval, b []float64, tolerance float64) error {
	const attempts = 4 // each starts from the scale that the one before has found
	scale := make([]float64, len(b))
	for attempt := 0; attempt < attempts && !allHaveDigits(x, tolerance); attempt++ {
		if err := s.relax(scale, b); err != nil {
			return err
		}
		if err := s.iterateScaled(x, b, scale); err != nil {
			return err
		}
	}
	return nil
}

// relax makes sweeps of Gauss–Seidel in both directions, until the sizes of the entries
// have settled. It only adds non-negative terms, so even tiny entries come out roughly right.
func (s *System) relax(x, b []float64) error {
	const (
		maxSweeps = 300
		settled   = 1.05 // the factor by which a sweep may still raise an entry
	)
	rising := true
	update := func(i int) {
		value := max((b[i]+s.lower.dot(i, x)+s.upper.dot(i, x))/s.exit(i), safe.AboveFloor)
		rising = rising || value > settled*x[i]
		x[i] = value
	}
	for sweep := 0; sweep < maxSweeps && rising; sweep++ {
		rising = false
		for i := range x {
			update(i)
		}
		for i := range slices.Backward(x) {
			update(i)
		}
		if err := s.job.Step("scaling a linear system", -1); err != nil {
			return err
		}
	}
	return nil
}

// scaled returns the system whose unknowns are x(i)/scale(i). It serves only to
// propose corrections, so its rounding and its negative leaks do no harm.
func (s *System) scaled(scale []float64) *System {
	t := &System{job: s.job, lower: s.lower, upper: s.upper, leak: make([]float64, s.size())}
	t.lower.rate, t.upper.rate = slices.Clone(s.lower.rate), slices.Clone(s.upper.rate)
	for i := range t.leak {
		t.leak[i] = s.exit(i)
		for _, half := range t.halves() {
			to, rate := half.row(i)
			for e := range to {
				rate[e] *= scale[to[e]] / scale[i]
				t.leak[i] -= rate[e]
			}
		}
	}
	return t
}

// iterateScaled narrows the intervals, and replaces scale by the solution that it finds.
//
// Let w be the exit rates times the scale. If Ay ≥ w, and no residual exceeds κw,
// then no error exceeds κy. Where the scale is about right, that is a relative error.
func (s *System) iterateScaled(result []interval.Interval, b, scale []float64) error {
	const bytesPerState, bytesPerRate = 260, 20
	bytes := bytesPerState*float64(s.size()) + bytesPerRate*float64(len(s.lower.to)+len(s.upper.to))
	if err := s.job.Reserve(bytes, "solving the linear system", "use a smaller model"); err != nil {
		return err
	}
	k, w := newKrylov(s.scaled(scale), false), make([]float64, s.size())
	for i := range w {
		w[i] = s.exit(i) * scale[i]
	}

	const roughly = 0.1
	y := newIterate(s.size())
	shortfall, err := s.refineScaled(k, y, w, w, scale, roughly)
	if err != nil {
		return err
	}
	jumps := 1.0 // the most by which y exceeds the scale
	for i := range scale {
		jumps = max(jumps, y.high[i]/scale[i])
	}
	x := newIterate(s.size())
	copy(x.high, scale)
	kappa, err := s.refineScaled(k, x, b, w, scale, relativeAim/jumps)
	if err != nil {
		return err
	}
	// The margin also covers the low part of y.
	for i, value := range x.high {
		if shortfall < 1-roughly {
			bound := safe.Margin*kappa*y.high[i]/(1-shortfall) + math.Abs(x.low[i])
			result[i] = interval.Narrow(result[i], interval.Around(value, bound))
		}
		if value > scale[i] && value < math.Inf(1) {
			scale[i] = value
		}
	}
	return nil
}

// refineScaled corrects x until no residual of Ax = b exceeds aim times w, or until
// it stops improving. It returns the largest such share, with rounding included.
func (s *System) refineScaled(k *krylov, x *iterate, b, w, scale []float64, aim float64) (float64, error) {
	scaled, err := refine(func() float64 {
		s.measure(x, b)
		share := 0.0
		for i, r := range x.residual {
			share = max(share, (math.Abs(r)+x.rounding[i])/w[i])
			x.residual[i] /= scale[i]
		}
		return share / aim
	}, func(reduction float64) error {
		correction, err := k.solve(x.residual, reduction)
		for i := range correction {
			correction[i] *= scale[i]
		}
		x.add(correction)
		return err
	})
	return scaled * aim, err
}

// renewalGain is Gain for a tiny tolerance. The gain is the expected reward over the
// expected time between two visits to one state, and both solve systems with a way out.
func (s *System) renewalGain(f []float64, tolerance float64) (interval.Interval, error) {
	// The cycles through a state that is often visited are short.
	visits, _ := Visits(s.chain, s.states, 0, 0)
	home := int32(slices.Index(visits, slices.Max(visits)))
	places := slices.Clone(s.places)
	home, places[home] = places[home], -1
	cycle := NewSystem(s.job, s.chain, s.delta, s.states, places)
	earned, err := cycle.Solve(f, min(tolerance/s.exit(int(home)), tolerance))
	if err != nil {
		return interval.Interval{}, err
	}
	time, err := cycle.Solve(slices.Repeat([]float64{1}, len(f)), 0)
	if err != nil {
		return interval.Interval{}, err
	}
	return interval.Div(earned[home], time[home]), nil
}
