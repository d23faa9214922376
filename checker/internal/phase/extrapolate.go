package phase

import (
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// An Extrapolation estimates results for fixed delays that are no calendar. It replaces each by k
// phases, proves that model's result, and extrapolates in 1/k. docs/timers.md says when that is trusted.
type Extrapolation struct {
	Solver
	// OnlyQuick declines unless the timers soon forget when they began, and few phases are enough.
	OnlyQuick bool
}

var byExtrapolation = query.Method{Bound: numeric.Estimated, Engine: "phases"}

const (
	// There are at least fewestRounds, and none has more than mostPhases.
	fewestRounds, mostPhases = 4, 4096
	// digits is the relative error that is aimed at, which leaves four significant digits.
	digits = 4e-5
	// headroom is how much finer the plain results are, since extrapolating magnifies their errors.
	headroom = 400
	// Up to doubledPhases each round has twice as many, and beyond that √2 times. quickPhases are not too many to try first.
	doubledPhases, quickPhases = 64, 256
)

// Solve implements query.Solver.
func (x Extrapolation) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	if q.Kind == query.Next || q.Kind == query.Completed || q.Kind == query.CompletionMoments {
		return nil, query.Pass()
	}
	quiet, own := *j, *q
	quiet.Log, own.Extreme, own.Enough = nil, false, nil
	timers, first, err := x.findTimers(&quiet, &own)
	if err != nil {
		return nil, err
	}
	features := &features{job: &quiet, Question: q, model: x.Markov.Model, timers: timers}
	forLaps, err := features.phasesForLaps()
	if err != nil {
		return nil, err
	}
	forAtoms, err := features.phasesForAtoms()
	if err != nil {
		return nil, err
	} else if x.OnlyQuick && (forLaps > 1 || forAtoms > quickPhases) {
		return nil, query.Pass()
	}
	phases := math.Ceil(max(forLaps, forAtoms))
	table := &richardson{allowed: q.Aim(numeric.Estimated), wantsDigits: q.Epsilon == 0}
	for own.Epsilon = table.errorFor(first); phases <= mostPhases && !table.done(); {
		found, err := x.solveWith(&quiet, &own, x.withPhases(timers, phases))
		if errors.As(err, new(*query.Declined)) {
			break
		} else if err != nil {
			return nil, err
		}
		// A value that turns out smaller than it seemed needs less error.
		if needed := table.errorFor(found); needed < own.Epsilon/4 {
			own.Epsilon = needed
			continue
		}
		if table.add(phases, found); phases < doubledPhases {
			phases *= 2
		} else {
			phases = math.Ceil(phases * math.Sqrt2)
		}
	}
	if len(table.diagonal) < fewestRounds {
		return nil, query.DeclineWindows("the fixed delays would need too many phases")
	}
	j.Logf("extrapolated from up to %.0f phases", slices.Max(table.phases))
	return table.rows(q.Kind.Range()), nil
}

// withPhases returns the model's events with some fixed delays made Erlang.
func (x Extrapolation) withPhases(timers []int, phases float64) []mrm.Event {
	events := slices.Clone(x.Markov.Model.Events)
	for _, event := range timers {
		delay := &events[event-1].Delay
		*delay = distribution.Named{Name: distribution.Erlang, A: phases / delay.A, B: phases}
	}
	return events
}

// findTimers lists the fixed delays that are no calendar. It takes one after another for
// exponential, until the rest can be proved, and also returns that result.
func (x Extrapolation) findTimers(j *job.Job, q *query.Question) (timers []int, rows []query.Row, err error) {
	for {
		var declined *query.Declined
		rows, err = x.solveWith(j, q, x.withPhases(timers, 1))
		if !errors.As(err, &declined) {
			return timers, rows, err
		} else if declined.Irregular == 0 || x.Markov.Model.Events[declined.Irregular-1].Delay.A == 0 {
			return nil, nil, query.Pass()
		}
		timers = append(timers, declined.Irregular)
	}
}
