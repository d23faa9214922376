package projection

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// This file bounds the reward that a path can earn after it escapes. Where the model's text
// gives no bound, it guesses from the kept states, and the result is an estimate.

var byEstimate = query.Method{Bound: numeric.Estimated, Engine: "likely-states"}

// safetyFactor is the factor by which a guess exceeds anything seen in the kept
// states. Escapes fall off so fast that a large one costs few more of them.
const safetyFactor = 1000

// findRewardBounds finds the most that an escaped path can add to each row.
func (p *projection) findRewardBounds() error {
	rows := len(p.Windows) * max(p.Order, 1)
	switch {
	case p.Kind.IsProbability():
		p.rewardBounds, p.boundsProved = slices.Repeat([]float64{1}, rows), true
		return nil
	case p.hasNoTimeBound():
		most, err := p.largestValue()
		p.rewardBounds = slices.Repeat([]float64{safetyFactor * max(most, 1)}, rows)
		return err
	}
	ceiling := p.model.Source.Ceiling(p.Reward)
	rate, jump := ceiling.Rate, 0.0
	if p.Kind != query.Instant {
		rate += ceiling.Impulses
	}
	// Only the mean of the impulses is bounded, so they leave the higher moments open.
	p.boundsProved = rate < math.Inf(1) && (p.Order <= 1 || ceiling.Impulses == 0)
	if !p.boundsProved {
		c, err := p.solver.Model.Rewarded(p.job, p.Reward)
		if err != nil {
			return err
		}
		rate, jump = safetyFactor*max(chain.Largest(c.Earnings()), 1), safetyFactor*chain.Largest(c.Impulse)
	}
	for _, time := range p.Times() {
		rewardBound := rate*time + jump
		if p.Kind == query.Instant {
			rewardBound = rate
		}
		for k := 1; k <= max(p.Order, 1); k++ {
			p.rewardBounds = append(p.rewardBounds, interval.Pow(interval.Point(rewardBound), interval.Point(float64(k))).Upper)
		}
	}
	return nil
}

// largestValue returns the largest finite value of the question in any kept state.
func (p *projection) largestValue() (most float64, err error) {
	const roughly = 0.01 // the error allowed, which hardly matters beside the safety factor
	everywhere := *p
	everywhere.focus = chain.Identity(p.space.Kept())
	rows, err := everywhere.solve(p.quiet(), roughly)
	if err != nil {
		return 0, err
	}
	for _, v := range rows[0].Values {
		if v.Value < math.Inf(1) {
			most = max(most, v.Value)
		}
	}
	return most, nil
}

// estimateLongRun estimates a long-run value by sending the paths that escape back
// to a start. Its error is judged from the change since the last projection, and from
// the share of time that those paths might have spent outside.
func (p *projection) estimateLongRun() (excess float64, err error) {
	const (
		// Each of the two linear solves gets this share of the aim, so that its error does not pass for a change.
		solverShare = 1.0 / 8
		// The changes still to come add up to less than this many times the last, if each is at most 2/3 of the one before.
		laterChanges, converging = 2, 2.0 / 3
	)
	aim := escapeShare * p.Aim(numeric.Estimated)
	if p.closed() {
		p.estimate, err = p.solve(p.job, p.Epsilon)
		return 0, err
	}
	rewardBound := 1.0
	if p.Kind == query.LongRunRate {
		c, err := p.solver.Model.Rewarded(p.job, p.Reward)
		if err != nil {
			return 0, err
		}
		rewardBound = max(chain.Largest(c.Earnings()), 1)
	}
	away, err := p.redirectEscapes(aim / rewardBound * solverShare)
	if err != nil {
		return 0, err
	}
	rows, err := p.solve(p.quiet(), min(p.Aim(numeric.Proved), aim*solverShare))
	if err != nil {
		return 0, err
	}
	row, whole := query.Row{Method: byEstimate}, p.Kind.Range()
	changes := slices.Repeat([]float64{math.Inf(1)}, len(p.focus))
	for i, v := range rows[0].Values {
		if p.earlier != nil {
			changes[i] = math.Abs(v.Value - p.earlier[i].Value)
		}
		change := changes[i]
		errorBound := laterChanges*change + away[i].Upper*rewardBound
		excess = max(excess, errorBound/aim/max(1, v.Value))
		if moving := change > aim*max(1, v.Value); moving && !(p.earlier != nil && change <= converging*p.changes[i] && p.changes[i] < math.Inf(1)) {
			row.Values = append(row.Values, whole) // it may go on for ever, as in a queue that is overloaded
			continue
		}
		// Nothing here rules out a value that is not quite 0.
		errorBound = max(errorBound, aim*solverShare)
		row.Values = append(row.Values, interval.Clamp(interval.Widen(v, errorBound, errorBound), whole.Lower, whole.Upper))
	}
	p.earlier, p.changes, p.estimate = rows[0].Values, changes, []query.Row{row}
	p.job.Logf("likely states: %d kept, and about %.2g of the time escapes", p.space.Kept(),
		largestEscape([][]interval.Interval{away}))
	return excess, nil
}

// redirectEscapes turns every escape into a transition to the first state of the focus. It
// guesses the share of time that is lost so: an escape lasts safetyFactor times the longest sojourn.
func (p *projection) redirectEscapes(epsilon float64) ([]interval.Interval, error) {
	c := p.space.Chain
	leaving, longest := make([]float64, c.Len()), 0.0
	for s := range p.escaped {
		exit := c.Exit(s)
		if exit > 0 {
			longest = max(longest, 1/exit)
		}
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if c.To[e] == p.escaped {
				c.To[e] = p.focus[0] // no one else holds this chain
				leaving[s] += c.Rate[e]
			}
		}
	}
	for s := range leaving {
		leaving[s] *= safetyFactor * longest
	}
	return linear.LongRun(p.quiet(), chain.Question{Chain: c, Value: leaving, Focus: p.focus}, epsilon)
}
