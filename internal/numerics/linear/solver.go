package linear

import (
	"runtime/debug"

	"gonum.org/v1/gonum/floats"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
)

// A solver proposes corrections, by BiCGSTAB preconditioned with sweeps of Gauss–Seidel over a compact
// copy of the rates. If G is what the sweeps do to an error, then BiCGSTAB sees the matrix I - G.
// The vectors are the compact matrix's, and have row i at place[i].
type solver struct {
	system *System
	matrix *sparse.Matrix
	place  []int32
	// inverse is one over each exit rate.
	inverse []float64
	// scale is about the size of each unknown, if each is to keep its own digits. It is nil otherwise.
	scale, unscaled []float64
	// In a bottom component the gain is one more unknown. Its column is what the sweeps make of a right-hand side
	// of ones. That is gainUnit times gainColumn, whose single precision saves memory, and whose sum is gainTotal.
	gainColumn          []float32
	gainUnit, gainTotal float64
	// coarse corrects the slow modes, once a review has found that worth its price.
	coarse *aggregation
	// aggregated says that blocks have been tried, and blocksSwamp that they have cost a tiny value its digits.
	aggregated, blocksSwamp bool

	iterate iterate
	bicgstab
	// exhausted says that the run of BiCGSTAB cannot go on, and replaced that the reason is a new preconditioner.
	exhausted, replaced bool
	budget
}

// sweeps in one application take longer than the rest of BiCGSTAB. An odd number does not stall on a chain of period two.
const sweeps = 5

// prepare returns the System's solver, without a scale.
func (s *System) prepare() (*solver, error) {
	if s.solver == nil {
		const bytesPerState, bytesPerRate = 80, 3
		bytes := bytesPerState*float64(s.size()) + bytesPerRate*s.transitions
		if err := s.job.Reserve(bytes, solving, "use a smaller model"); err != nil {
			return nil, err
		}
		s.solver = newSolver(s)
		if err := s.solver.announce(cost.TypicalSolve * s.solver.applySeconds()); err != nil {
			return nil, err
		}
	}
	s.solver.scale = nil
	return s.solver, s.job.Context.Err()
}

func newSolver(s *System) *solver {
	matrix := sparse.New(s.size(), func(list []sparse.Entry, i int32) []sparse.Entry {
		for to, rate := range s.moves(int(i)) {
			if to >= 0 {
				list = append(list, sparse.Entry{Column: to, Value: rate})
			}
		}
		return list
	})
	v := &solver{system: s, matrix: matrix, place: matrix.TakePlaces()}
	const large = 1 << 18 // states, whose vectors should take the room of what the matrix was built with
	if s.size() > large {
		debug.FreeOSMemory()
	}
	v.inverse, v.bicgstab = huge.Make[float64](matrix.Length()), newBicgstab(matrix.Length())
	for i, place := range v.place {
		v.inverse[place] = 1 / s.exit(i)
	}
	if s.closed {
		v.sweep(v.r, v.inverse)
		v.gainUnit, v.gainColumn = scaleToOne(v.r), huge.Make[float32](len(v.r))
		for i, x := range v.r {
			v.gainColumn[i] = float32(x)
			v.gainTotal += float64(float32(x))
		}
	}
	return v
}

// zero returns an iterate of zeros, in the room of the one before.
func (v *solver) zero() *iterate {
	if v.iterate.high == nil {
		v.iterate.high = huge.Make[float64](len(v.place))
	}
	clear(v.iterate.high)
	clear(v.iterate.low)
	return &v.iterate
}

// exit is about the exit rate of a row.
func (v *solver) exit(i int) float64 { return 1 / v.inverse[v.place[i]] }

// residual is the System's. It also notes the result in t, for a restart.
func (v *solver) residual(x *iterate, i int, b float64) (residual, rounding float64) {
	residual, rounding = v.system.residual(x, i, b)
	v.t[v.place[i]] = residual * v.inverse[v.place[i]]
	return residual, rounding
}

// subtract takes a constant off the residuals that were noted.
func (v *solver) subtract(constant float64) { floats.AddScaled(v.t, -constant, v.inverse) }

// sweep runs Gauss–Seidel on x, in both directions. Right is the right-hand side over the exit rates, or nil for zeros.
func (v *solver) sweep(x, right []float64) {
	for k := range sweeps {
		v.matrix.Relax(x, v.inverse, right, k%2 == 1)
	}
}

// restart begins a run of BiCGSTAB on the residuals that were last noted.
func (v *solver) restart() {
	size, gain := 1.0, 0.0
	if v.scale == nil {
		size = scaleToOne(v.t) // which keeps it far above the kernel's floor
	}
	clear(v.r)
	if v.coarse != nil {
		gain = v.coarse.correct(v.r, v.t)
	}
	v.sweep(v.r, v.t)
	v.finish(v.r, gain)
	v.start(size)
	v.exhausted, v.replaced = false, false
}

// apply multiplies by the preconditioned matrix.
func (v *solver) apply(dst, src []float64) {
	// With a scale, the unknowns themselves are src times that.
	x := src
	if v.scale != nil {
		x = floats.MulTo(v.unscaled, src, v.scale)
	}
	gain := 0.0
	if v.coarse == nil {
		copy(dst, x)
	} else {
		// The sweeps start from x plus the correction of its residual, for a right-hand side of zeros.
		v.matrix.Multiply(dst, x)
		for i, inverse := range v.inverse {
			dst[i] = inverse*dst[i] - x[i]
		}
		gain = -v.coarse.correct(dst, dst)
		floats.Add(dst, x)
	}
	v.sweep(dst, nil)
	floats.SubTo(dst, x, dst)
	v.finish(dst, gain)
}

// finish takes the gain's part out of a preconditioned residual, or divides it by the scale.
// Without an estimate from the aggregated chain, it takes the gain that leaves a sum of 0.
func (v *solver) finish(x []float64, gain float64) {
	if v.scale != nil {
		floats.Div(x, v.scale)
	} else if v.system.closed {
		units := gain * v.gainUnit
		if v.coarse == nil {
			units = floats.Sum(x) / v.gainTotal
		}
		for i, entry := range v.gainColumn {
			x[i] -= units * float64(entry)
		}
	}
}

// moveTo adds the correction that BiCGSTAB has found so far to an iterate.
func (v *solver) moveTo(x *iterate) {
	if v.scale != nil {
		floats.Mul(v.x, v.scale)
	}
	for i, place := range v.place {
		x.add(i, v.size*v.x[place])
	}
	clear(v.x)
}

// applySeconds predicts the time of one application, with its share of BiCGSTAB's work on the vectors.
func (v *solver) applySeconds() float64 {
	seconds := sweeps*v.matrix.Seconds() + cost.KrylovRow*float64(len(v.place))
	if v.coarse != nil {
		seconds += v.matrix.Seconds() + v.coarse.seconds()
	}
	return seconds
}
