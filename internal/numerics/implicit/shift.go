package implicit

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A shift is a spectral shift: a rotation of each lane's whole vector. Once the slowest mode is all
// that is left, taking its rotation out lets the steps grow long. Any speed is
// right, since exp(At) = exp(iσt)·exp((A - iσ)t).
type shift struct {
	// speed is σ for the steps with this gamma, and angle what has been taken out so far.
	speed, angle [kernel.Lanes]float64
	gamma        float64
	// angleError bounds the error of an angle.
	angleError float64
	// seen is the speed that the latest step showed, and trusted that of the latest accepted one.
	seen, trusted [kernel.Lanes]float64
}

// observe takes each lane's eigenvalue λ from y = x/(1 - γλ), by least squares.
func (s *shift) observe(x, y []float64) {
	for lane := range kernel.Lanes {
		var cross, square complex128
		for at := 0; at < len(x); at += width {
			term := kernel.Lane(y[at:], lane)
			cross += cmplx.Conj(term) * kernel.Lane(x[at:], lane)
			square += cmplx.Conj(term) * term
		}
		left := -imag(cross) / cmp.Or(real(square), 1) / s.gamma
		s.seen[lane] = s.speed[lane]
		if !math.IsNaN(left) && !math.IsInf(left, 0) {
			s.seen[lane] += left
		}
	}
}

// follow sets the speed for the steps with a new γ.
func (s *shift) follow(gamma float64) { s.speed, s.gamma = s.trusted, gamma }

// lags reports whether the vector still turns so much in a step that γ cannot grow.
func (s *shift) lags() bool {
	const radians = 0.1 // in the time γ
	for lane, speed := range s.speed {
		if math.Abs(s.trusted[lane]-speed)*s.gamma > radians {
			return true
		}
	}
	return false
}

// advance ends a whole step.
func (s *shift) advance() {
	s.angle, s.angleError = s.at(stride)
	s.trusted = s.seen
}

func (s *shift) at(tau float64) (angles [kernel.Lanes]float64, angleError float64) {
	for lane, speed := range s.speed {
		angles[lane] = s.angle[lane] + speed*s.gamma*tau
	}
	const advancing = 4 * interval.Unit // τ, two products and the sum
	return angles, s.angleError + advancing*(norm(s.angle[:])+norm(angles[:]))
}

// restore puts the rotation back into the values at τ.
func (s *shift) restore(r *Result, tau float64) {
	angles, angleError := s.at(tau)
	const rotating = 8 * interval.Unit // a sine and a cosine of two each, and a complex product
	r.Error += (angleError + rotating) * complexNorm(r.Values)
	for row := range slices.Chunk(r.Values, width) {
		for lane, angle := range angles {
			kernel.SetLane(row, lane, kernel.Lane(row, lane)*cmplx.Rect(1, angle))
		}
	}
}
