package simulate

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// This file follows the rewards of a question's further budgets.

// A payment is the impulse of a move in the structure of one budget.
type payment struct {
	fixed  float64
	random distribution.Sum
}

// expandBudgets returns a state's reward rate for each budget, and the payments of each of its moves.
func (g *graph) expandBudgets(state []uint64) (rates []float64, payments [][]payment, err error) {
	for _, expand := range g.further {
		x, err := expand(state)
		if err != nil {
			return nil, nil, err
		}
		if payments == nil {
			payments = make([][]payment, len(x.Moves))
		}
		rates = append(rates, x.Reward)
		for i, move := range x.Moves {
			payments[i] = append(payments[i], payment{move.Impulse, move.Random})
		}
	}
	return rates, payments, nil
}

func anyPays(payments []payment) bool {
	return slices.ContainsFunc(payments, func(p payment) bool { return p.fixed > 0 || p.random != nil })
}

// spentAt returns what budget b has been charged at a time within the sojourn.
func (p *path) spentAt(b int, time float64) float64 {
	if p.at.rates[b] == 0 {
		return p.spent[b]
	}
	return p.spent[b] + p.at.rates[b]*(time-p.time)
}

// spend charges the budgets for the sojourn, and for the move that ends it.
func (p *path) spend() {
	for b, payment := range p.next.payments {
		p.spent[b] = p.spentAt(b, p.leave) + payment.fixed
		if payment.random != nil {
			p.spent[b] += payment.random.Draw(p.rng)
		}
	}
}

// inBudgets reports whether all budgets are met at a time within the sojourn.
func (p *path) inBudgets(time float64) bool {
	for b, budget := range p.q.Budgets {
		if side(budget.Span, p.spentAt(b, time)) != 0 {
			return false
		}
	}
	return true
}

// overspent reports whether some budget is exceeded when the sojourn begins.
func (p *path) overspent() bool {
	for b, budget := range p.q.Budgets {
		if side(budget.Span, p.spent[b]) > 0 {
			return true
		}
	}
	return false
}

// narrowToBudgets cuts a stretch of the sojourn to the times at which the growing rewards are in their budgets.
func (p *path) narrowToBudgets(from, to float64) (float64, float64) {
	for b, budget := range p.q.Budgets {
		rate := p.at.rates[b]
		if rate > 0 {
			from = max(from, p.time+(budget.Span.Low-p.spent[b])/rate)
			to = min(to, p.time+(budget.Span.High-p.spent[b])/rate)
		}
	}
	return from, to
}

// stalled reports whether the path is short of some budget's lower bound, and can earn nothing more for it.
func (p *path) stalled() (bool, error) {
	for b, budget := range p.q.Budgets {
		if side(budget.Span, p.spent[b]) >= 0 {
			continue
		}
		ahead, err := p.canReach(func(n *node) bool { return n.charges(b) })
		if ahead == never || err != nil {
			return true, err
		}
	}
	return false, nil
}

// charges reports whether a node earns anything for budget b.
func (n *node) charges(b int) bool {
	found := n.rates[b] > 0
	n.each(func(m *move) { found = found || anyPays(m.payments[b:b+1]) })
	return found
}
