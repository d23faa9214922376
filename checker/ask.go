package checker

import (
	"errors"
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/audit"
	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/phase"
	"github.com/csrlcheck/csrlcheck/checker/internal/projection"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/regen"
	"github.com/csrlcheck/csrlcheck/checker/internal/simulate"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// solvers lists those that may answer a question, strongest first.
func (r *run) solvers(q *query.Question) ([]query.Solver, error) {
	s := &r.settings
	simulation := simulate.Solver{Model: r.model, Seed: s.Seed, Confidence: s.Confidence}
	if s.Simulate {
		return []query.Solver{simulation}, nil
	}
	markov := ctmc.Solver{Model: r.model, Engine: s.Engine, Abilities: r.abilities, NoLumping: s.NoLumping}
	var solvers []query.Solver
	if r.partial() {
		solvers = append(solvers, projection.Solver{Markov: markov, Cache: &r.cache.likely})
	} else if len(r.model.Events) == 0 {
		solvers = append(solvers, markov)
	} else if q.Budgets != nil {
		return r.onlySimulation(simulation, "several budgets have no numerical method on a model with general delays")
	} else {
		solvers = append(solvers, phase.Solver{Markov: markov})
	}
	if q.Nested != nil { // no simulation can evaluate such operands
		return solvers, nil
	}
	inverts := r.abilities.Delegates || r.abilities.Inversion
	needsEngine := q.Reward >= 0 && q.Kind.IsProbability()
	regenerates := q.Kind == query.CompletionMoments || len(r.model.Events) > 0 && (inverts || !needsEngine)
	extrapolates := len(r.model.Events) > 0 && r.abilities.Delegates && !r.partial()
	if extrapolates {
		solvers = append(solvers, phase.Extrapolation{Solver: phase.Solver{Markov: markov}, OnlyQuick: true})
	}
	if regenerates && !r.partial() {
		solvers = append(solvers, regen.Solver{Model: r.model})
	}
	if extrapolates {
		solvers = append(solvers, phase.Extrapolation{Solver: phase.Solver{Markov: markov}})
	}
	general := slices.ContainsFunc(r.model.Events, func(e mrm.Event) bool { return e.Delay.Phases() == 0 })
	if general && !regenerates && s.Engine.Name() != (numeric.Vaaler{}).Name() {
		return nil, fmt.Errorf("the %s engine cannot handle general delays; "+
			"use Settings.Engine auto, transform or Settings.Simulate", s.Engine.Name())
	}
	for i := range solvers {
		solvers[i] = audit.Solver{
			Solver: solvers[i], Simulation: simulation, Substitute: r.abilities.Delegates, Audits: &r.audits,
		}
	}
	if r.abilities.Delegates {
		solvers = append(solvers, simulation)
	}
	return solvers, nil
}

// onlySimulation returns the solvers for a question that no other method takes.
func (r *run) onlySimulation(simulation simulate.Solver, reason string) ([]query.Solver, error) {
	if !r.abilities.Delegates {
		return nil, fmt.Errorf("%s; use Settings.Simulate", reason)
	}
	r.job.Warnf("using simulation, because %s", reason)
	return []query.Solver{simulation}, nil
}

// ask puts a question to one solver after another, and says so when that comes down to simulation.
func (r *run) ask(q query.Question, f focus) ([]query.Row, error) {
	if q.Kind == query.Next && q.Complement {
		return r.askOpposite(q, f)
	}
	q.Space, q.Focus, q.Weights = r.space, f.states, f.weights
	if len(f.states) == 0 {
		return make([]query.Row, len(q.Windows)*max(q.Order, 1)), nil
	}
	beyondTheMean := q.Kind.IsProbability() || q.Order > 1 || q.Kind == query.CompletionMoments
	averaged := func(b query.Budget) bool { return b.Reward >= 0 && r.model.Rewards[b.Reward].Averaged }
	if beyondTheMean && (averaged(query.Budget{Reward: q.Reward}) || slices.ContainsFunc(q.Budgets, averaged)) {
		r.job.Warnf("%s keeps only one mean impulse for each state; that preserves expected rewards, "+
			"but this result may differ from that of the original model", r.model.Name)
	}
	solvers, err := r.solvers(&q)
	if err != nil {
		return nil, err
	}
	orders := max(q.Order, 1)
	rows, open := make([]query.Row, len(q.Windows)*orders), chain.Identity(len(q.Windows))
	var reason error
	for i, solver := range solvers {
		if _, simulates := solver.(simulate.Solver); simulates && i > 0 {
			r.job.Warnf("using simulation, because %v", reason)
		}
		a := &attempt{run: r, solver: solver, question: q, rows: rows}
		err := a.solve(open)
		if err != nil && (!r.stopped() || !complete(rows, &q)) {
			return nil, err
		}
		if a.reason != nil && a.reason.Reason != "" {
			reason = a.reason
			r.job.Logf("passing the question on, because %v", reason)
		}
		if open = a.declined; len(open) == 0 {
			for k := range rows {
				rows[k] = f.mix(rows[k])
			}
			return rows, err
		}
	}
	return nil, fmt.Errorf("%v; use Settings.Simulate", reason)
}

// askForVerdict is ask, but where the usual error would take long it first tries a coarse one, which may be Enough.
func (r *run) askForVerdict(q query.Question, f focus) (rows []query.Row, err error) {
	const coarse = 1e-2
	if q.Enough == nil || r.settings.Simulate {
		return r.ask(q, f)
	}
	overrun, err := r.job.Unless(job.Long, func(limited *job.Job) (err error) {
		defer func(whole *job.Job) { r.job = whole }(r.job)
		r.job = limited
		rows, err = r.ask(q, f)
		return err
	})
	if overrun == nil {
		return rows, err
	}
	r.job.Logf("%v; trying first for the verdict alone", overrun)
	rough := q
	rough.Epsilon = coarse
	if rows, err = r.ask(rough, f); err != nil {
		return rows, err
	} else if rows[0].Early = q.Settles(rows[0]); rows[0].Early {
		return rows, nil
	}
	return r.ask(q, f)
}

// An attempt is one solver's work on a question.
type attempt struct {
	*run
	solver   query.Solver
	question query.Question
	rows     []query.Row
	// declined lists the windows that are left to the next solver, and reason says why.
	declined []int32
	reason   *query.Declined
}

// solve fills in the rows of some windows. If the solver declines them together it is
// offered each half, so that no window gets a weaker bound than it would get alone.
func (a *attempt) solve(windows []int32) error {
	q, orders := a.question, max(a.question.Order, 1)
	q.Windows = chain.Pick(q.Windows, windows)
	found, err := a.solver.Solve(a.job, &q)
	if !errors.As(err, &a.reason) {
		for k, row := range found {
			a.rows[int(windows[k/orders])*orders+k%orders] = row
		}
		return err
	}
	if len(windows) == 1 || !a.reason.ForWindows {
		a.declined = append(a.declined, windows...)
		return nil
	}
	if err := a.solve(windows[:len(windows)/2]); err != nil {
		return err
	}
	return a.solve(windows[len(windows)/2:])
}

// complete reports whether a solver that was stopped has left a value for everything asked.
func complete(rows []query.Row, q *query.Question) bool {
	for _, row := range rows {
		mixed := q.Weights != nil && len(row.Values) == 1
		if len(row.Values) != len(q.Focus) && !mixed || row.Bound == "" {
			return false
		}
	}
	return true
}

// askOpposite answers a question whose solvers know no complement.
func (r *run) askOpposite(q query.Question, f focus) ([]query.Row, error) {
	q.Complement, q.Enough = false, nil
	rows, err := r.ask(q, f)
	for k := range rows {
		rows[k] = rows[k].Complemented()
	}
	return rows, err
}
