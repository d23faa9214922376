// Package invert recovers a function of one or two variables from its Laplace
// transform. Its errors are estimated, not proved.
//
// It sums the Fourier series of the damped function, as the Euler method of
// Abate and Whitt (1995) does, under a smooth filter. At a jump such a sum
// settles on the middle, so comparing two term counts is not enough: the error
// estimate is the complex modulus of their difference, whose imaginary part
// measures the jump. A rise too steep for the terms so far counts as a jump too.
//
// Where the caller knows that a jump or a kink may lie at the point, the value is
// extrapolated from the smooth side. That skips what lies nearest to the point,
// so it waits until the terms resolve the narrowest feature that can be there.
package invert

import (
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// An Axis is one variable of the function.
type Axis struct {
	// X is the positive point at which the value is wanted.
	X float64
	// Least is the number of terms below which a feature could go unseen.
	Least int
	// Side is 1 or -1 if the function is smooth for Reach to the right or the
	// left of X, and continuous from that side. Otherwise it is 0.
	Side  int
	Reach float64
	// Grain is the width of the narrowest smooth feature that the function can
	// have, such as the mean of the shortest sojourn.
	Grain float64
}

// Between sets the side of an axis to that on which the next kink is farther off.
func (a *Axis) Between(left, right float64) {
	a.Side, a.Reach = 1, right
	if left > right {
		a.Side, a.Reach = -1, left
	}
}

// TermsFor returns the number of terms that shows an oscillation of the given period, at x.
func TermsFor(x, period float64) int {
	// Two terms reach its frequency. Five put it, and its double, where the error is measured.
	const perPeriod = 5
	return int(min(perPeriod*x/period, 2*maxTerms))
}

// A Problem is a transform with several outputs, each to be inverted.
type Problem struct {
	// Task names the work in messages.
	Task  string
	Outer Axis
	// Inner is nil for a function of one variable.
	Inner *Axis
	// Slope is the steepest line, in outer units per inner unit, along which the function may jump.
	Slope   float64
	Outputs int
	// Degree says that the function grows no faster than this power.
	Degree  int
	Epsilon float64
	// Rounding is the relative error of the transform's values, if that is more than a little rounding.
	Rounding float64
	// Evaluate returns the transform at each outer and inner point, indexed in
	// that order and then by output. With one variable inner is {0}.
	Evaluate func(outer, inner []complex128) ([]complex128, error)
	// Seconds predicts the work of Evaluate on one core.
	Seconds func(outer, inner []complex128) float64
}

// ErrTooMuchWork says that even the least number of terms is out of reach.
var ErrTooMuchWork = errors.New("the numerical inversion needs too many terms")

// Limits on the work, which is counted in predicted seconds so that results do not depend on the clock.
const (
	// patience is the work allowed while doubling the terms lowers the error,
	// and stalledPatience that allowed while it does not.
	patience        = 60
	stalledPatience = 4
	// On a large model the allowance is at least this many times the work of firstTerms terms.
	leastGrowth = 64
	// maxValues keeps the table within about 250 MB.
	maxValues = 1 << 24
	// finestError is about the best that double precision gives, after undamping.
	finestError = 1e-8
)

// Solve adds terms until the estimated error is at most Epsilon, or more terms are too much work.
func Solve(j *job.Job, p Problem) ([]interval.Interval, error) {
	t := newTable(p)
	if t.outer.Least > maxTerms || t.inner != nil && t.inner.Least > maxTerms {
		return nil, ErrTooMuchWork
	}
	if t.inner != nil {
		t.inner.accept(t.inner.next())
	}
	var results []interval.Interval
	var spent, ample float64
	axis, allowed := t.outer, float64(patience)
	for {
		batch := t.nextBatch(axis)
		seconds := p.Seconds(batch.outer, batch.inner)
		if results == nil {
			ample = leastGrowth * seconds * t.firstShare()
		}
		spent += seconds
		if !t.hasRoom(batch) || spent > max(allowed, ample) {
			break
		}
		if results == nil {
			const typicalGrowth = 4
			err := j.Forecast(typicalGrowth*seconds/float64(j.Workers()), p.Task, "use Settings.Simulate")
			if err != nil {
				return nil, err
			}
		}
		err := t.add(batch)
		if results != nil && errors.As(err, new(*job.LimitError)) {
			break
		} else if err != nil {
			return nil, err
		}
		j.Spend(seconds)

		before := results
		results, axis = t.estimate()
		worst := interval.Worst(results)
		if !(worst > max(p.Epsilon, finestError, 2*t.floor())) {
			break
		}
		allowed = patience
		if before != nil && worst > stalled*interval.Worst(before) {
			allowed = stalledPatience
		}
	}
	if results == nil {
		return nil, ErrTooMuchWork
	}
	return results, nil
}

// stalled is the share of its former size above which an error has not fallen. At a kink it halves.
const stalled = 0.8

// damping is the A of Abate and Whitt. The series adds exp(-A) times the function
// at 3X to the value at X, and multiplies the errors of the transform by exp(A/2).
func damping(p Problem) float64 {
	const (
		aliasingShare = 1.0 / 50 // of the error allowed
		coarsest      = 1e-3     // a larger error would save nothing
		// Beyond these, rounding would outweigh aliasing.
		mostForOne, mostPerDegree, mostForTwo = 24, 0.7, 18
	)
	degree := float64(p.Degree)
	wanted := -math.Log(aliasingShare*min(p.Epsilon, coarsest)) + degree*math.Log(3)
	most := mostForOne + mostPerDegree*degree
	if p.Inner != nil {
		most = mostForTwo
	}
	return min(wanted, most)
}
