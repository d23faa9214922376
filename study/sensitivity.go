package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// An Effect says how much a query depends on a constant.
type Effect struct {
	Constant string
	// At is the constant's value.
	At float64
	// Result has the elasticity, d ln query / d ln constant: the percent by which the query changes when
	// the constant grows by one percent. Its interval covers the errors of the checks and of the difference.
	// Its Value is 0 if the checks show no effect.
	checker.Result
	// Derivative is d query / d constant. It is NaN if the constant is 0.
	Derivative float64
}

// Sensitivity returns the effects of some real constants on a query, in the order given. Without names, it
// ranks all the real constants, the greatest effect first. Constants that are defined from one change with it.
// The error allowed to an elasticity is Settings.Epsilon, by default 1e-3 where the checks are proved and 1e-2
// where they are estimated. If the context ends, the effects that are finished come beside the error.
func (s *Study) Sensitivity(ctx context.Context, names ...string) ([]Effect, error) {
	t, err := s.begin(ctx, "sensitivity", 0)
	if err != nil {
		return nil, err
	}
	effects, err := t.subjects(names)
	if err != nil {
		return nil, err
	}
	t.expected = 2 + 2*len(effects)
	d, err := t.differences()
	if err != nil {
		return nil, err
	}
	effects, err = d.measure(effects)
	// If every effect is far smaller than expected, the errors allowed have hidden them.
	const surprise, leastUnit = 0.01, 1e-7
	if largest := largestOf(effects); err == nil && d.proved && largest < surprise*d.unit && d.unit > leastUnit {
		d.unit = max(largest, leastUnit)
		effects, err = d.measure(effects)
	}
	if len(names) == 0 {
		rank(effects)
	}
	return effects, err
}

// rank sorts effects by their size, the greatest first. Those that agree to three digits keep their order.
func rank(effects []Effect) {
	size := func(e Effect) float64 { return rounded(math.Abs(e.Value), 3) }
	slices.SortStableFunc(effects, func(a, b Effect) int { return cmp.Compare(size(b), size(a)) })
}

func largestOf(effects []Effect) (largest float64) {
	for _, e := range effects {
		largest = max(largest, math.Abs(e.Value))
	}
	return largest
}

// subjects returns the constants to study, with their values.
func (t *trial) subjects(names []string) (effects []Effect, err error) {
	s, err := t.prepare("", 0, t.Settings)
	if err == nil {
		err = s.Validate(s.formula)
	}
	if err != nil {
		return nil, err
	}
	all := len(names) == 0
	if all {
		names = t.constants(s.model)
	}
	for _, name := range names {
		v, err := t.constant(s, name)
		switch {
		case err == nil && v.Type == expr.Double && math.Abs(v.Real(nil)) < math.Inf(1):
			effects = append(effects, Effect{Constant: name, At: v.Real(nil)})
		case all:
		case err != nil:
			return nil, err
		default:
			return nil, fmt.Errorf("%s is no finite real number, so it has no derivative; sweep it instead", name)
		}
	}
	if len(effects) == 0 {
		return nil, errors.New("neither the model nor the formula has a real constant, such as const double rate")
	}
	return effects, nil
}

// differences estimates the slope of ln query against ln constant from three points.
type differences struct {
	*trial
	// base is the query at the constants' own values, checked to the relative error baseError or as far as it goes.
	base      checker.Result
	baseError float64
	proved    bool
	// unit is the size that elasticities are expected to have, and allowed the error as a share of that.
	unit, allowed float64
	// bend is the size that higher derivatives are expected to have. It stays when the unit is found to be smaller.
	bend float64
}

func (t *trial) differences() (*differences, error) {
	settings := t.Settings
	if !settings.Simulate {
		settings.Epsilon, settings.Relative = 0, 0
	}
	_, base, err := t.check("", 0, settings)
	switch {
	case err != nil:
		return nil, err
	case base.Verdict != "":
		return nil, errors.New("sensitivity needs a query, such as P=? [ ... ], and this is true or false")
	case base.Lower <= 0 && base.Upper >= 0 || math.IsInf(base.Upper-base.Lower, 0) || math.IsInf(base.Value, 0):
		return nil, fmt.Errorf(
			"the query lies from %g to %g; an elasticity needs a value that is finite and surely not 0", base.Lower,
			base.Upper)
	}
	d := &differences{
		trial:     t,
		base:      base,
		baseError: relativeError(base),
		proved:    base.Bound == numeric.Proved,
		unit:      1,
	}
	// These are the defaults that Sensitivity documents. A simulated elasticity is reported however wide it is.
	const provedError, estimatedError = 1e-3, 1e-2
	d.allowed = cmp.Or(t.Settings.Epsilon, t.Settings.Relative, byBound(base.Bound, provedError, estimatedError, math.Inf(1)))
	if base.Value > 0.5 && base.Upper < 1 { // what moves a chance near 1 is a share of its distance from 1
		d.unit = 1 - base.Value
	}
	d.bend = d.unit
	return d, nil
}

func relativeError(r checker.Result) float64 {
	return math.Log(max(r.Upper/r.Value, r.Value/r.Lower, r.Lower/r.Value))
}

// measure fills in the effects, and returns those that are finished.
func (d *differences) measure(effects []Effect) ([]Effect, error) {
	for i := range effects {
		if err := d.effect(&effects[i]); err != nil && d.ctx.Err() != nil {
			return effects[:i], err
		} else if err != nil {
			return nil, err
		}
	}
	return effects, nil
}

