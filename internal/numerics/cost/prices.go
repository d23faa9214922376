package cost

import "github.com/csrlcheck/csrlcheck/internal/numerics/kernel"

// The prices are seconds on one core with vector instructions, measured on the benchmark's rows.
// A method multiplies them by its own counts. Only their ratios affect a choice.

// A product with a sparse matrix.
const (
	ProductCall     = 5e-9
	ProductDiagonal = 1.2e-9 // eight rows of one short diagonal
	ProductEntry    = 1.2e-9 // one entry of a compressed row
	ProductRow      = 0.4e-9
	// Step is the rest of a uniformization step.
	Step = 50e-9
	// ChebyshevStep is a step of the recurrence, in plain products.
	ChebyshevStep = 1.3
	// PassEntry is one entry in one step, for a guess before the matrix is built.
	PassEntry = 1e-9
	// MomentEntry is the same for one order of the moments, and NormalizedRow what normalizing adds to a row.
	MomentEntry, NormalizedRow = 0.4e-9, 4e-9
	// SquaringEntry is one multiplication with 30 digits.
	SquaringEntry = 10e-9
)

// Passes over all transitions that some work takes, for a guess before it is planned.
const (
	PassesOfEngine     = 500
	PassesOfSystem     = 500
	PassesOfTruncation = 1000
	// PassesOfStretch is the least that the transient analysis between two firings takes.
	PassesOfStretch = 100
	// PassesOfOrdering is what a symbolic factorization of a large chain takes, even when it fails.
	PassesOfOrdering = 20_000
	// LumpingPerPass is the visits to a transition that lumping gets for each pass of the solve.
	// That is a sixth of the solve's time, since lumping is 80 times slower per transition.
	LumpingPerPass = 0.002
)

// Sparse factorizations and implicit steps.
const (
	OrderingEntry   = 200e-9 // setting up the elimination graph, for one transition
	FactorOperation = 1.5e-9 // one multiplication
	SolveEntry      = 1.5e-9 // one entry of the factors or of the generator, in one solve
	SolveRow        = 20e-9  // the rest of a solve, for one row
	// A row of a block takes so many times as long as one number, if it is real or complex.
	RealBlock, ComplexBlock = 2.5, 8
	// ComplexSolve is the fixed part of a complex solve, and ComplexBatch the least that a batch of them takes.
	ComplexSolve, ComplexBatch = 1.5e-6, 1e-3
)

// Sericola's recursion.
const (
	RecursionRow   = 45e-9   // starting on one row of one span
	RecursionEntry = 0.35e-9 // one entry of the matrix times one coefficient
	RecursionScan  = 0.6e-9  // one coefficient in a scan
	RecursionTally = 0.9e-9  // one coefficient added to a tally
	// WeighEntry is one entry in one step of weighing the impulse totals, with the repeats as they grow.
	WeighEntry = 1e-9
)

// Complex uniformization, for a batch of kernel.Lanes nodes, and dense complex matrices.
const (
	BatchStep      = 30e-9
	ContourEntry   = 1.5e-9
	TransformEntry = 0.6e-9
	// LeastContourEntry, times the steps to the power 1.5, is less than all nodes of a point take for a transition.
	LeastContourEntry = 0.2e-9
	DenseOperation    = 2e-9
	DenseRow          = 15e-9
	// A product of dense matrices in all lanes: one multiplication, the rest for one entry, and the rest for the whole.
	LaneOperation, LaneEntry, LaneProduct = 2.5e-9, 30e-9, 200e-9
	// SeriesTerm is a term of a Fourier series, or an impulse's transform.
	SeriesTerm = 150e-9
)

// The other methods.
const (
	// One tick of reward as the clock.
	DualEntry, DualSolvedRow, DualRow = 2e-9, 30e-9, 5e-9
	// One product of intervals in a dense matrix.
	IntervalEntry = 2e-9
	// One step of the grid.
	GridMove, GridEntry, GridCell = 6e-9, 3e-9, 0.06e-9
	// The least that the paths engine takes for one jump, and for one level of its recursion.
	PathStep, PathLevel = 1e-6, 1e-8
	// One transition of a simulated run, and one jump with its share of starting and judging the run.
	SimulatedTransition, SimulatedJump = 40e-9, 100e-9
	// One transition of a finite state projection, to find it and to solve with it.
	ProjectedTransition = 1e-6
	// One complex multiplication in the kernels of a regenerative process.
	RegenerativeOperation = 1e-9
)

// Vector returns a price that counts on vector instructions. Without them it is so many times higher.
func Vector(price, without float64) float64 {
	if kernel.Vectorized() {
		return price
	}
	return without * price
}
