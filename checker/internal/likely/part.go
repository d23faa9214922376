package likely

import (
	"math"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A part is the model on the kept states, with one more for the paths that escape.
type part struct {
	*search
	solver  ctmc.Solver
	space   *mrm.Space
	escaped int32
	focus   []int32
	// operands gives the question's own, in which the escaped state is nowhere.
	operands func() (*query.Operands, error)

	// What assess has found. For each row, the escaped paths add at most
	// risk times stake to a value. Sure says that the stakes are proved.
	risks  [][]interval.Interval
	stakes []float64
	sure   bool
	// own holds the part's own values, and estimate the whole answer, if assess has found them.
	own, estimate []query.Row
}

func (c *search) newPart() (*part, error) {
	model, err := c.Markov.Model.Part(c.job, c.states())
	if err != nil {
		return nil, err
	}
	p := &part{search: c, solver: c.Markov}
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

func (p *part) findOperands() (*query.Operands, error) {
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
func (p *part) outside() chain.Set {
	return chain.SetOf(p.space.Len(), func(s int32) bool { return s == p.escaped })
}

// quiet returns the job for solves that only serve the search.
func (p *part) quiet() *job.Job {
	j := *p.job
	j.Log, j.Warn = nil, nil
	return &j
}

// solve answers the question on the part, where a path that escapes fails and earns no more.
// Undecided operands are tried both ways.
func (p *part) solve(j *job.Job, epsilon float64) ([]query.Row, error) {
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

// assess finds out how much the escaped paths can add, and returns that as a multiple of what is allowed.
func (p *part) assess() (excess float64, err error) {
	if p.Kind == query.Steady || p.Kind == query.LongRunRate {
		return p.assessLongRun()
	}
	if err := p.findStakes(); err != nil {
		return 0, err
	}
	// The chances only have to be told from what is allowed.
	const sharpness = 1.0 / 8
	tolerance := sharpness * p.allowed() / max(1, chain.Largest(p.stakes))
	chances, err := p.escapeChances(max(tolerance, query.Tiniest/1000))
	if err != nil {
		return 0, err
	}
	escape := 0.0
	for k, stake := range p.stakes {
		p.risks = append(p.risks, chances[k/max(p.Order, 1)].Values)
		for i, risk := range p.risks[k] {
			escape = max(escape, risk.Upper)
			// More states cannot help where the solver's own error is all that is left.
			if risk.Lower > risk.Upper/100 {
				excess = max(excess, risk.Upper*stake/p.allowed()/p.size(k, i))
			}
		}
	}
	p.job.Logf("likely states: %d kept, and a chance of %.2g escapes", p.space.Kept(), escape)
	return excess, nil
}

// size is what the error of a value is measured against, as far as that is known yet.
func (p *part) size(row, i int) float64 {
	if p.best == nil || p.Kind.IsProbability() {
		return 1
	}
	return max(1, p.best[row].Values[i].Lower)
}

// escapeChances returns, for each window, the chance of escaping while the outcome is still open.
func (p *part) escapeChances(epsilon float64) ([]query.Row, error) {
	if p.suitsOnePass() {
		return p.onePass(epsilon)
	}
	open := p.outside().Not()
	// Nested operands are dear, and a time bound closes the gap without them.
	if (p.Kind == query.Until || p.Kind == query.UntilGoal) && (p.Nested == nil || p.isEndless()) {
		o, err := p.operands()
		if err != nil {
			return nil, err
		}
		open = o.PossibleStay
		if p.endsAtGoal() {
			open = open.Minus(o.SureGoal)
		}
	}
	q := &query.Question{
		Kind: query.Until, Stay: member(open), Goal: member(p.outside()), Reward: -1,
		Space: p.space, Focus: p.focus, Epsilon: epsilon,
	}
	for _, w := range p.Windows {
		within := query.Window{Time: span.Span{High: w.Time.High}, Reward: span.All}
		if w.Time.Endless() && !w.Reward.Endless() {
			within.Reward.High, q.Reward = w.Reward.High, p.Reward
		}
		q.Windows = append(q.Windows, within)
	}
	return p.solver.Solve(p.quiet(), q)
}

// answer solves the question and widens the result by what the escaped paths can
// add. One that is not final needs to be no more accurate than that.
func (p *part) answer(final bool) ([]query.Row, error) {
	if p.estimate != nil {
		return p.estimate, nil
	}
	j, epsilon := p.loud(), p.Epsilon*(1-escapeShare)
	if !final {
		const coarsest = 1e-3
		j, epsilon = p.quiet(), max(p.Aim(numeric.Proved), min(largestRisk(p.risks), coarsest))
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

// loud returns the job for the final solve. The escaped state earns nothing, which is no news of the model.
func (p *part) loud() *job.Job {
	j := *p.job
	j.Warn = func(message string) {
		if message != query.NeverCompleted || p.closed() {
			p.job.Warnf("%s", message)
		}
	}
	return &j
}

func largestRisk(risks [][]interval.Interval) (largest float64) {
	for _, row := range risks {
		for _, risk := range row {
			largest = max(largest, risk.Upper)
		}
	}
	return largest
}

// widen adds the escaped paths to row k. They can only raise a value, or lower a complement.
func (p *part) widen(row query.Row, k int) query.Row {
	// Beyond this risk, a guess of what the escaped paths earn is not worth stating.
	const guessable = 1e-3
	risk := largestRisk(p.risks[k : k+1])
	if risk == 0 {
		return row
	}
	wide, stake := query.Row{Method: row.Method}, p.stakes[k]
	if !p.sure && (risk > guessable || isInfinite([]query.Row{row})) {
		stake = math.Inf(1)
	} else if !p.sure {
		wide.Method = row.Join(byGuess)
	}
	whole := p.Kind.Range()
	for i, v := range row.Values {
		added := 0.0
		if p.risks[k][i].Upper > 0 {
			added = interval.Mul(interval.Point(p.risks[k][i].Upper), interval.Point(stake)).Upper
		}
		if p.Complement {
			v = interval.Widen(v, added, 0)
		} else {
			v = interval.Widen(v, 0, added)
		}
		wide.Values = append(wide.Values, interval.Clamp(v, whole.Lower, whole.Upper))
	}

	// A path that succeeds in the part does so in the model. One that fails by waiting in its first state does too.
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
