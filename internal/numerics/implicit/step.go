package implicit

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A series advances a vector by
//
//	exp(τγA)·x = Σ Lₙ(τ)·yₙ     yₙ = (I - γA)⁻¹·xₙ     x₀ = x     xₙ₊₁ = xₙ - yₙ
//
// in the Laguerre polynomials Lₙ. The smoother x is, the sooner it converges.
type series interface {
	factor(gamma float64)
	// restart goes back to x₀, and returns its norm.
	restart() float64
	// extend adds some terms to a step. If careful, it corrects each solve once,
	// which chains with fast cycles need.
	extend(st *step, careful bool)
	// accept makes the sum at the stride the new x₀.
	accept()
	// restore turns a sum of the terms at τ into the value of the exponential.
	restore(r *Result, tau float64)
}

// vectors are those that every series needs.
type vectors struct{ start, x, sum []float64 }

func newVectors(size int) vectors {
	return vectors{make([]float64, size), make([]float64, size), make([]float64, size)}
}

// A step is the series as far as it was summed, with errors that hold anywhere up to some τ.
type step struct {
	*magnifier
	watched [][]float64 // yₙ at the watched places
	sizes   []float64   // at least ‖xₙ‖, with one entry more than there are terms
	// residuals bounds each row's residual in any term n, as a share of sizes[n].
	residuals []float64
	// solveError bounds the error of any yₙ, as such a share.
	solveError float64
	// needed is the number of terms that would have been enough.
	needed int
}

func (st *step) terms() int { return len(st.watched) }

// addTerm records a term's watched values and the size of the x after it.
func (st *step) addTerm(watched []float64, size float64) {
	st.watched = append(st.watched, watched)
	st.sizes = append(st.sizes, worse(0, size)+safe.LeastNorm)
}

// noteResidual records a bound on the residual of one row in term n.
func (st *step) noteResidual(row, n int, residual float64) {
	st.residuals[row] = worse(st.residuals[row], (residual+safe.FloorInResidual)/st.sizes[n])
}

// truncation is the error that the terms left out cause.
func (st *step) truncation() float64 { return st.sizes[st.terms()] * st.gain[st.terms()] }

// exposure is what to multiply an error in each term by, if that is a share of the term's size.
func (st *step) exposure() float64 {
	sum := 0.0
	for n := range st.terms() {
		// The defect enters the next x, and the term enters the sum.
		sum += st.sizes[n] * (st.gain[n+1] + st.height[n])
	}
	return sum
}

// weightUlps covers a term's weight, its product with the term, and the scaling by γ. Each term adds one more to the sum.
const weightUlps = 4

// summing is the rounding of the sum of the terms.
func (st *step) summing() float64 {
	sum := 0.0
	for n := range st.terms() {
		sum += 2 * st.sizes[n] * st.height[n]
	}
	return float64(st.terms()+weightUlps) * interval.Unit * sum
}

// err is the whole error of the step.
func (st *step) err() float64 {
	const termRounding = 4 * interval.Unit // of a correction, and of the difference that gives the next x
	if !(st.solveError <= 1) {             // the allowances assume that no term is twice its x
		return math.Inf(1)
	}
	return safe.Margin * (st.truncation() + (st.solveError+termRounding)*st.exposure() + st.summing())
}

// sum adds the terms at the watched places to dst, with the given weights.
func (st *step) sum(dst, weights []float64) {
	for n, watched := range st.watched {
		for k, y := range watched {
			dst[k] += weights[n] * y
		}
	}
}

func pick(x []float64, places []int) []float64 {
	picked := make([]float64, len(places))
	for k, place := range places {
		picked[k] = x[place]
	}
	return picked
}
