package sparse

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// A Chebyshev is the sequence v₀ = x, v₁ = Mx, vₖ₊₁ = 2Mvₖ - vₖ₋₁, with a weighted
// total of its vectors. X is the latest, and Steps its index.
type Chebyshev struct {
	*Walk
	origin, total []float64
	weight        float64
	sizes         []float64 // of each part of X
	recur         func(part int)
}

// Chebyshev starts from the vector x. The caller closes the team.
func (m *Matrix) Chebyshev(team *job.Team, x []float64) *Chebyshev {
	w := m.Walk(team, x)
	c := &Chebyshev{
		Walk: w, origin: slices.Clone(w.X), total: huge.Make[float64](len(w.X)), sizes: make([]float64, team.Parts()),
	}
	c.recur = func(part int) {
		from, to := team.Share(part, m.slices())
		c.sizes[part] = m.recur(w.next, w.X, c.total, c.weight, from, to)
	}
	return c
}

// Restart goes back to v₀, and makes the total that times weight. It returns ‖v₀‖.
func (c *Chebyshev) Restart(weight float64) float64 {
	copy(c.X, c.origin)
	clear(c.total)
	c.Steps = 0
	return c.add(weight)
}

// Next moves on to the next vector, adds it times weight to the total, and returns its norm.
func (c *Chebyshev) Next(weight float64) float64 {
	if c.Steps == 0 {
		c.Step()
		return c.add(weight)
	}
	c.weight = weight
	c.team.Do(c.recur)
	c.X, c.next = c.next, c.X
	c.Steps++
	return slices.Max(c.sizes)
}

// Accept makes the total the new v₀, and X.
func (c *Chebyshev) Accept() {
	c.origin, c.total = c.total, c.origin
	copy(c.X, c.origin)
}

func (c *Chebyshev) add(weight float64) (norm float64) {
	for i, x := range c.X {
		c.total[i] += weight * x
		if size := math.Abs(x); size > norm {
			norm = size
		}
	}
	return norm
}
