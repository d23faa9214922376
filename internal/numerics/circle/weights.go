package circle

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
)

// An influence bounds what the two parts of a residual do to each row's value, under one majorant.
type influence struct {
	kappa            float64
	passing, lasting []float64
}

// sizeFloor is the share of the largest possible value that every row's Size has. It keeps
// the supersolution's right-hand side above the rounding in its fastest rows.
const sizeFloor = 1e-11

// measure sets each row's Size to a bound on its value under the discount σ, so that errors
// count relative to the chance of the goal. It returns that majorant's influence, or nil.
func (s *system) measure(sigma float64) *influence {
	// An untimed layer is held in check by the budget alone.
	kappa := 0.0
	if !s.timed.All() {
		kappa = 1 / s.reach
	}
	g, right := s.majorant(kappa, func(int) float64 { return sigma }), make([]float64, len(s.Source))
	for i, source := range s.Source {
		right[i] = max(source, -source) + sizeFloor*s.Pace[i]*s.unit
	}
	if s.Size = implicit.Supersolution(g, right); s.Size == nil {
		return nil
	}
	f := s.influence(kappa, g)
	if f != nil {
		f.passing = s.Size
	}
	return f
}

// influence returns nil unless it can show that the majorant's paths have a finite weight.
func (s *system) influence(kappa float64, g *implicit.Generator) *influence {
	right := make([]float64, len(s.Size))
	for i, size := range s.Size {
		right[i] = safe.Margin * (s.Pace[i] + kappa*s.Mass[i]) * size // the second term keeps the solution near Size
	}
	f := &influence{kappa: kappa, lasting: implicit.Supersolution(g, right)}
	if f.lasting == nil {
		return nil
	}
	// Any multiple of a supersolution that is at least Size bounds the passing part.
	multiple := largestRatio(s.Size, f.lasting)
	f.passing = slices.Clone(f.lasting)
	for i := range f.passing {
		f.passing[i] *= multiple
	}
	return f
}

// largestRatio is the largest |a[i]|/b[i].
func largestRatio(a, b []float64) (largest float64) {
	for i, x := range a {
		largest = max(largest, max(x, -x)/b[i])
	}
	return largest
}

// of is the error that a reading's residual causes in one lane of a row.
func (f *influence) of(e implicit.Errors, lane int, row int32) float64 {
	return e.Passing[lane]*f.passing[row] + e.Lasting[lane]*f.lasting[row]
}

// largestSize is that of the watched rows.
func (s *system) largestSize() float64 { return chain.Largest(chain.Pick(s.Size, s.Watch)) }
