package linear

import (
	"math"
	"math/rand/v2"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
)

// A bicgstab is a run of BiCGSTAB, with the letters of van der Vorst (1992). Its solution is size times x.
type bicgstab struct {
	x, r, p, v, t []float64
	rho, size     float64
	// norm is the 2-norm of r, and initial what it was at the start.
	norm, initial float64
	// runs counts the starts, so that each has another shadow residual and a breakdown does not repeat.
	runs int
}

func newBicgstab(n int) bicgstab {
	vector := func() []float64 { return huge.Make[float64](n) }
	return bicgstab{x: vector(), r: vector(), p: vector(), v: vector(), t: vector()}
}

// shadows are random numbers, which repeated make up a shadow residual that takes no memory. Being dense, it keeps
// a sparse residual from breaking the method down. Evenly spread numbers would be orthogonal to every smooth one.
var shadows = func() (table [1 << 11]float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range table {
		table[i] = rng.Float64() - 0.5
	}
	return table
}()

func shadow(i, run int) float64 { return shadows[uint(i+run)%uint(len(shadows))] }

// scaleToOne divides a vector by its largest entry, and returns that.
func scaleToOne(x []float64) (size float64) {
	for _, entry := range x {
		if magnitude := math.Abs(entry); magnitude > size {
			size = magnitude
		}
	}
	for i := range x {
		x[i] /= size
	}
	return size
}

// start begins a run for the right-hand side size·r. The norm is NaN if there is nothing to solve.
func (b *bicgstab) start(size float64) {
	b.runs++
	b.size = size * scaleToOne(b.r)
	clear(b.x)
	copy(b.p, b.r)
	rho, square := 0.0, 0.0
	for i, entry := range b.r {
		rho += shadow(i, b.runs) * entry
		square += entry * entry
	}
	b.rho, b.norm, b.initial = rho, math.Sqrt(square), math.Sqrt(square)
}

// step applies the matrix twice. It returns false if the method has broken down. Between steps, t is free.
func (b *bicgstab) step(apply func(dst, src []float64)) bool {
	n, run := len(b.x), b.runs
	x, r, p, v, t := b.x, b.r[:n], b.p[:n], b.v[:n], b.t[:n]
	apply(v, p)
	along := 0.0
	for i, entry := range v {
		along += shadow(i, run) * entry
	}
	alpha := b.rho / along
	if math.IsNaN(alpha) || math.IsInf(alpha, 0) {
		return false
	}
	for i, entry := range v {
		r[i] -= alpha * entry
	}

	apply(t, r)
	cross, square := 0.0, math.SmallestNonzeroFloat64
	for i, entry := range t {
		cross += entry * r[i]
		square += entry * entry
	}
	omega := cross / square
	rho, norm := 0.0, 0.0
	for i := range x {
		x[i] += alpha*p[i] + omega*r[i]
		r[i] -= omega * t[i]
		rho += shadow(i, run) * r[i]
		norm += r[i] * r[i]
	}
	beta := rho / b.rho * alpha / omega
	for i := range p {
		p[i] = r[i] + beta*(p[i]-omega*v[i])
	}
	b.rho, b.norm = rho, math.Sqrt(norm)
	return !math.IsNaN(norm)
}
