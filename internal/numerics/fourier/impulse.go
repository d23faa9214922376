package fourier

import (
	"math"
	"math/cmplx"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// greatestExponent limits a tilt times a mean impulse, well short of overflow.
const greatestExponent = 300

// generating returns E[exp(zι)], and a bound on its error as a share of
// E[exp(Re z·ι)]. That bound is infinite if Re z is too large for the distribution.
func generating(impulse distribution.Sum, z complex128) (value complex128, relative float64) {
	value = 1
	for _, l := range impulse {
		phases := float64(l.Phases())
		if real(z)*l.Mean() > greatestExponent || phases > 0 && real(z) > l.A/2 {
			return 1, math.Inf(1)
		}
		switch l.Name {
		case distribution.Dirac:
			value *= cmplx.Exp(z * complex(l.A, 0))
		case distribution.Uniform:
			value *= uniformGenerating(l, z)
		default:
			value *= cmplx.Exp(complex(-phases, 0) * cmplx.Log(1-z/complex(l.A, 0)))
		}
		// Each function of the library is good to a few roundings, and magnifies those of its argument by that argument's size.
		const functionUlps = 16
		relative += functionUlps * interval.Unit * (1 + phases + 2*cmplx.Abs(z)*l.Mean())
	}
	return value, relative
}

// uniformGenerating is (exp(zB) - exp(zA))/(z(B - A)). Where that would cancel, it takes the sinh.
func uniformGenerating(l distribution.Named, z complex128) complex128 {
	half := z * complex((l.B-l.A)/2, 0)
	if real(half) < -1 {
		return (cmplx.Exp(z*complex(l.B, 0)) - cmplx.Exp(z*complex(l.A, 0))) / (2 * half)
	}
	return cmplx.Exp(z*complex(l.Mean(), 0)) * sinhOver(half)
}

func sinhOver(z complex128) complex128 {
	if z == 0 {
		return 1
	}
	return cmplx.Sinh(z) / z
}

// damping bounds |E[exp((θ+iω)ι)]| / E[exp(θι)] for all |ω| ≥ omega.
func damping(impulse distribution.Sum, theta, omega float64) float64 {
	product := 1.0
	for _, l := range impulse {
		switch l.Name {
		case distribution.Dirac:
		case distribution.Uniform:
			half := (l.B - l.A) / 2
			x := theta * half
			product *= min(1, math.Cosh(x)/math.Hypot(x, omega*half)/real(sinhOver(complex(x, 0))))
		default:
			product *= math.Pow(math.Hypot(1, omega/(l.A-theta)), -float64(l.Phases()))
		}
	}
	return min(1, safe.FineMargin*product)
}
