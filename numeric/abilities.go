package numeric

// Abilities say what an engine offers beyond the plain [Problem]. An engine
// states them by being [Capable]; one that is not has the zero Abilities.
type Abilities struct {
	// RandomImpulses says that the engine takes problems whose RandomImpulse is set.
	RandomImpulses bool
	// Fixed says that the engine's own parameters fix its accuracy, so that
	// asking it again with a smaller Epsilon gains nothing.
	Fixed bool

	// Delegates leaves the choice of method to the checker wherever a question
	// is no Problem. The checker may then let reward be the clock, shorten a
	// horizon, discretize or simulate. Otherwise such a question is an error.
	Delegates bool
	// Inversion lets the checker invert Laplace transforms, for a reward bound on
	// a model with general delays. Delegates implies it.
	Inversion bool
	// Grid asks the checker to discretize every window that is no single
	// Problem. GridStep is the step, or 0 to refine it until the error is met.
	Grid     bool
	GridStep float64
}

// Capable is the optional interface of an [Engine] that has [Abilities].
type Capable interface {
	Abilities() Abilities
}

// Abilities implements Capable.
func (Auto) Abilities() Abilities { return Abilities{RandomImpulses: true, Delegates: true} }

// Abilities implements Capable.
func (Transform) Abilities() Abilities { return Abilities{RandomImpulses: true, Inversion: true} }

// Abilities implements Capable.
func (e Paths) Abilities() Abilities { return Abilities{Fixed: e.Threshold > 0} }

// Abilities implements Capable.
func (e Discretization) Abilities() Abilities {
	return Abilities{Fixed: e.Step > 0, Grid: true, GridStep: e.Step}
}
