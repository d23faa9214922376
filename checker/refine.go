package checker

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// fourDigits is the relative error that leaves four significant digits.
const fourDigits = 5e-5

// fixedEngine reports whether the user has fixed the step or the threshold of the method used.
func (r *run) fixedEngine(v values) bool {
	switch e := r.settings.Engine.(type) {
	case numeric.Discretization:
		return e.Step > 0 && v.Engine == e.Name()
	case numeric.Paths:
		return e.Threshold > 0 && v.Engine == e.Name()
	}
	return false
}

// allowed is the error beyond which values have missed what was asked for.
func (r *run) allowed(v values) float64 {
	if r.settings.Epsilon == 0 && (v.early || r.fixedEngine(v)) {
		return math.Inf(1)
	}
	return query.Aim(r.settings.Epsilon, v.Bound)
}

// lacksDigits reports whether a proved value should be computed more finely.
func lacksDigits(x interval.Interval) bool {
	err := interval.Error(x)
	return err > fourDigits*math.Abs(x.Value) && err > query.Floor(numeric.Proved)
}

// closer returns the error with which to retry undecided values, or 0 to give up.
func closer(epsilon float64, v values) float64 {
	epsilon = query.Aim(epsilon, v.Bound)
	if worst := interval.Worst(v.numbers); worst > 0 {
		epsilon = min(epsilon, worst)
	}
	floor, factor := query.Floor(v.Bound), 1e-3
	if v.Bound != numeric.Proved {
		factor = 0.1
	}
	if epsilon <= floor || v.Bound == numeric.Statistical {
		return 0
	}
	return max(epsilon*factor, floor)
}

// wanted returns the error with which v should be computed again, or 0 if it is
// good enough or can get no better.
func (r *run) wanted(v values, epsilon float64) float64 {
	if r.fixedEngine(v) || v.early {
		return 0
	}
	next, used := math.Inf(1), query.Aim(epsilon, v.Bound)
	if slices.Contains(v.truths, maybe) && closer(epsilon, v) > 0 {
		next = closer(epsilon, v)
	}
	for _, x := range v.numbers {
		// Arithmetic and sums of terms can magnify the operators' errors.
		if excess := interval.Excess(x); excess > r.allowed(v) {
			next = min(next, used*max(r.allowed(v)/excess/2, 1e-4))
		}
		if r.settings.Epsilon == 0 && v.Bound == numeric.Proved && lacksDigits(x) {
			next = min(next, min(used, interval.Excess(x))*max(min(fourDigits*math.Abs(x.Value)/interval.Error(x)/2, 0.25), 1e-5))
		}
	}
	floor := min(query.Floor(v.Bound), query.Aim(r.settings.Epsilon, v.Bound)/4)
	if next = max(next, floor, query.Floor(numeric.Proved)); next >= used {
		return 0
	}
	return next
}

// refine computes a list of values again, with less error, while some need it and that helps.
func (r *run) refine(compute func(epsilon float64) ([]values, error)) ([]values, error) {
	epsilon := r.settings.Epsilon
	best, err := compute(epsilon)
	if err != nil {
		return nil, err
	}
	for stalls := 0; stalls < 2; {
		next := math.Inf(1)
		for _, v := range best {
			if wanted := r.wanted(v, epsilon); wanted > 0 {
				next = min(next, wanted)
			}
		}
		if math.IsInf(next, 1) {
			break
		}
		r.job.Logf("trying again with an error of %.2g", next)
		found, err := compute(next)
		if err != nil { // whatever stops the second try leaves the first standing
			break
		}
		stalls++
		for k, v := range found {
			before, now := doubt(best[k]), doubt(v)
			if v.Weaker(best[k].Method) || now > before {
				continue
			}
			if now < before/2 || v.numbers == nil {
				stalls = 0
			}
			best[k] = v
		}
		// A method that has not even met the error asked for has run out of time or precision.
		if epsilon = next; stalls > 0 && found[0].Bound != numeric.Proved {
			break
		}
	}
	return best, nil
}

// doubt sums up how much is unsettled in some values.
func doubt(v values) float64 {
	sum := 0.0
	for _, x := range v.numbers {
		sum += min(interval.Error(x)/max(math.Abs(x.Value), 1e-15), 1e30)
	}
	for _, t := range v.truths {
		if t == maybe && v.numbers == nil {
			sum++
		}
	}
	return sum
}
