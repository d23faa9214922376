package linear

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// A bicgstab holds the vectors of BiCGSTAB, with the letters of van der Vorst (1992).
type bicgstab struct{ x, r, p, v, t []float64 }

func newBicgstab(n int) bicgstab {
	vector := func() []float64 { return huge.Make[float64](n) }
	return bicgstab{vector(), vector(), vector(), vector(), vector()}
}

// shadow is entry i of the shadow residual. A dense, irregular one keeps a sparse
// residual from breaking the method down, and a hash of i takes no memory.
func shadow(i int) float64 {
	const golden, bits = 2654435761, 24
	return 0.5 + float64(int32(uint32(i)*golden>>(32-bits)))/(1<<bits)
}

// iterate solves the system whose matrix is apply and whose right-hand side is r,
// until the residual has shrunk by the given factor or stops shrinking. The solution is size times x.
func (b *bicgstab) iterate(j *job.Job, apply func(dst, src []float64), reduction float64) (size float64, err error) {
	// It waits so many steps, and half as many again as it took so far, for a better residual.
	const patience = 200
	x, r, p, v, t := b.x, b.r, b.p, b.v, b.t
	clear(x)
	for _, entry := range r {
		size = max(size, math.Abs(entry))
	}
	if !(size > 0) || math.IsInf(size, 1) {
		return 0, nil
	}
	rho, first := 0.0, 0.0
	for i := range r {
		entry := r[i] / size
		r[i], p[i] = entry, entry
		rho += shadow(i) * entry
		first += entry * entry
	}
	best, bestAt := first, 0
	for step := 0; step < bestAt+patience+bestAt/2; step++ {
		if err := j.Step("solving a linear system", math.Log(best/first)/(2*math.Log(reduction))); err != nil {
			return 0, err
		}
		apply(v, p)
		along := 0.0
		for i, entry := range v {
			along += shadow(i) * entry
		}
		alpha := rho / along
		if math.IsNaN(alpha) || math.IsInf(alpha, 0) {
			break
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
		nextRho, norm := 0.0, 0.0
		for i := range x {
			x[i] += alpha*p[i] + omega*r[i]
			r[i] -= omega * t[i]
			nextRho += shadow(i) * r[i]
			norm += r[i] * r[i]
		}
		if norm < best {
			best, bestAt = norm, step
		}
		if !(norm > first*reduction*reduction) {
			break
		}
		beta := nextRho / rho * alpha / omega
		for i := range p {
			p[i] = r[i] + beta*(p[i]-omega*v[i])
		}
		rho = nextRho
	}
	return size, nil
}
