package checker

import (
	"cmp"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A first try with the usual error may leave a verdict undecided, miss the error
// allowed because arithmetic has magnified it, or give a small value too few
// digits. This file decides when to try again, and with what error.

// fourDigits is the relative error that leaves four significant digits.
const fourDigits = 5e-5

// The factors by which one retry shrinks the error.
const (
	// An undecided verdict gives no hint of what it needs. Digits are cheap for a
	// method that proves them, and dear for one that estimates.
	provedVerdictShrink, estimatedVerdictShrink = 1e-3, 0.1
	// Methods often do better than asked, so a retry that asks for hardly less would change nothing.
	mildestShrink = 0.25
	// A value that is still lost in its error says little about its size, so it is approached in steps.
	boldestShrink = 1e-5
)

// maxStalls is the number of retries in a row that may bring nothing. One can be
// chance: the first try may have done far better than it was asked to.
const maxStalls = 2

// noRetry is the error that stands for no retry.
var noRetry = math.Inf(1)

// A computation gives a list of values with some error allowed.
type computation func(epsilon float64) ([]values, error)

// refine computes a list of values again, with less error, while some need it and
// that helps. If the run is stopped, it returns the best so far beside the error.
func (r *run) refine(compute computation) ([]values, error) {
	return r.refineFrom(r.settings.Epsilon, compute)
}

func (r *run) refineFrom(epsilon float64, compute computation) ([]values, error) {
	best, err := compute(epsilon)
	if err != nil {
		return best, err
	}
	for stalls := 0; stalls < maxStalls; {
		required, welcome := r.nextErrors(best, epsilon)
		if min(required, welcome) == noRetry {
			break
		}
		var found []values
		retry := func() {
			r.job.Logf("trying again with an error of %.2g", epsilon)
			found, err = compute(epsilon)
		}
		if required != noRetry {
			epsilon = required
			retry()
		} else {
			epsilon = welcome
			r.optionally(retry)
		}
		progress := keepBetter(best, found)
		switch {
		case err != nil && r.stopped():
			return best, err
		case err != nil: // a refusal leaves the earlier try standing
			return best, nil
		case progress:
			stalls = 0
		case found[0].Bound != numeric.Proved || epsilon < query.Floor(numeric.Proved):
			return best, nil // the method has run out of work or of precision
		default:
			stalls++
		}
	}
	return best, nil
}

// optionally does work for the digits of a small value, unless it is out of all proportion.
func (r *run) optionally(work func()) {
	if r.patience.Optionally(cost.OptionalDigits, cost.OptionalDigitsTimes, work) {
		r.job.Warnf("more digits of a small value would take much longer; use Settings.Relative to insist")
	}
}

// keepBetter replaces each of best by what a retry found, unless that is worse.
// It reports whether the retry was worth making.
func keepBetter(best, found []values) (progress bool) {
	for k, v := range found {
		before, now := spread(best[k], v), spread(v, best[k])
		decided := best[k].undecided() - v.undecided()
		if v.Weaker(best[k].Method) || decided < 0 || decided == 0 && now > before {
			continue
		}
		// Half of the spread must go, or that of half a value. A bare verdict does not show how close it has come.
		progress = progress || decided > 0 || before-now > min(before, 1)/2 || v.numbers == nil
		best[k] = v
	}
	return progress
}

// spread sums up the errors of some values, relative to the larger of two tries.
func spread(v, other values) float64 {
	const unbounded = 1e6 // counts for a larger error, so that the sum still shows the others
	sum := 0.0
	for i, x := range v.numbers {
		size := max(math.Abs(x.Value), math.Abs(other.numbers[i].Value), safe.LeastError)
		err := interval.Error(x)
		if err > unbounded*size {
			// Even then less is better.
			sum += unbounded + math.Log(min(err, math.MaxFloat64)) - math.Log(size)
		} else if err > 0 {
			sum += min(err/size, unbounded)
		}
	}
	return sum
}

// nextErrors returns the errors with which some values should be computed again,
// after a try with epsilon: the one that the formula or the settings require, and
// the one that four digits would need. Either may be noRetry.
func (r *run) nextErrors(list []values, epsilon float64) (required, welcome float64) {
	required, welcome = noRetry, noRetry
	s := &r.settings
	for _, v := range list {
		if r.fixedEngine(v) || v.early && s.Relative == 0 {
			continue
		}
		used := query.Aim(epsilon, v.Aims())
		// within drops a wish that is no better than the last try, once it has been raised to a floor.
		within := func(wish, floor float64) float64 {
			if max(wish, floor) >= used {
				return noRetry
			}
			return max(wish, floor)
		}
		// A user who asks an estimate for more than its floor may have a little beyond that too.
		asked := query.Aim(s.Epsilon, v.Aims())
		floor := max(min(query.Floor(v.Aims()), mildestShrink*asked), query.Floor(numeric.Proved))

		required = min(required, errorForVerdicts(v, epsilon))
		for _, x := range v.numbers {
			required = min(required, within(errorForAllowance(x, r.allowed(v), used), floor))
			switch {
			case s.Relative > 0:
				required = min(required, within(errorForDigits(x, s.Relative, used), v.leastError(x, s.Relative)))
			case s.Epsilon == 0 && (v.Aims() == numeric.Proved || v.Bound == numeric.Estimated && len(r.model.Events) > 0):
				welcome = min(welcome, within(errorForDigits(x, fourDigits, used), v.leastError(x, fourDigits)))
			}
		}
	}
	return required, welcome
}

// wantsRetry reports whether a first try has left something to be desired.
func (r *run) wantsRetry(v values) bool {
	required, welcome := r.nextErrors([]values{v}, r.settings.Epsilon)
	return min(required, welcome) != noRetry
}

// leastError is the least error worth asking for to give x a relative one.
func (v values) leastError(x interval.Interval, relative float64) float64 {
	if v.Aims() == numeric.Proved && !v.searched {
		return safe.LeastError
	}
	// The other methods go beyond their floor only for a value that is known not to be 0.
	surely := max(x.Lower, -x.Upper)
	if surely > 0 {
		return min(query.Floor(v.Aims()), mildestShrink*relative*surely)
	}
	return query.Floor(v.Aims())
}

// errorForVerdicts returns the error with which to retry undecided verdicts, or noRetry.
func errorForVerdicts(v values, epsilon float64) float64 {
	if !slices.Contains(v.truths, maybe) || v.Bound == numeric.Statistical {
		return noRetry
	}
	reached := query.Aim(epsilon, v.Aims())
	worst := interval.Worst(v.numbers)
	if worst > 0 {
		reached = min(reached, worst)
	}
	floor, next := query.Floor(v.Aims()), reached*estimatedVerdictShrink
	if v.Aims() == numeric.Proved {
		// What counts is the error relative to the threshold.
		threshold := cmp.Or(v.threshold, 1)
		floor, next = max(floor*threshold, safe.LeastError), min(reached, threshold)*provedVerdictShrink
	}
	if reached <= floor {
		return noRetry
	}
	return max(next, floor)
}

// errorForAllowance returns the error that should bring x within what is allowed, or noRetry.
func errorForAllowance(x interval.Interval, allowed, used float64) float64 {
	excess := interval.Excess(x)
	if !(excess > allowed) {
		return noRetry
	}
	// Ask for half of what is allowed, so that one more round is enough.
	return used * max(allowed/2/excess, boldestShrink)
}

// errorForDigits returns the error that should give x a relative one, or noRetry.
func errorForDigits(x interval.Interval, relative, used float64) float64 {
	if !exceeds(x, relative) {
		return noRetry
	}
	reached := min(used, interval.Excess(x))
	surely := max(x.Lower, -x.Upper) // the size of x is at least this
	switch {
	case surely > 0:
		// Ask for half the error that the digits allow, so that one more round is enough.
		wanted := relative * surely / 2
		return max(reached*min(wanted/interval.Error(x), mildestShrink), safe.LeastError)
	case reached < safe.AbsoluteFloor:
		return max(reached*reached, safe.LeastError) // which doubles the digits
	}
	return reached * boldestShrink
}

// exceeds reports whether the error of x is above a share of it, and could be less.
func exceeds(x interval.Interval, relative float64) bool {
	return interval.Error(x) > max(relative*math.Abs(x.Value), safe.LeastError)
}

// lacksDigits reports whether a proved value should be computed more finely.
func lacksDigits(x interval.Interval) bool { return exceeds(x, fourDigits) }

// fixedEngine reports whether v comes from an engine whose accuracy the user has fixed.
func (r *run) fixedEngine(v values) bool {
	return r.abilities.Fixed && v.Engine == r.settings.Engine.Name()
}

// missed reports whether x, one of v, is wider than the settings allow.
func (r *run) missed(v values, x interval.Interval) bool {
	relative := r.settings.Relative
	return interval.Excess(x) > r.allowed(v) || relative > 0 && interval.Error(x) > relative*math.Abs(x.Value)
}

// allowed is the Excess that values may have.
func (r *run) allowed(v values) float64 {
	if r.settings.Epsilon == 0 && (v.early || r.fixedEngine(v) || r.settings.Relative > 0) {
		return math.Inf(1)
	}
	return query.Aim(r.settings.Epsilon, v.Aims())
}
