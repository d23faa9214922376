package implicit

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A System is a matrix A whose exponential never increases the maximum norm: a
// *Generator or a *Complex.
type System interface {
	// Seconds predicts the time of Evolve up to a horizon, and Bytes its
	// memory for so many watched floats and times.
	Seconds(horizon float64) float64
	Bytes(watched, times int) float64

	price() price
	// fastest is the largest exit rate, with the leak.
	fastest() float64
	newSeries(start []float64, watch []int) series
	// majorant bounds the size of each entry of the exponential by its own.
	majorant() *Generator
	// entryError bounds the further error of each row of A, summed over its entries.
	rowError() []float64
}

// A Generator is the real matrix A with
//
//	(Ax)(s) = Σ Rate[e]·(x(target of e) - x(s)) - Leak[s]·x(s)
//
// on each level, where x is 0 below level 0. In that form the fast rates of a
// stiff chain multiply small differences. Its vectors hold one level after
// another, each in the order of the states.
type Generator struct {
	*Layout
	Levels int
	// Rate is indexed as the graph's moves, and Leak by state. A nil Leak stands for zeros.
	// For Evolve, the true leaks must not be negative.
	Rate, Leak []float64
	// Instant marks the states in which no time passes: there (Ax)(s) = 0 defines x(s).
	// Their rates add up to 1, all their moves leave the level, and one rate may be off by an absolute Delta.
	Instant []bool
	// Delta bounds the relative error of a rate or leak, and of a sum over one state's moves.
	Delta float64
	// RowError, if set, bounds the further error of each state's row, summed over its entries.
	RowError []float64
}

func (g *Generator) instant(row int32) bool { return g.Instant != nil && g.Instant[g.state[row]] }

func (g *Generator) majorant() *Generator { return g }

func (g *Generator) rowError() []float64 {
	entryError := make([]float64, g.Len())
	copy(entryError, g.RowError)
	for s, leak := range g.Leak {
		entryError[s] += 2 * g.Delta * max(-leak, 0) // a negative leak cancels against the identity
	}
	for s, instant := range g.Instant {
		if instant {
			entryError[s] += 2 * g.Delta // the rate's error, and as much on the diagonal
		}
	}
	return entryError
}

func (g *Generator) fastest() (fastest float64) {
	for row := range int32(g.Len()) {
		if !g.instant(row) {
			fastest = max(fastest, g.exit(row))
		}
	}
	return fastest
}

func (g *Generator) exit(row int32) (exit float64) {
	if g.Leak != nil {
		exit = math.Abs(g.Leak[g.state[row]])
	}
	for _, move := range g.origin[g.moves.Start[row]:g.moves.Start[row+1]] {
		exit += g.Rate[move]
	}
	return exit
}

// reach bounds the error that residuals can cause, given the largest in each row.
// The resolvent is a contraction, and a path meets at most one instant state on each level.
func (g *Generator) reach(residuals []float64) float64 {
	timed, instant := 0.0, 0.0
	for i, residual := range residuals {
		if g.instant(int32(i)) {
			instant = worse(instant, residual)
		} else {
			timed = worse(timed, residual)
		}
	}
	return timed + float64(g.Levels)*instant
}

// residualRounding is the error of a computed residual, as a share of the sizes of its terms.
func residualRounding(delta float64) float64 {
	// One δ is for the rates and one for the sum. A complex term has a difference, a product
	// of 3 roundings, and the scaling by γ, in each of two parts; the leak's sum with 1 adds to that.
	const termRoundings = 16
	return 2*delta + termRoundings*interval.Unit
}

// norm is the largest size in x. A NaN counts as infinite.
func norm(x []float64) float64 {
	largest := 0.0
	for _, entry := range x {
		largest = worse(largest, math.Abs(entry))
	}
	return largest
}

// worse returns the larger of two errors. A NaN for the second counts as infinite.
func worse(known, found float64) float64 {
	if found <= known {
		return known
	}
	if found > known {
		return found
	}
	return math.Inf(1)
}
