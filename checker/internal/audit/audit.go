// Package audit checks estimated results against a short simulation, which
// shares no code with the methods that made them.
package audit

import (
	"errors"
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/simulate"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Solver passes on the answers of another. An estimate that the simulation
// contradicts is refined and, if that does not help, replaced by a statistical interval.
type Solver struct {
	query.Solver
	Simulation simulate.Solver
	// Substitute also replaces an estimate that is wider than a simulation's interval would be.
	Substitute bool
	// Audits counts those of one formula. A search asks many questions, which share their free time.
	Audits *int
}

// The most runs of a check that takes its free allowance of time, and of any other. The
// first show an error of 0.016 at a chance of 1/2, and of 0.0005 near 0 or 1.
const freeRuns, mostRuns = 1 << 15, 1 << 20

const (
	// refinement is the share of the error allowed with which a contradicted estimate is tried again.
	refinement = 0.01
	// runsPerSquare over the square of the error is the most runs that a chance needs, at the default confidence.
	runsPerSquare = 1.7
)

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	metered, meter := j.Metered()
	rows, err := s.Solver.Solve(metered, q)
	if err != nil || !slices.ContainsFunc(rows, isEstimate) {
		return rows, err
	}
	probe, err := s.Simulation.Probe(j, q, s.budget(meter.Seconds()))
	if err != nil {
		return rows, err
	}
	if probe.Conclusive() {
		j.Logf("checking the estimate against %d simulated runs", probe.Runs)
	} else {
		j.Logf("the estimate is not checked: a short simulation cannot tell")
	}
	a := &audit{Solver: s, job: j, Question: q, probe: probe, rows: rows, orders: max(q.Order, 1)}
	if err := a.refine(); err != nil {
		return nil, err
	}
	return a.substitute()
}

func isEstimate(row query.Row) bool { return row.Bound == numeric.Estimated }

func (s Solver) budget(work float64) simulate.Budget {
	*s.Audits++
	earned, free := cost.CheckShare*work, cost.FreeCheck/float64(*s.Audits)
	if earned > cost.FreeCheck {
		return simulate.Budget{Seconds: earned, Runs: mostRuns}
	}
	return simulate.Budget{Seconds: max(earned, free), Runs: freeRuns}
}

// An audit is the check of one question's rows.
type audit struct {
	Solver
	*query.Question
	job    *job.Job
	probe  *simulate.Probe
	rows   []query.Row
	orders int
}

// faults lists the windows that have an estimated row with some fault, and describes the first.
func (a *audit) faults(find func(row int) string) (windows []int32, first string) {
	for k, row := range a.rows {
		if !isEstimate(row) {
			continue
		}
		fault := find(k)
		if fault == "" {
			continue
		}
		windows = append(windows, int32(k/a.orders))
		if first == "" {
			first = fault
		}
	}
	return slices.Compact(windows), first
}

func (a *audit) contradiction(row int) string {
	claimed, seen, contradicted := a.probe.Contradicts(row, a.rows[row].Values)
	if !contradicted || simulate.NearTie(a.Windows[row/a.orders]) {
		return ""
	}
	return fmt.Sprintf("the %s method estimates %.3g where simulated runs give about %.3g",
		a.rows[row].Engine, claimed, seen)
}

// retry puts some of the windows to a solver, and takes the rows that it returns.
func (a *audit) retry(solver query.Solver, windows []int32, epsilon float64) error {
	q := *a.Question
	q.Windows, q.Epsilon = chain.Pick(q.Windows, windows), epsilon
	found, err := solver.Solve(a.job, &q)
	for k, row := range found {
		a.rows[int(windows[k/a.orders])*a.orders+k%a.orders] = row
	}
	return err
}

// refine solves the contradicted windows again, more finely.
func (a *audit) refine() error {
	windows, why := a.faults(a.contradiction)
	if len(windows) == 0 {
		return nil
	}
	a.job.Logf("%s; refining", why)
	err := a.retry(a.Solver.Solver, windows, refinement*a.Aim(numeric.Estimated))
	if errors.As(err, new(*query.Declined)) || errors.As(err, new(*job.LimitError)) {
		return nil
	}
	return err
}

// substitute simulates the windows that are still contradicted, or too wide.
func (a *audit) substitute() ([]query.Row, error) {
	epsilon := max(a.Epsilon, query.Aim(0, numeric.Statistical))
	seconds := a.probe.SecondsPerRun * float64(len(a.Focus)) * runsPerSquare / (epsilon * epsilon)
	windows, why := a.faults(func(row int) string {
		width := interval.Worst(a.rows[row].Values)
		fault := a.contradiction(row)
		if fault == "" && a.Substitute && width > epsilon && a.Kind.IsProbability() && seconds < cost.Substitute {
			fault = fmt.Sprintf("the %s method cannot get its error below %.1g", a.rows[row].Engine, width)
		}
		return fault
	})
	if len(windows) == 0 {
		return a.rows, nil
	}
	a.job.Warnf("using simulation, because %s", why)
	if a.Epsilon == 0 {
		epsilon = 0
	}
	err := a.retry(a.Simulation, windows, epsilon)
	remaining, _ := a.faults(a.contradiction)
	if len(remaining) > 0 { // the simulation failed, and left them standing
		return nil, err
	}
	return a.rows, err
}
