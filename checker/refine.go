package checker

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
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

// settled is the error that stands for no retry.
var settled = math.Inf(1)

// refine computes a list of values again, with less error, while some need it and
// that helps. If the run is stopped, it returns the best so far beside the error.
func (r *run) refine(compute func(epsilon float64) ([]values, error)) ([]values, error) {
	epsilon := r.settings.Epsilon
	best, err := compute(epsilon)
	if err != nil {
		return best, err
	}
	for stalls := 0; stalls < maxStalls; {
		next := settled
		for _, v := range best {
			next = min(next, r.nextError(v, epsilon))
		}
		if next == settled {
			break
		}
		epsilon = next
		r.job.Logf("trying again with an error of %.2g", epsilon)
		found, err := compute(epsilon)
		progress := keepBetter(best, found)
		switch {
		case err != nil && r.stopped():
			return best, err
		case err != nil: // a refusal leaves the earlier try standing
			return best, nil
		case progress:
			stalls = 0
		case found[0].Bound != numeric.Proved: // an estimate that stalls has run out of work or precision
			return best, nil
		default:
			stalls++
		}
	}
	return best, nil
}

// keepBetter replaces each of best by what a retry found, unless that is worse.
// It reports whether the retry was worth making.
func keepBetter(best, found []values) (progress bool) {
	for k, v := range found {
		before, now := doubt(best[k]), doubt(v)
		if v.Weaker(best[k].Method) || now > before {
			continue
		}
		// A bare verdict does not show how close it has come.
		progress = progress || now < before/2 || v.numbers == nil
		best[k] = v
	}
	return progress
}

// doubt sums up how much is unsettled in some values: their relative errors or,
// if they have no numbers, their undecided verdicts.
func doubt(v values) float64 {
	const unbounded = 1e30 // counts for an infinite error, so that the sum still tells the others apart
	sum := 0.0
	for _, x := range v.numbers {
		size := max(math.Abs(x.Value), query.Floor(numeric.Proved))
		sum += min(interval.Error(x)/size, unbounded)
	}
	for _, t := range v.truths {
		if t == maybe && v.numbers == nil {
			sum++
		}
	}
	return sum
}

// nextError returns the error with which v should be computed again, after a try
// with epsilon. It returns settled if v is good enough or can get no better.
func (r *run) nextError(v values, epsilon float64) float64 {
	if r.fixedEngine(v) || v.early {
		return settled
	}
	used := query.Aim(epsilon, v.Bound)
	next := errorForVerdicts(v, epsilon)
	for _, x := range v.numbers {
		next = min(next, errorForAllowance(x, r.allowed(v), used))
		if r.settings.Epsilon == 0 && v.Bound == numeric.Proved {
			next = min(next, errorForDigits(x, used))
		}
	}
	// A user who asks an estimate for more than its floor may have a little beyond that too.
	asked := query.Aim(r.settings.Epsilon, v.Bound)
	floor := min(query.Floor(v.Bound), mildestShrink*asked)
	next = max(next, floor, query.Floor(numeric.Proved))
	if next >= used {
		return settled
	}
	return next
}

// errorForVerdicts returns the error with which to retry undecided verdicts, or settled.
func errorForVerdicts(v values, epsilon float64) float64 {
	if !slices.Contains(v.truths, maybe) || v.Bound == numeric.Statistical {
		return settled
	}
	reached := query.Aim(epsilon, v.Bound)
	worst := interval.Worst(v.numbers)
	if worst > 0 {
		reached = min(reached, worst)
	}
	floor := query.Floor(v.Bound)
	switch {
	case reached <= floor:
		return settled
	case v.Bound == numeric.Proved:
		return max(reached*provedVerdictShrink, floor)
	}
	return max(reached*estimatedVerdictShrink, floor)
}

// errorForAllowance returns the error that should bring x within what is allowed, or settled.
func errorForAllowance(x interval.Interval, allowed, used float64) float64 {
	excess := interval.Excess(x)
	if !(excess > allowed) {
		return settled
	}
	// Ask for half of what is allowed, so that one more round is enough.
	return used * max(allowed/2/excess, boldestShrink)
}

// errorForDigits returns the error that should give x four digits, or settled.
func errorForDigits(x interval.Interval, used float64) float64 {
	if !lacksDigits(x) {
		return settled
	}
	// Ask for half the error that four digits allow, so that one more round is enough.
	wanted := fourDigits * math.Abs(x.Value) / 2
	shrink := min(max(wanted/interval.Error(x), boldestShrink), mildestShrink)
	return shrink * min(used, interval.Excess(x))
}

// lacksDigits reports whether a proved value should be computed more finely.
func lacksDigits(x interval.Interval) bool {
	err := interval.Error(x)
	return err > fourDigits*math.Abs(x.Value) && err > query.Floor(numeric.Proved)
}

// fixedEngine reports whether v comes from an engine whose accuracy the user has fixed.
func (r *run) fixedEngine(v values) bool {
	return r.abilities.Fixed && v.Engine == r.settings.Engine.Name()
}

// allowed is the error beyond which values have missed what was asked for.
func (r *run) allowed(v values) float64 {
	if r.settings.Epsilon == 0 && (v.early || r.fixedEngine(v)) {
		return math.Inf(1)
	}
	return query.Aim(r.settings.Epsilon, v.Bound)
}
