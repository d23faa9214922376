package simulate

import "fmt"

// A schedule says how far a simulation has got as a whole. Its runs are made in batches,
// and the share of one batch that is done would say nothing of those that follow.
type schedule struct {
	// starts is the number of start states, which are simulated one after another.
	starts int
	// first is the number of the current start's first run.
	first uint64
	// later is the number of runs expected from this start after the current batch, or unplanned.
	later float64
}

// unplanned stands for runs whose number depends on outcomes that are yet to be seen.
const unplanned = -1

// isLastBatch reports whether no runs are expected after the current batch.
func (e *experiment) isLastBatch() bool { return e.later == 0 && e.start == e.starts-1 }

// progress returns the function that reports a batch of n runs, given how many of them are done.
// It gives a share only if the rest of the simulation is planned. That is never so before
// the last start, since one start may need far more runs than another, or far longer ones.
func (e *experiment) progress(n float64) func(done float64) error {
	task, before := "simulation", float64(e.made-e.first)
	if e.starts > 1 {
		task += fmt.Sprintf(" from start %d of %d", e.start+1, e.starts)
	}
	if e.later == unplanned || e.start < e.starts-1 {
		task += fmt.Sprintf(": past %.0f runs", before)
		return func(float64) error { return e.job.Step(task, -1) }
	}
	all := before + n + e.later
	return func(done float64) error { return e.job.Step(task, (before+done)/all) }
}
