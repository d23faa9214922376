package numeric

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// perPeriod is the number of terms that resolve one period of a ripple.
const perPeriod = 4

// rippleTerms is the number of terms that shows the ripples of a distribution
// at x. Fewer terms would agree with one another and miss them. Ripples come
// from repeated impulses, and from laps of a long cycle of states. The parts add
// up to the transform that is inverted.
func rippleTerms(t *task, parts []*transformer, x, time float64) (int, error) {
	const (
		routine    = 512 // terms that are taken without asking whether they are needed
		affordable = 10  // seconds
	)
	if !(x > 0) {
		return 0, nil
	}
	beats, terms := t.Beats(), t.Laps(time)
	pitch := exact.Pitch(beats, x*1e-6)
	if len(beats) > 0 {
		terms = max(terms, int(min(perPeriod*x/pitch, routine)))
	}
	for terms > kernel.Lanes && parts[0].secondsFor(terms, x, time) > affordable {
		terms /= 2
	}
	if len(beats) == 0 {
		return terms, nil
	}
	// Impulses that only nearly have a common measure meet at some harmonic of each.
	periods := []float64{pitch}
	for k := 1.0; k <= chain.Harmonics; k++ {
		periods = append(periods, beats[0]/k, beats[len(beats)/2]/k, beats[len(beats)-1]/k)
	}
	periods = slices.DeleteFunc(periods, func(period float64) bool {
		return period == 0 || period < 0.99*pitch || perPeriod*x/period <= float64(terms)
	})
	slices.Sort(periods)
	slices.Reverse(periods)
	for batch := range slices.Chunk(slices.Compact(periods), kernel.Lanes/2) {
		// Each frequency is followed by one that lies between two harmonics.
		var points []complex128
		for lane := range kernel.Lanes {
			frequency := 2*math.Pi/batch[min(lane/2, len(batch)-1)] + float64(lane%2)*math.Pi/beats[len(beats)-1]
			points = append(points, complex(1e-3/x, frequency))
		}
		if parts[0].seconds(points, time) > affordable/5 {
			break
		}
		values, width := make([]complex128, len(points)*len(t.Focus)), len(t.Focus)
		for _, part := range parts {
			if err := part.add(values, points, time); err != nil {
				return 0, err
			}
		}
		size := func(lane, i int) float64 { return cmplx.Abs(values[lane*width+i] * points[lane]) }
		for k, period := range batch {
			for i := range width {
				// The characteristic function has a peak here. A probe that is a little off sees its square.
				if size(2*k, i) > max(t.epsilon*t.epsilon, 1e-9, 3*size(2*k+1, i)) {
					return int(min(perPeriod*x/period, math.MaxInt32)), nil
				}
			}
		}
	}
	return terms, nil
}
