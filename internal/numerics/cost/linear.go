package cost

// The distribution over all states.
const (
	// ForwardEntry is one transition in a step of forward uniformization, or in a sweep over the balance equations.
	ForwardEntry = 1e-9
)