// A slope has two errors: that of the checks, which grows as the step shrinks, and that of the difference, which falls.
type slope struct{ value, checkError, differenceError float64 }

func (s slope) error() float64 { return s.checkError + s.differenceError }

// effect takes shorter steps while the curve bends too much for the error allowed.
func (d *differences) effect(e *Effect) error {
	const (
		tries, shrink = 4, 16 // the last step is 4,096 times shorter than the first
		// The first step is a share of the constant. The coarser the checks, the longer it must be to show a change.
		provedStep, estimatedStep, statisticalStep = 1e-3, 1e-2, 1e-1
	)
	best := slope{}
	step := byBound(d.base.Bound, min(d.allowed, provedStep), estimatedStep, statisticalStep)
	for try := 0; try < tries && e.At != 0; try++ {
		found, err := d.slope(e, step)
		if err != nil {
			return err
		}
		if try > 0 && !(found.error() < best.error()) {
			break
		}
		best = found
		if best.error() <= d.allowed*max(d.unit, math.Abs(best.value)) || best.differenceError < best.checkError {
			break
		}
		step /= shrink
	}
	e.Result = checker.Result{
		State:     d.base.State,
		Variables: d.base.Variables,
		HasValue:  true,
		Value:     best.value,
		Lower:     best.value - best.error(),
		Upper:     best.value + best.error(),
		Bound:     numeric.Estimated,
		Engine:    d.base.Engine,
		Missed:    !(best.error() <= d.allowed*max(1, math.Abs(best.value))),
	}
	if d.base.Bound == numeric.Statistical {
		e.Bound = numeric.Statistical
	}
	if math.Abs(best.value) <= best.checkError {
		e.Value = 0
	}
	e.Derivative = e.Value*d.base.Value/e.At + 0 // adding 0 turns -0 into 0
	return nil
}

// A sample is the query at one value of the constant, both as logarithms relative to the base.
type sample struct{ x, y, err float64 }

// slope checks a step to each side, or two steps to one side if the model is invalid on the other.
func (d *differences) slope(e *Effect, step float64) (slope, error) {
	// A chord has the errors of two checks, divided by the step. Together they get a quarter of what is allowed.
	settings, err := d.sharpen(d.allowed * d.unit * step / 8)
	if err != nil {
		return slope{}, err
	}
	at := func(steps float64) (sample, error) {
		x := rounded(e.At*(1+steps*step), 12)
		_, r, err := d.check(e.Constant, x, settings)
		if err == nil && !(r.Lower/d.base.Value > 0 && r.Upper/d.base.Value > 0 && r.Upper < math.Inf(1)) {
			err = fmt.Errorf("with %s=%v the query may be 0 or infinite, so it has no elasticity", e.Constant, x)
		}
		return sample{math.Log(x / e.At), math.Log(r.Value / d.base.Value), relativeError(r)}, err
	}
	base := sample{err: relativeError(d.base)}
	below, belowErr := at(-1)
	above, aboveErr := at(1)
	if belowErr == nil && aboveErr == nil {
		return d.through(base, below, above, step), nil
	}
	if belowErr != nil && aboveErr != nil || d.ctx.Err() != nil {
		return slope{}, cmp.Or(d.ctx.Err(), belowErr)
	}
	near, side := above, 1.0
	if aboveErr != nil {
		near, side = below, -1
	}
	far, err := at(2 * side)
	return d.through(base, near, far, step), err
}

// through returns the slope at the base of the parabola through three samples. Where the curve bends one way
// its true slope lies between those of the chords, or no further beyond them than they are apart.
func (d *differences) through(base, a, b sample, step float64) slope {
	chordA, chordB := a.y/a.x, b.y/b.x
	weightA := b.x / (b.x - a.x)
	weightB := 1 - weightA
	s := slope{value: weightA*chordA + weightB*chordB}
	errorA, errorB := (a.err+base.err+rounding)/math.Abs(a.x), (b.err+base.err+rounding)/math.Abs(b.x)
	s.checkError = max(errorA, errorB, math.Abs(weightA)*errorA+math.Abs(weightB)*errorB)
	// Where the curve turns from one bend to the other the chords agree, and the error is of the next order.
	turning := step * step * (d.bend + math.Abs(s.value))
	s.differenceError = max(math.Abs(chordA-s.value), math.Abs(chordB-s.value)) + turning
	return s
}

// rounding is the error of the logarithm of a ratio.
const rounding = 1e-15

// sharpen returns the settings for a relative error, as far as the method affords, and brings the base to that.
func (d *differences) sharpen(relative float64) (checker.Settings, error) {
	settings := d.Settings
	if d.base.Bound == numeric.Statistical {
		return settings, nil
	}
	const finestProved, finestEstimated = 1e-14, 1e-6 // the methods reach no smaller relative errors
	relative = max(relative, byBound(d.base.Bound, finestProved, finestEstimated, 0))
	settings.Epsilon, settings.Relative = 0, relative
	if d.baseError <= relative {
		return settings, nil
	}
	_, base, err := d.check("", 0, settings)
	if err == nil && relativeError(base) < relativeError(d.base) {
		d.base = base
	}
	d.baseError = min(relative, relativeError(d.base))
	return settings, err
}
