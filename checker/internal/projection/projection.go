package projection

import (
	"math"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A projection is the model on the kept states, with one absorbing state for the paths that escape.
type projection struct {
	*search
	solver  ctmc.Solver
	space   *mrm.Space
	escaped int32
	focus   []int32
	// operands returns the question's operands on these states. The escaped state satisfies none.
	operands func() (*query.Operands, error)

	// What boundGap has found. The escaped paths add at most the escape probability
	// escapes[k][i] times rewardBounds[k] to the value of row k in focus state i.
	escapes      [][]interval.Interval
	rewardBounds []float64
	// boundsProved is false if the reward bounds are guessed from the kept states.
	boundsProved bool
	// escapeMethod is the method of the escape probabilities, if that is no proof.
	escapeMethod query.Method
	// own holds the values of the projection itself, and estimate the whole answer,
	// if boundGap has found them on its way.
	own, estimate []query.Row
}

func (c *search) project() (*projection, error) {
	model, err := c.Markov.Model.Project(c.job, c.states())
	if err != nil {
		return nil, err
	}
	p := &projection{search: c, solver: c.Markov}
	p.solver.Model = model
	if p.space, err = model.Space(c.job); err != nil {
		return nil, err
	}
	p.escaped = int32(p.space.Kept())
	for state := range slices.Chunk(c.starts, model.Layout.Words) {
		number, _ := p.space.Find(state)
		p.focus = append(p.focus, number)
	}
	p.operands = sync.OnceValues(p.findOperands)
	return p, nil
}

func (p *projection) findOperands() (*query.Operands, error) {
	if p.Nested != nil {
		kept := &mrm.Space{Words: p.space.Words[:p.space.Kept()*p.model.Layout.Words], Deadlock: p.space.Deadlock}
		o, err := p.Nested(kept)
		if err != nil {
			return nil, err
		}
		for _, set := range []*chain.Set{&o.SureStay, &o.SureGoal, &o.PossibleStay, &o.PossibleGoal} {
			*set = append(slices.Clip(*set), false)
		}
		return o, nil
	}
	stay, err := p.solver.Model.Where(p.job, p.space, p.Stay)
	if err != nil {
		return nil, err
	}
	goal, err := p.solver.Model.Where(p.job, p.space, p.Goal)
	stay[p.escaped], goal[p.escaped] = false, false
	return &query.Operands{SureStay: stay, PossibleStay: stay, SureGoal: goal, PossibleGoal: goal}, err
}

func member(set chain.Set) expr.Value {
	return expr.Predicate(func(env *expr.Env) bool { return set[env.State] })
}

// outside is the set that holds only the escaped state.
func (p *projection) outside() chain.Set {
	return chain.SetOf(p.space.Len(), func(s int32) bool { return s == p.escaped })
}

// quiet returns the job for solves that only serve the search.
func (p *projection) quiet() *job.Job {
	j := *p.job
	j.Log, j.Warn = nil, nil
	return &j
}

// solve answers the question on the projection, where a path that escapes fails and earns no more.
// Undecided operands are tried both ways.
func (p *projection) solve(j *job.Job, epsilon float64) ([]query.Row, error) {
	o, err := p.operands()
	if err != nil {
		return nil, err
	}
	q := *p.Question
	q.Space, q.Focus, q.Weights, q.Epsilon = p.space, p.focus, nil, epsilon
	ask := func(stay, goal chain.Set) ([]query.Row, error) {
		if q.Kind == query.UntilGoal {
			goal = goal.Or(p.outside())
		}
		q.Stay, q.Goal = member(stay), member(goal)
		return p.solver.Solve(j, &q)
	}
	rows, err := ask(o.SureStay, o.SureGoal)
	if err == nil && !o.Decided() {
		sure := rows
		rows, err = ask(o.PossibleStay, o.PossibleGoal)
		for k := range rows {
			rows[k] = sure[k].Hull(rows[k])
		}
	}
	if err != nil {
		return nil, err
	}
	for k := range rows {
		rows[k].Method = rows[k].Join(o.Method)
	}
	return rows, nil
}

// answer solves the question and widens the result by what the escaped paths can
// add. One that is not final needs to be no more accurate than that.
func (p *projection) answer(excess float64, final bool) ([]query.Row, error) {
	if p.estimate != nil {
		return p.estimate, nil
	}
	// The solver gets whatever share of the error the escapes have left.
	j, epsilon := p.reporting(), p.Epsilon*(1-escapeShare*min(excess, 1))
	if !final {
		const coarsest = 1e-3 // an interim answer is cheap at this error, and still worth printing
		j, epsilon = p.quiet(), max(p.Aim(numeric.Proved), min(largestEscape(p.escapes), coarsest))
	}
	rows, err := p.own, error(nil)
	tooWide := func(row query.Row) bool { return interval.Worst(row.Values) > query.Aim(epsilon, numeric.Proved)/2 }
	if rows == nil || slices.ContainsFunc(rows, tooWide) {
		rows, err = p.solve(j, epsilon)
	}
	for k := range rows {
		rows[k] = p.widen(rows[k], k)
	}
	return rows, err
}

// reporting returns the job for the final solve. It drops the warning that work may never be
// completed, which the escaped state would cause by earning nothing.
func (p *projection) reporting() *job.Job {
	j := *p.job
	j.Warn = func(message string) {
		if message != query.NeverCompleted || p.closed() {
			p.job.Warnf("%s", message)
		}
	}
	return &j
}

func largestEscape(escapes [][]interval.Interval) (largest float64) {
	for _, row := range escapes {
		for _, escape := range row {
			largest = max(largest, escape.Upper)
		}
	}
	return largest
}

// widen adds the escaped paths to row k. They can only raise a value, or lower a complement.
func (p *projection) widen(row query.Row, k int) query.Row {
	// Beyond this escape probability, a guess of what the escaped paths earn is not worth stating.
	const guessable = 1e-3
	escape := largestEscape(p.escapes[k : k+1])
	row.Method = row.Join(p.escapeMethod)
	if escape == 0 {
		return row
	}
	wide, rewardBound := query.Row{Method: row.Method}, p.rewardBounds[k]
	if !p.boundsProved && (escape > guessable || isInfinite([]query.Row{row})) {
		rewardBound = math.Inf(1)
	} else if !p.boundsProved {
		wide.Method = row.Join(byEstimate)
	}
	whole := p.Kind.Range()
	for i, v := range row.Values {
		added := 0.0
		if p.escapes[k][i].Upper > 0 {
			added = interval.Mul(interval.Point(p.escapes[k][i].Upper), interval.Point(rewardBound)).Upper
		}
		if p.Complement {
			v = interval.Widen(v, added, 0)
		} else {
			v = interval.Widen(v, 0, added)
		}
		wide.Values = append(wide.Values, interval.Clamp(v, whole.Lower, whole.Upper))
	}

	// A path that succeeds in the projection does so in the model, so "above 0" carries over.
	// "Below 1" carries over only for a plain until with a time bound, where a path can fail
	// by waiting in its first state, and so without escaping.
	succeeds, fails := row.Positive, row.BelowOne
	if p.Complement {
		succeeds, fails = fails, succeeds
	}
	time := p.Windows[k/max(p.Order, 1)].Time
	if !p.endsAtGoal() || time.Endless() {
		fails = nil
	}
	wide.Positive, wide.BelowOne = succeeds, fails
	if p.Complement {
		wide.Positive, wide.BelowOne = fails, succeeds
	}
	return wide
}
