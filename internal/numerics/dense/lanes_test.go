package dense

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// Two states that swap at the rates a and b have exp(At)·(0, 1) = a/(a+b)·(1 - exp(-(a+b)t)) in the first.
// A common rotation ω multiplies that by exp(iωt).
func TestApplyHoldsTheClosedForm(t *testing.T) {
	const a, time = 1e-3, 500
	for _, b := range []float64{1e-2, 1e9} {
		for _, wrong := range []float64{0, 1e-6} { // the relative error that is put into a
			g := NewGenerator(2)
			for lane := range kernel.Lanes {
				turning := complex(0, float64(lane))
				for from, rate := range []float64{a * (1 + wrong), b} {
					g.Add(from, 1-from, lane, complex(rate, 0))
					g.Add(from, from, lane, turning-complex(rate, 0))
					g.Sizes[from] = 2*rate + Size(turning)
					g.Errors[from] = 2 * interval.Unit * g.Sizes[from]
				}
			}
			g.Errors[0] += 2 * a * wrong
			block, errors := g.Apply(time, []float64{0, 1})
			for lane := range kernel.Lanes {
				want := cmplx.Rect(-a/(a+b)*math.Expm1(-(a+b)*time), float64(lane)*time)
				if got := kernel.Lane(block, lane); !(cmplx.Abs(got-want) <= errors[0] && errors[0] < 1e-7+1e3*wrong) {
					t.Errorf("b = %g, lane %d: got %v ± %g, want %v", b, lane, got, errors[0], want)
				}
			}
		}
	}
}
