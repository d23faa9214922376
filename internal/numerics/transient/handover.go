package transient

import (
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A table has a row of intervals for each time.
type table = [][]interval.Interval

// A handover decides, while a pass runs, whether another method should take over.
type handover struct {
	*analysis
	choice cost.Choice[table]
	// spent is the predicted time of the pass so far.
	spent float64
	// results holds the best that the other methods found. done says that the pass need not go on.
	results table
	done    bool
	err     error
}

// candidates lists the methods that may take over. They share the pass's team of threads.
func (h *handover) candidates(team *job.Team) []cost.Candidate[table] {
	series, steps := newChebyshev(h.analysis), &implicitSteps{handover: h}
	return []cost.Candidate[table]{
		{Method: "squaring", Plan: h.planSquaring},
		{Method: "Chebyshev steps", Plan: func(float64) (*cost.Plan[table], error) { return series.plan(team) }},
		{Method: "implicit steps", Plan: steps.plan},
	}
}

// takesOver reports whether the pass can end after so many steps.
func (h *handover) takesOver(team *job.Team, steps int) bool {
	h.stepSeconds = h.matrix.Seconds()/float64(team.Parts()) + cost.Step
	h.spent = float64(steps) * h.stepSeconds
	left := h.longest*h.stepSeconds - h.spent
	if left < cost.Brief || h.most == 0 {
		return false
	}
	if h.choice.Job == nil {
		h.choice = cost.Choice[table]{
			Job: h.job, Candidates: h.candidates(team), Epsilon: h.epsilon, Thorough: true,
			Subject: fmt.Sprintf("the transient analysis of %d states", h.Len()),
			Remedy:  cost.Always("use a shorter horizon"),
		}
	}
	h.choice.Incumbent("uniformization", left)
	for !h.done && h.err == nil {
		var best *cost.Plan[table]
		if best, h.err = h.choice.Best(left / 2); best == nil {
			break
		}
		if h.spent < min(cost.TrialShare*best.Seconds, cost.Noticeable) { // the pass may yet settle
			break
		}
		found, err := h.choice.Carry(best)
		switch {
		case err == nil:
			h.keep(found, best.Method, left)
		case !cost.GaveUp(err):
			h.err = err
		}
	}
	return h.done || h.err != nil
}

// keep takes a method's results, and decides whether they end the work. The pass would need so long.
func (h *handover) keep(found table, method string, left float64) {
	h.results = interval.NarrowTable(found, h.results)
	h.choice.Drop(method)
	// The pass would lose this share of any value to rounding.
	passRounding := uniformize.StepRounding(int(min(h.longest, 1<<50)), h.delta).Absolute
	h.done = true
	for _, row := range h.results {
		for _, x := range row {
			h.done = h.done && (interval.Excess(x) <= h.epsilon || interval.Error(x) <= passRounding*x.Lower)
		}
	}
	if !h.done && left > cost.Soon { // a result that is too wide still stands, if nothing can do better soon
		var next *cost.Plan[table]
		next, h.err = h.choice.Best(cost.Soon)
		h.done = next == nil
	}
}
