package distribution

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// The Weibull and lognormal distributions have no transform in closed form. This file has what integrating their densities needs.

// NeedsQuadrature reports whether d is one of them.
func (d Named) NeedsQuadrature() bool { return d.Name == Weibull || d.Name == Lognormal }

// standard is the normal deviate of a lognormal x.
func (d Named) standard(x float64) float64 { return (math.Log(x) - d.A) / d.B }

func normalTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }

// Density returns that at a positive x.
func (d Named) Density(x float64) float64 {
	if d.Name == Lognormal {
		return distuv.UnitNormal.Prob(d.standard(x)) / (d.B * x)
	}
	hazard := math.Pow(x/d.A, d.B)
	return d.B * hazard / x * math.Exp(-hazard)
}

// MeanBelow returns E[X; X ≤ x].
func (d Named) MeanBelow(x float64) float64 {
	if d.Name == Lognormal {
		return d.Mean() * normalTail(d.B-d.standard(x))
	}
	return d.Mean() * mathext.GammaIncReg(1+1/d.B, math.Pow(x/d.A, d.B))
}

// Sharpness is about how many times the density changes while x grows by a factor of e.
func (d Named) Sharpness() float64 {
	if d.Name == Lognormal {
		return max(2/d.B, 2)
	}
	return d.B
}
