package ctmc

import (
	"encoding/binary"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// next is equation (2) of Cloth et al. (2005), summed over transitions.
func (t *task) next() ([]query.Row, error) {
	goal, err := t.where(t.Goal)
	if err != nil {
		return nil, err
	}
	further, err := t.budgets()
	if err != nil {
		return nil, err
	}
	if t.chain.HasRandom() || slices.ContainsFunc(further, budget.HasRandom) {
		return nil, query.Decline("X with a reward bound has no numerical method when impulses are random")
	}
	rows := make([]query.Row, len(t.Windows))
	n, delta := len(t.Focus), t.chain.Delta()
	for k, w := range t.Windows {
		row := query.Row{Method: byFormula, Values: make([]interval.Interval, n)}
		row.Positive, row.BelowOne = make([]bool, n), make([]bool, n)
		fit := newFitter(w.Time, append([]budget{{t.chain, w.Reward}}, further...))
		for i, s := range t.Focus {
			row.Values[i], row.Positive[i], row.BelowOne[i] = t.firstJump(s, goal, fit, delta)
		}
		rows[k] = row
	}
	return rows, nil
}

// firstJump returns the chance that s is left for the goal after a sojourn that fits.
func (t *task) firstJump(
	s int32, goal chain.Set, fit fitter, delta float64,
) (chance interval.Interval, positive, belowOne bool) {
	const (
		largestExponent = 750 // beyond it exp gives 0, and underflow covers the term
		otherErrors     = 6   // multiples of δ, in the quotient, the second exponential and the sum
	)
	c, exit := t.chain, 0.0
	for _, rate := range c.Rate[c.Start[s]:c.Start[s+1]] {
		exit += rate
	}
	sum, exponent := 0.0, 0.0
	belowOne = exit == 0
	for e := c.Start[s]; e < c.Start[s+1]; e++ {
		wait := fit(s, e)
		belowOne = belowOne || !goal[c.To[e]] || wait.from > 0 || !math.IsInf(wait.length, 1)
		if goal[c.To[e]] && wait.length > 0 {
			lasts, ends := math.Exp(-exit*wait.from), -math.Expm1(-exit*wait.length)
			sum += c.Rate[e] / exit * lasts * ends
			positive, exponent = true, max(exponent, min(exit*wait.from, largestExponent))
		}
	}
	switch {
	case !belowOne:
		chance = interval.Point(1)
	case positive:
		relative := (otherErrors + 2*exponent) * delta
		chance = interval.Clamp(interval.Around(sum, relative*sum+safe.Underflow), 0, 1)
	}
	return chance, positive, belowOne
}

// A fitter gives the sojourns in s after which its transition e lies in a window.
type fitter func(s, e int32) sojourn

// newFitter remembers its results, since exact arithmetic is slow and few rewards differ.
func newFitter(time span.Span, budgets []budget) fitter {
	known := map[string]sojourn{}
	var key []byte
	return func(s, e int32) sojourn {
		key = key[:0]
		for _, b := range budgets {
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(b.RewardOf(s)))
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(b.ImpulseOf(e)))
		}
		fit, ok := known[string(key)]
		if !ok {
			fit = fitting(time, budgets, s, e)
			known[string(key)] = fit
		}
		return fit
	}
}

// A sojourn is a range of times spent in a state.
type sojourn struct{ from, length float64 }

// fitting returns the sojourns in s after which its transition e is in time and within the budgets.
func fitting(time span.Span, budgets []budget, s, e int32) sojourn {
	if time.Empty() {
		return sojourn{}
	}
	from := exact.Rat(time.Low)
	var to *big.Rat // nil for infinity
	if !time.Endless() {
		to = exact.Rat(time.High)
	}
	for _, b := range budgets {
		rate, impulse := b.RewardOf(s), b.ImpulseOf(e)
		if b.span.Empty() || rate == 0 && !b.span.Holds(impulse) {
			return sojourn{}
		}
		if rate == 0 {
			continue
		}
		when := func(reward float64) *big.Rat {
			return exact.Quo(exact.Sub(exact.Rat(reward), exact.Rat(impulse)), exact.Rat(rate))
		}
		if when(b.span.Low).Cmp(from) > 0 {
			from = when(b.span.Low)
		}
		if !b.span.Endless() && (to == nil || when(b.span.High).Cmp(to) < 0) {
			to = when(b.span.High)
		}
	}
	if to == nil {
		return sojourn{positiveFloat(from), math.Inf(1)}
	}
	return sojourn{positiveFloat(from), positiveFloat(exact.Sub(to, from))}
}

// positiveFloat rounds x, or 0 if that is more. A positive finite x stays so.
func positiveFloat(x *big.Rat) float64 {
	if x.Sign() <= 0 {
		return 0
	}
	return min(max(exact.Float(x), math.SmallestNonzeroFloat64), math.MaxFloat64)
}
