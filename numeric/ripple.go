package numeric

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/exact"
	"github.com/csrlcheck/csrlcheck/internal/kernel"
)

// rippleTerms is the number of terms that shows the ripple which repeated
// impulses put on a distribution at x. Fewer terms would agree with one
// another and miss it. The parts add up to the transform that is inverted.
func rippleTerms(t *task, parts []*transformer, x, time float64) (int, error) {
	const (
		perPeriod  = 4
		routine    = 512 // terms that are taken without asking whether they are needed
		affordable = 10  // seconds
	)
	beats := t.Beats()
	if len(beats) == 0 || !(x > 0) {
		return 0, nil
	}
	pitch := exact.Pitch(beats, x*1e-6)
	terms := int(min(perPeriod*x/pitch, routine))
	for terms > kernel.Lanes && parts[0].secondsFor(terms, x, time) > affordable {
		terms /= 2
	}
	// A finer ripple counts if the reward's characteristic function shows it.
	periods := []float64{pitch}
	for k := range kernel.Lanes - 1 {
		periods = append(periods, beats[k*len(beats)/(kernel.Lanes-1)])
	}
	for _, period := range slices.Compact(periods) {
		needed, v := perPeriod*x/period, complex(1e-3/x, 2*math.Pi/period)
		points := slices.Repeat([]complex128{v}, kernel.Lanes)
		if period == 0 || needed <= float64(terms) || parts[0].seconds(points, time) > affordable {
			continue
		}
		values := make([]complex128, len(points)*len(t.Focus))
		for _, part := range parts {
			if err := part.add(values, points, time); err != nil {
				return 0, err
			}
		}
		if slices.ContainsFunc(values, func(z complex128) bool { return cmplx.Abs(z*v) > t.epsilon/4 }) {
			terms = int(min(needed, math.MaxInt32))
		}
	}
	return terms, nil
}
