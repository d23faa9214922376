// Package truncate drops the states of a chain that paths hardly ever visit, and bounds
// the chance of escaping to them. "Truncation" in docs/stiff.md derives the bound.
package truncate

import (
	"cmp"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
)

// The search for the states to keep. None of this affects a bound.
const (
	// fewStates are not worth cutting down.
	fewStates = 100
	// tries is the number of ever larger sets that are tried.
	tries = 5
	// keptShare is the largest share of the states whose keeping still pays.
	keptShare = 0.6
)

// ByVisits cuts q down to the states that paths from the focus are likely to visit
// by the horizon. It returns a proved bound, at most allowed, on the chance of
// leaving them; until then the two chains move alike. If that would save too
// little, it returns q itself and 0.
func ByVisits(j *job.Job, q chain.Question, horizon, allowed float64) (chain.Question, float64, error) {
	limit := int(keptShare * float64(q.Len()))
	if q.Len() < fewStates || len(q.Focus) > limit/8 || !(horizon > 0) {
		return q, 0, nil
	}
	const slack = 1e-6 // states are followed down to this share of the allowed chance
	ranked := rankByVisits(q, horizon, allowed*slack/max(1, q.MaxExit()*horizon/linear.VisitSweeps))
	aim := allowed / 4
	for range tries {
		kept := ranked.holding(aim)
		if len(kept) > limit || j.Context.Err() != nil {
			break
		}
		escape := linear.Escape(j, q, kept, ranked.states[0], horizon, allowed)
		if escape <= allowed {
			j.Logf("truncation: kept %d of %d, and at most %.2g escapes", len(kept), q.Len(), escape)
			return restrict(q, kept), escape, nil
		}
		// A chain that drifts has gone where the ranking never looked.
		const hopeless = 0.1
		if escape > hopeless {
			break
		}
		aim *= allowed / escape / 4
	}
	return q, 0, j.Context.Err()
}

// A ranking lists states by their expected number of visits, most first.
type ranking struct {
	states []int32
	visits []float64 // by state
}

// rankByVisits scales the visits up from the time that linear.Visits has covered to the horizon.
func rankByVisits(q chain.Question, horizon, threshold float64) ranking {
	visits, covered := linear.Visits(q.Chain, q.Focus, 1/horizon, threshold)
	r := ranking{visits: visits}
	scale := max(1, horizon*float64(len(q.Focus))/covered)
	for s := range int32(q.Len()) {
		visits[s] *= scale
		if visits[s] > 0 {
			r.states = append(r.states, s)
		}
	}
	slices.SortFunc(r.states, func(a, b int32) int { return cmp.Or(cmp.Compare(visits[b], visits[a]), cmp.Compare(a, b)) })
	return r
}

// Jumps estimates how often a path from the focus jumps by the horizon. It serves only for advice.
func Jumps(q chain.Question, horizon float64) float64 {
	const negligible = 1e-9
	jumps := 0.0
	for _, visits := range rankByVisits(q, horizon, negligible).visits {
		jumps += visits
	}
	return jumps / float64(len(q.Focus))
}

// holding returns, in rising order, the likeliest states that leave out at most so many visits.
func (r ranking) holding(left float64) []int32 {
	count := len(r.states)
	// A focus state has at least one visit, and so is kept.
	for left = min(left, 1); r.visits[r.states[count-1]] < left; count-- {
		left -= r.visits[r.states[count-1]]
	}
	return slices.Sorted(slices.Values(r.states[:count]))
}

// restrict sends the transitions that leave the kept states to a focus state.
// Any target would do, and this one keeps the exit rates and makes no trap.
func restrict(q chain.Question, kept []int32) chain.Question {
	places := chain.Places(q.Len(), kept)
	b := chain.NewBuilder(q.Chain, len(kept), 0)
	for _, s := range kept {
		b.State(q.RewardOf(s))
		for e := q.Start[s]; e < q.Start[s+1]; e++ {
			to := places[q.To[e]]
			if to < 0 {
				to = places[q.Focus[0]]
			}
			b.Transition(to, q.Rate[e], q.KindOf(e))
		}
	}
	return chain.Question{Chain: b.Chain(), Value: chain.Pick(q.Value, kept), Focus: chain.Pick(places, q.Focus)}
}

// Escape bounds the chance of reaching one absorbing state by a horizon, as linear.Escape does.
func Escape(j *job.Job, q chain.Question, outside int32, horizon, allowed float64) float64 {
	kept := chain.SetOf(q.Len(), func(s int32) bool { return s != outside }).Members()
	return linear.Escape(j, q, kept, q.Focus[0], horizon, allowed)
}
