package projection

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/truncate"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// boundGap finds out how much the escaped paths can add, and returns that as a multiple of what is allowed.
// If mayGuess is set, a result above 1 may come from a loose bound, and p.escapes then stays nil.
func (p *projection) boundGap(mayGuess bool) (excess float64, err error) {
	if p.Kind == query.Steady || p.Kind == query.LongRunRate {
		return p.estimateLongRun()
	}
	if err := p.findRewardBounds(); err != nil {
		return 0, err
	}
	// The escape probability that the most demanding value allows.
	allowed := 1.0
	for k, rewardBound := range p.rewardBounds {
		for i := range p.focus {
			allowed = min(allowed, p.allowed()*p.size(k, i)/rewardBound)
		}
	}
	if p.supersolutionIsSharp && len(p.space.To) > fewTransitions {
		bound, err := p.supersolutionBound(allowed)
		if bound <= allowed {
			p.escapes = slices.Repeat([][]interval.Interval{interval.Fill(len(p.focus), interval.Between(0, bound))},
				len(p.rewardBounds))
			p.job.Logf("likely states: %d kept, and a chance of at most %.2g escapes", p.space.Kept(), bound)
		}
		if err != nil || bound <= allowed || mayGuess && bound < 1 {
			return bound / allowed, err
		}
	}
	if excess, err = p.boundGapByUntil(allowed); err != nil {
		return 0, err
	}
	return excess, p.trySupersolution(excess)
}

// fewTransitions is the size up to which a transient pass costs no more than the sweeps for a supersolution.
const fewTransitions = 50_000

// supersolutionBound bounds the escape probability without a transient pass. docs/stiff.md derives it.
func (p *projection) supersolutionBound(allowed float64) (float64, error) {
	open, err := p.undecided()
	if err != nil {
		return 1, err
	}
	q := chain.Question{Chain: p.space.Chain, Value: p.outside().Indicator(), Focus: p.focus}.Cut(open)
	outside := slices.Index(q.Value, 1)
	if outside < 0 {
		return 0, nil
	}
	return truncate.Escape(p.job, q, int32(outside), chain.Largest(p.Times()), allowed), p.job.Context.Err()
}

// trySupersolution compares that bound with the true escape probability while the projection is
// small, to learn whether it can replace the passes over the larger ones.
func (p *projection) trySupersolution(excess float64) error {
	const (
		sharp = 10   // the factor by which it may exceed the escape probability
		rare  = 1e-2 // above this, even the trivial bound of 1 would come close to passing for sharp
	)
	escape := largestEscape(p.escapes)
	if excess <= 1 || escape > rare || p.hasNoTimeBound() || len(p.space.To) > fewTransitions {
		return nil
	}
	bound, err := p.supersolutionBound(sharp * escape)
	p.supersolutionIsSharp = bound <= sharp*escape
	return err
}

// boundGapByUntil is boundGap with the escape probabilities themselves, each an until on the projection.
func (p *projection) boundGapByUntil(allowed float64) (excess float64, err error) {
	const (
		// The probabilities only have to be told from what is allowed, so this share of that is error enough.
		sharpness = 1.0 / 8
		// The error may go well below the smallest value that gets its digits, and still be far from underflow.
		leastError = safe.LeastError / 1000
		// An interval whose ends are further apart than this factor shows only the solver's own error.
		unresolved = 100
	)
	chances, err := p.escapeProbabilities(max(sharpness*allowed, leastError))
	if err != nil {
		return 0, err
	}
	for _, chance := range chances {
		if chance.Bound != numeric.Proved {
			p.escapeMethod = chance.Method
		}
	}
	for k, rewardBound := range p.rewardBounds {
		p.escapes = append(p.escapes, chances[k/max(p.Order, 1)].Values)
		for i, escape := range p.escapes[k] {
			// More states cannot help where the solver's own error is all that is left.
			if escape.Lower > escape.Upper/unresolved {
				excess = max(excess, escape.Upper*rewardBound/p.allowed()/p.size(k, i))
			}
		}
	}
	p.job.Logf("likely states: %d kept, and a chance of %.2g escapes", p.space.Kept(), largestEscape(p.escapes))
	return excess, nil
}

// size is what the error of a value is measured against, as far as that is known yet.
func (p *projection) size(row, i int) float64 {
	if p.best == nil || p.Kind.IsProbability() {
		return 1
	}
	return max(1, p.best[row].Values[i].Lower)
}

// undecided returns the states in which the outcome may still be open.
func (p *projection) undecided() (chain.Set, error) {
	hasOperands := p.Kind == query.Until || p.Kind == query.UntilGoal
	// Nested operands are costly, and a time bound closes the gap without them.
	if !hasOperands || p.Nested != nil && !p.hasNoTimeBound() {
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

// escapeProbabilities returns, for each window, the probability of escaping while the outcome is still open.
func (p *projection) escapeProbabilities(epsilon float64) ([]query.Row, error) {
	if p.suitsOnePass() {
		return p.onePass(epsilon)
	}
	open, err := p.undecided()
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
