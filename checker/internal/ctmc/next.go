package ctmc

import (
	"math"
	"math/big"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
)

// next is equation (2) of Cloth et al. (2005), summed over transitions.
func (t *task) next() ([]query.Row, error) {
	goal, err := t.where(t.Goal)
	if err != nil {
		return nil, err
	}
	if t.chain.HasRandom() {
		return nil, query.Decline("X with a reward bound has no numerical method when impulses are random")
	}
	c, delta := t.chain, t.chain.Delta()
	var rows []query.Row
	for _, w := range t.Windows {
		n := len(t.Focus)
		row := query.Row{Method: byFormula, Values: make([]interval.Interval, n), Positive: make([]bool, n), BelowOne: make([]bool, n)}
		known := map[[2]float64]sojourn{}
		for i, s := range t.Focus {
			exit, sum, latest := 0.0, 0.0, 0.0
			for _, rate := range c.Rate[c.Start[s]:c.Start[s+1]] {
				exit += rate
			}
			row.BelowOne[i] = exit == 0
			for e := c.Start[s]; e < c.Start[s+1]; e++ {
				key := [2]float64{c.RewardOf(s), c.ImpulseOf(e)}
				fit, ok := known[key]
				if !ok {
					fit = fitting(w, key[0], key[1])
					known[key] = fit
				}
				row.BelowOne[i] = row.BelowOne[i] || !goal[c.To[e]] || fit.from > 0 || !math.IsInf(fit.length, 1)
				if goal[c.To[e]] && fit.length > 0 {
					sum += c.Rate[e] / exit * math.Exp(-exit*fit.from) * -math.Expm1(-exit*fit.length)
					row.Positive[i], latest = true, max(latest, min(exit*fit.from, 750))
				}
			}
			if !row.BelowOne[i] {
				row.Values[i] = interval.Point(1)
			} else if row.Positive[i] {
				row.Values[i] = interval.Clamp(interval.Around(sum, (6+2*latest)*delta*sum+1e-300), 0, 1)
			}
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// A sojourn is a range of times spent in a state.
type sojourn struct{ from, length float64 }

// fitting returns the sojourns after which a transition lies in the window.
func fitting(w query.Window, rate, impulse float64) sojourn {
	if w.Time.Empty() || w.Reward.Empty() {
		return sojourn{}
	}
	from := exact.Rat(w.Time.Low)
	var to *big.Rat // nil for infinity
	if !w.Time.Endless() {
		to = exact.Rat(w.Time.High)
	}
	if rate == 0 {
		if !w.Reward.Holds(impulse) {
			return sojourn{}
		}
	} else {
		when := func(reward float64) *big.Rat {
			return exact.Quo(exact.Sub(exact.Rat(reward), exact.Rat(impulse)), exact.Rat(rate))
		}
		if opens := when(w.Reward.Low); opens.Cmp(from) > 0 {
			from = opens
		}
		if !w.Reward.Endless() && (to == nil || when(w.Reward.High).Cmp(to) < 0) {
			to = when(w.Reward.High)
		}
	}
	if to == nil {
		return sojourn{exact.Float(from), math.Inf(1)}
	}
	return sojourn{exact.Float(from), max(exact.Float(exact.Sub(to, from)), 0)}
}
