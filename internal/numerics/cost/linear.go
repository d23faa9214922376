package cost

// The distribution over all states.
const (
	// ForwardEntry is one transition in a step of forward uniformization, and BalanceEntry in a sweep over the balance equations.
	ForwardEntry, BalanceEntry = 1e-9, 2e-9
)

// Linear systems.
const (
	// KrylovRow is BiCGSTAB's work on one row of its vectors, for each application of the matrix.
	KrylovRow = 4e-9
	// ResidualEntry is one transition in a residual with its rounding bound.
	ResidualEntry = 5e-9
	// AggregationEntry is one transition in estimating the visits and forming the blocks.
	AggregationEntry = 400e-9
	// OrderingRow is starting on one row of the elimination graph, and OrderingStep looking at one of its entries.
	OrderingRow, OrderingStep = 100e-9, 3e-9
	// TypicalSolve is the applications of the matrix that a well-conditioned system takes.
	// After FirstReview of them, the pace of the iteration is first judged.
	TypicalSolve, FirstReview = 40, 16
	// WorthPlanning is how many times longer an iteration must still take, than the planning of an alternative may.
	WorthPlanning = 2
	// EliminationShare is the part of that which a search for an order gets, since on most large chains it fails.
	EliminationShare = 1.0 / 4
	// LastLevelShare is the share of the work so far that factoring the last level of blocks may take.
	LastLevelShare = 1.0 / 16
	// LastElimination is the longest factorization that is tried when iteration has failed.
	LastElimination = 16
)
