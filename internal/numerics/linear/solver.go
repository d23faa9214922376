package linear

import (
	"runtime/debug"

	"gonum.org/v1/gonum/floats"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
)

// A solver proposes corrections, by BiCGSTAB preconditioned with sweeps of Gauss–Seidel over a compact copy of the rates.
// Its vectors are that matrix's, and have row i at place[i]. Residuals in them are divided by the exit rates.
//
// The sweeps alone precondition from the left, which needs no product with the matrix: if G is what they do to
// an error, BiCGSTAB sees I - G. Blocks magnify a residual by the stiffness, and a norm taken after
// that would see nothing but the slow modes. So with blocks it preconditions from the right.
type solver struct {
	system *System
	matrix *sparse.Matrix
	place  []int32
	// inverse is one over each exit rate.
	inverse []float64
	// scale is about the size of each unknown, if each is to keep its own digits. It is nil otherwise.
	scale, unscaled []float64
	// In a bottom component the gain is one more unknown. Its column is a multiple of what the
	// sweeps make of a right-hand side of ones, in single precision to save memory. Its sum is gainTotal.
	gainColumn []float32
	gainTotal  float64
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
		scaleToOne(v.r)
		v.gainColumn = huge.Make[float32](len(v.r))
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
	v.iterate.blank = true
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
	size := 1.0
	if v.scale == nil {
		size = scaleToOne(v.t) // which keeps it far above the kernel's floor
	}
	if v.coarse == nil {
		clear(v.r)
		v.sweep(v.r, v.t)
		v.deflate(v.r)
	} else {
		copy(v.r, v.t)
	}
	if v.scale != nil {
		floats.Div(v.r, v.scale)
	}
	v.start(size)
	v.exhausted, v.replaced = false, false
}

// apply multiplies by the preconditioned matrix. With a scale, BiCGSTAB's vectors are divided by that.
func (v *solver) apply(dst, src []float64) {
	if v.scale != nil {
		src = floats.MulTo(v.unscaled, src, v.scale)
	}
	copy(dst, src)
	if v.coarse == nil {
		v.sweep(dst, nil)
		floats.SubTo(dst, src, dst)
		v.deflate(dst)
	} else {
		x, gain := v.cycle(dst)
		v.matrix.Multiply(dst, x)
		for i, inverse := range v.inverse {
			dst[i] = x[i] + inverse*(gain-dst[i])
		}
	}
	if v.scale != nil {
		floats.Div(dst, v.scale)
	}
}

// deflate takes the gain's part out of what the sweeps have made of a residual. It takes so much as leaves a sum of 0.
func (v *solver) deflate(x []float64) {
	if v.system.closed {
		gain := floats.Sum(x) / v.gainTotal
		for i, entry := range v.gainColumn {
			x[i] -= gain * float64(entry)
		}
	}
}

// cycle returns the correction that the blocks and then the sweeps make of a residual, which it overwrites.
func (v *solver) cycle(residual []float64) (x []float64, gain float64) {
	x, gain = v.coarse.correct(residual)
	floats.AddScaled(residual, -gain, v.inverse)
	v.sweep(x, residual)
	return x, gain
}

// moveTo adds the correction that BiCGSTAB has found so far to an iterate.
func (v *solver) moveTo(x *iterate) {
	correction := v.x
	if v.scale != nil {
		floats.Mul(correction, v.scale)
	}
	if v.coarse != nil {
		correction, _ = v.cycle(correction)
	}
	for i, place := range v.place {
		x.add(i, v.size*correction[place])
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
