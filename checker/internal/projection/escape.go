package projection

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// assess finds out how much the escaped paths can add, and returns that as a multiple of what is allowed.
// If mayGuess is set, a result above 1 may be a guess, which leaves the part without risks.
func (p *part) assess(mayGuess bool) (excess float64, err error) {
	if p.Kind == query.Steady || p.Kind == query.LongRunRate {
		return p.assessLongRun()
	}
	if err := p.findStakes(); err != nil {
		return 0, err
	}
	// The chance of escaping that the most demanding value allows.
	allowed := 1.0
	for k, stake := range p.stakes {
		for i := range p.focus {
			allowed = min(allowed, p.allowed()*p.size(k, i)/stake)
		}
	}
	if p.returns && len(p.space.To) > fewTransitions {
		bound, err := p.quickBound(allowed)
		if bound <= allowed {
			p.risks = slices.Repeat([][]interval.Interval{interval.Fill(len(p.focus), interval.Between(0, bound))},
				len(p.stakes))
			p.job.Logf("likely states: %d kept, and a chance of at most %.2g escapes", p.space.Kept(), bound)
		}
		if err != nil || bound <= allowed || mayGuess && bound < 1 {
			return bound / allowed, err
		}
	}
	if excess, err = p.assessExactly(allowed); err != nil {
		return 0, err
	}
	return excess, p.tryQuickBound(excess)
}

// fewTransitions take a pass no longer than the quick bound's sweeps.
const fewTransitions = 50_000

// quickBound is solve.Escape on the part.
func (p *part) quickBound(allowed float64) (float64, error) {
	open, err := p.open()
	if err != nil {
		return 1, err
	}
	q := chain.Question{Chain: p.space.Chain, Value: p.outside().Indicator(), Focus: p.focus}.Cut(open)
	outside := slices.Index(q.Value, 1)
	if outside < 0 {
		return 0, nil
	}
	return solve.Escape(p.job, q, int32(outside), chain.Largest(p.Times()), allowed), p.job.Context.Err()
}

// tryQuickBound finds out, while that is cheap, whether the quick bound is sharp on this model.
func (p *part) tryQuickBound(excess float64) error {
	const (
		sharp   = 10   // the factor by which it may exceed the chance
		telling = 1e-2 // a larger chance is too near 1 to show that
	)
	escape := largestRisk(p.risks)
	if excess <= 1 || escape > telling || p.isEndless() || len(p.space.To) > fewTransitions {
		return nil
	}
	bound, err := p.quickBound(sharp * escape)
	p.returns = bound <= sharp*escape
	return err
}

// assessExactly is assess by the chances of escaping themselves.
func (p *part) assessExactly(allowed float64) (excess float64, err error) {
	const sharpness = 1.0 / 8 // the chances only have to be told from what is allowed
	chances, err := p.escapeChances(max(sharpness*allowed, query.Tiniest/1000))
	if err != nil {
		return 0, err
	}
	for _, chance := range chances {
		if chance.Bound != numeric.Proved {
			p.doubtful = chance.Method
		}
	}
	for k, stake := range p.stakes {
		p.risks = append(p.risks, chances[k/max(p.Order, 1)].Values)
		for i, risk := range p.risks[k] {
			// More states cannot help where the solver's own error is all that is left.
			if risk.Lower > risk.Upper/100 {
				excess = max(excess, risk.Upper*stake/p.allowed()/p.size(k, i))
			}
		}
	}
	p.job.Logf("likely states: %d kept, and a chance of %.2g escapes", p.space.Kept(), largestRisk(p.risks))
	return excess, nil
}

// size is what the error of a value is measured against, as far as that is known yet.
func (p *part) size(row, i int) float64 {
	if p.best == nil || p.Kind.IsProbability() {
		return 1
	}
	return max(1, p.best[row].Values[i].Lower)
}

// open returns the states in which the outcome may still be open.
func (p *part) open() (chain.Set, error) {
	hasOperands := p.Kind == query.Until || p.Kind == query.UntilGoal
	// Nested operands are dear, and a time bound closes the gap without them.
	if !hasOperands || p.Nested != nil && !p.isEndless() {
		return p.outside().Not(), nil
	}
	o, err := p.operands()
	if err != nil {
		return nil, err
	}
	if p.endsAtGoal() {
		return o.PossibleStay.Minus(o.SureGoal), nil
	}
	return o.PossibleStay, nil
}

// escapeChances returns, for each window, the chance of escaping while the outcome is still open.
func (p *part) escapeChances(epsilon float64) ([]query.Row, error) {
	if p.suitsOnePass() {
		return p.onePass(epsilon)
	}
	open, err := p.open()
	if err != nil {
		return nil, err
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
	// The user's engine might only estimate this.
	prover := p.solver
	prover.Engine, prover.Abilities = numeric.Auto{}, numeric.Auto{}.Abilities()
	return prover.Solve(p.quiet(), q)
}
