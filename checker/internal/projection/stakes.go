package projection

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// This file finds what is at stake on a path that escapes. Where the model's text
// gives no bound, it guesses from the kept states, and the result is an estimate.

var byGuess = query.Method{Bound: numeric.Estimated, Engine: "likely-states"}

// caution is the factor by which a guess exceeds anything seen in the kept
// states. Escapes fall off so fast that a large one costs few more of them.
const caution = 1000

// findStakes finds the most that an escaped path can add to each row.
func (p *part) findStakes() error {
	rows := len(p.Windows) * max(p.Order, 1)
	switch {
	case p.Kind.IsProbability():
		p.stakes, p.sure = slices.Repeat([]float64{1}, rows), true
		return nil
	case p.isEndless():
		most, err := p.mostExpected()
		p.stakes = slices.Repeat([]float64{caution * max(most, 1)}, rows)
		return err
	}
	ceiling := p.model.Source.Ceiling(p.Reward)
	rate, jump := ceiling.Rate, 0.0
	if p.Kind != query.Instant {
		rate += ceiling.Impulses
	}
	// Only the mean of the impulses is bounded, so they leave the higher moments open.
	p.sure = rate < math.Inf(1) && (p.Order <= 1 || ceiling.Impulses == 0)
	if !p.sure {
		c, err := p.solver.Model.Rewarded(p.job, p.Reward)
		if err != nil {
			return err
		}
		rate, jump = caution*max(chain.Largest(c.Earnings()), 1), caution*chain.Largest(c.Impulse)
	}
	for _, time := range p.Times() {
		stake := rate*time + jump
		if p.Kind == query.Instant {
			stake = rate
		}
		for k := 1; k <= max(p.Order, 1); k++ {
			p.stakes = append(p.stakes, interval.Pow(interval.Point(stake), interval.Point(float64(k))).Upper)
		}
	}
	return nil
}

// mostExpected returns the largest finite value of the question in any kept state.
func (p *part) mostExpected() (most float64, err error) {
	const roughly = 0.01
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

// assessLongRun estimates a long-run value by sending the paths that escape back
// to a start. Its error is judged from the change since the last part, and from
// the share of time that those paths might have spent outside.
func (p *part) assessLongRun() (excess float64, err error) {
	aim := p.Aim(numeric.Estimated) / 2
	if p.closed() {
		p.estimate, err = p.solve(p.job, p.Epsilon)
		return 0, err
	}
	stake := 1.0
	if p.Kind == query.LongRunRate {
		c, err := p.solver.Model.Rewarded(p.job, p.Reward)
		if err != nil {
			return 0, err
		}
		stake = max(chain.Largest(c.Earnings()), 1)
	}
	away, err := p.sendBack(aim / stake / 8)
	if err != nil {
		return 0, err
	}
	rows, err := p.solve(p.quiet(), min(p.Aim(numeric.Proved), aim/8))
	if err != nil {
		return 0, err
	}
	row, whole := query.Row{Method: byGuess}, p.Kind.Range()
	for i, v := range rows[0].Values {
		change := math.Inf(1)
		if p.earlier != nil {
			change = math.Abs(v.Value - p.earlier[i].Value)
		}
		doubt := 2*change + away[i].Upper*stake
		excess = max(excess, doubt/aim/max(1, v.Value))
		// Nothing here rules out a value that is not quite 0.
		doubt = max(doubt, aim/8)
		row.Values = append(row.Values, interval.Clamp(interval.Widen(v, doubt, doubt), whole.Lower, whole.Upper))
	}
	p.earlier, p.estimate = rows[0].Values, []query.Row{row}
	p.job.Logf("likely states: %d kept, and about %.2g of the time escapes", p.space.Kept(),
		largestRisk([][]interval.Interval{away}))
	return excess, nil
}

// sendBack turns every escape into a transition to the first state of the focus. It
// guesses the share of time that is lost so: an escape lasts caution times the longest sojourn.
func (p *part) sendBack(epsilon float64) ([]interval.Interval, error) {
	c := p.space.Chain
	leaving, longest := make([]float64, c.Len()), 0.0
	for s := range p.escaped {
		exit := c.Exit(s)
		if exit > 0 {
			longest = max(longest, 1/exit)
		}
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if c.To[e] == p.escaped {
				c.To[e] = p.focus[0] // the part is ours alone
				leaving[s] += c.Rate[e]
			}
		}
	}
	for s := range leaving {
		leaving[s] *= caution * longest
	}
	return solve.LongRun(p.quiet(), chain.Question{Chain: c, Value: leaving, Focus: p.focus}, epsilon)
}
