package numeric

import (
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transform"
	"github.com/csrlcheck/csrlcheck/internal/numerics/truncate"
)

// advice names the quickest way to an answer without a proof, if that takes much less than so many seconds.
func advice(t *joint.Task, seconds float64) string {
	const smaller = "use a shorter horizon or a smaller model"
	if seconds < cost.Patient { // then only a lack of memory asks for advice
		return smaller
	}
	setting, quickest := "Settings.Simulate", simulationSeconds(t)
	if estimating := transform.Seconds(t); estimating < quickest {
		setting, quickest = "Settings.Engine transform", estimating
	}
	if quickest > seconds/cost.WorthAdvice {
		return smaller
	}
	return fmt.Sprintf("use %s, which takes about %s but proves nothing", setting, job.Duration(quickest))
}

// simulationSeconds predicts the time of a simulation with the default error and confidence.
func simulationSeconds(t *joint.Task) float64 {
	const runs = 1e6 // between what a chance near 1/2 and one near 1/20 need
	jumps := truncate.Jumps(t.Question, t.Horizon())
	return runs * jumps * cost.SimulatedJump * float64(len(t.Focus)) / float64(t.Workers())
}
