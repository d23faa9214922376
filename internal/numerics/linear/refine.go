package linear

import "math"

// refine is iterative refinement. Measure computes the residual of the iterate, and returns
// it scaled so that 1 is what the tolerance allows. Correct changes the iterate so that the residual
// shrinks by about the given factor. Refine returns the last scaled residual, once that is at most 1 or has stopped falling.
func refine(measure func() float64, correct func(reduction float64) error) (float64, error) {
	const (
		patience = 2 // rounds in a row that may fail to halve the scaled residual
		// A solver watches the 2-norm while the bounds need the maximum norm, so it is asked for more.
		spare = 0.1
	)
	for best, failures := math.Inf(1), 0; ; {
		now := measure()
		if now < best/2 {
			best, failures = now, 0
		} else {
			failures++
		}
		if now <= 1 || failures > patience || math.IsNaN(now) {
			return now, nil
		}
		if err := correct(spare / now); err != nil {
			return now, err
		}
	}
}
