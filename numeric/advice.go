package numeric

import (
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
)

// advice names the quickest way to an answer without a proof, if that takes much less than so many seconds.
func (t *task) advice(seconds float64) string {
	const (
		muchQuicker = 3
		// Below this, in seconds, advice is shown only for a lack of memory.
		patient = 60
		smaller = "use a shorter horizon or a smaller model"
	)
	if seconds < patient {
		return smaller
	}
	setting, quickest := "Settings.Simulate", t.simulationSeconds()
	if estimating := transformSeconds(t); estimating < quickest {
		setting, quickest = "Settings.Engine transform", estimating
	}
	if quickest > seconds/muchQuicker {
		return smaller
	}
	return fmt.Sprintf("use %s, which takes about %s but proves nothing", setting, job.Duration(quickest))
}

// simulationSeconds predicts the time of a simulation with the default error and confidence.
func (t *task) simulationSeconds() float64 {
	const (
		runs        = 1e6 // between what a chance near 1/2 and one near 1/20 need
		jumpSeconds = 100e-9
	)
	jumps := solve.Jumps(t.Question, t.horizon())
	return runs * jumps * jumpSeconds * float64(len(t.Focus)) / float64(t.Workers())
}

// transformSeconds predicts the time of Transform, for a typical number of terms.
func transformSeconds(t *task) float64 {
	const terms = 16 * kernel.Lanes
	least, seconds := t.DistinctRewards()[0], 0.0
	part := newTransformer(t.Job, t.Question, least, 1)
	for _, at := range t.points {
		if x := at.Reward - least*at.Time; x > 0 {
			seconds += part.secondsFor(terms, x, at.Time)
		}
	}
	return seconds
}
