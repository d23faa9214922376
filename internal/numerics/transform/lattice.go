package transform

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

const (
	// perPeriod is the number of terms that resolve one period of a near-lattice distribution.
	perPeriod = 4
	// finestSpan, as a share of the bound, is finer than any inversion could resolve.
	finestSpan = 1e-6
	// routineTerms are taken without asking whether they are needed, if that costs at most cost.Bearable.
	routineTerms = 512
)

// latticeTerms is the number of terms that shows the near-lattice structure of a distribution
// at x. Fewer terms would agree with one another and miss it. Such periodic detail
// comes from repeated impulses, and from laps of a long cycle of states. The parts add
// up to the transform that is inverted.
func latticeTerms(t *joint.Task, parts []*transformer, x, time float64) (int, error) {
	if !(x > 0) {
		return 0, nil
	}
	impulses, terms := t.NearLatticeImpulses(), t.Laps(time)
	span := exact.LatticeSpan(impulses, finestSpan*x)
	if len(impulses) > 0 {
		terms = max(terms, int(min(perPeriod*x/span, routineTerms)))
	}
	for terms > kernel.Lanes && parts[0].seconds(typicalPoints(terms, x), time) > cost.Bearable {
		terms /= 2
	}
	if len(impulses) == 0 {
		return terms, nil
	}
	resolved := perPeriod * x / float64(max(terms, 1))
	period, err := findPeak(t, parts, suspects(impulses, span, resolved), impulses[len(impulses)-1], x, time)
	if period > 0 {
		terms = int(min(perPeriod*x/period, math.MaxInt32))
	}
	return terms, err
}

// suspects lists, longest first, the periods below resolved that the distribution may have.
// Impulses that only nearly have a common measure meet at some harmonic of each.
func suspects(impulses []float64, span, resolved float64) []float64 {
	periods := []float64{span}
	for k := 1.0; k <= chain.Harmonics; k++ {
		periods = append(periods, impulses[0]/k, impulses[len(impulses)/2]/k, impulses[len(impulses)-1]/k)
	}
	periods = slices.DeleteFunc(periods, func(period float64) bool {
		return period == 0 || period < 0.99*span || period >= resolved
	})
	slices.Sort(periods)
	slices.Reverse(periods)
	return slices.Compact(periods)
}

// findPeak returns the first of the periods at which the characteristic function has a peak, or 0.
func findPeak(t *joint.Task, parts []*transformer, periods []float64, largest, x, time float64) (float64, error) {
	const (
		faintDamping = 1e-3 // keeps the transform's pole at a distance
		contrast     = 3    // of a peak against the valley beside it
		rounding     = 1e-9
	)
	// A probe that is a little off a peak sees its square.
	visible := max(t.Epsilon*t.Epsilon, rounding)
	for batch := range slices.Chunk(periods, kernel.Lanes/2) {
		// Each frequency is followed by one that lies between two harmonics.
		var points []complex128
		for lane := range kernel.Lanes {
			peak := 2 * math.Pi / batch[min(lane/2, len(batch)-1)]
			aside := float64(lane%2) * math.Pi / largest
			points = append(points, complex(faintDamping/x, peak+aside))
		}
		if parts[0].seconds(points, time) > cost.Settling {
			break
		}
		values, err := sumParts(parts, points, time)
		if err != nil {
			return 0, err
		}
		size := func(lane, i int) float64 { return cmplx.Abs(values[lane*len(t.Focus)+i] * points[lane]) }
		for k, period := range batch {
			for i := range t.Focus {
				if size(2*k, i) > max(visible, contrast*size(2*k+1, i)) {
					return period, nil
				}
			}
		}
	}
	return 0, nil
}
