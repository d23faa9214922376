package regen

import (
	"cmp"
	"errors"
	"math"
	"math/big"
	"slices"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
	"github.com/csrlcheck/csrlcheck/internal/numerics/invert"
)

// maxStates limits the dense matrices.
const maxStates = 2000

// patience is the work after which an inversion adds no more terms, in complex
// multiplications. It takes about half a minute.
const patience = 3e10

// An inversion turns a transformer's values into functions of time and reward.
// Its results have a value for each term of the series, and then each focus state.
type inversion struct {
	transformer
	job     *job.Job
	epsilon float64
}

// timePitch divides every time at which a delay's distribution jumps or bends.
func (t *inversion) timePitch() *big.Rat {
	pitch := new(big.Rat)
	for _, g := range t.groups {
		if g.delay.Name == law.Dirac || g.delay.Name == law.Uniform {
			pitch = exact.GCD(exact.GCD(pitch, exact.Rat(g.delay.A)), exact.Rat(g.delay.B))
		}
	}
	return pitch
}

// rewardPitch divides every amount that can be earned in whole pitches of time, with impulses.
func (t *inversion) rewardPitch(timePitch *big.Rat) *big.Rat {
	pitch := new(big.Rat)
	for _, rate := range t.DistinctRewards() {
		pitch = exact.GCD(pitch, exact.Mul(exact.Sub(exact.Rat(rate), exact.Rat(t.least)), timePitch))
	}
	amounts := slices.Clone(t.Impulse)
	for _, sum := range t.Laws {
		for _, l := range sum {
			if l.Name == law.Uniform {
				amounts = append(amounts, l.A, l.B)
			}
		}
	}
	slices.Sort(amounts)
	for _, amount := range slices.Compact(amounts) {
		pitch = exact.GCD(pitch, exact.Rat(amount))
	}
	return pitch
}

// axis describes a function that is smooth between multiples of pitch, and that
// at such a multiple is continuous from the given side. Regular delays make it
// oscillate with the given period, which the terms must resolve.
func axis(x, pitch *big.Rat, side int, period float64) invert.Axis {
	a := invert.Axis{X: exact.Float(x), Side: side, Reach: math.Inf(1)}
	a.Least = int(min(5*a.X/period, 1e9))
	if pitch.Sign() == 0 {
		return a
	}
	turns := exact.Quo(x, pitch)
	part := exact.Float(new(big.Rat).SetFrac(new(big.Int).Mod(turns.Num(), turns.Denom()), turns.Denom()))
	if a.Reach = exact.Float(pitch) * max(part, 1-part); part > 0.5 {
		a.Side = -1
	} else if part > 0 {
		a.Side = 1
	}
	return a
}

func (t *inversion) period() float64 {
	var delays []law.Law
	for _, g := range t.groups {
		delays = append(delays, g.delay)
	}
	return period(delays)
}

// rewardPeriod is the finest ripple that the reward may have: from the
// impulses, or from what a regular delay earns by its rates or on firing.
func (t *inversion) rewardPeriod() float64 {
	shortest := math.Inf(1)
	if beats := t.Beats(); len(beats) > 0 {
		shortest = cmp.Or(exact.Pitch(beats, beats[0]/chain.Harmonics), beats[0]/chain.Harmonics)
	}
	for _, g := range t.groups {
		length, rate, impulse := period([]law.Law{g.delay}), 0.0, 0.0
		for _, s := range g.states {
			rate, impulse = max(rate, t.RewardOf(s)-t.least), max(impulse, chain.Largest(t.impulsesOf(s)))
		}
		if rate+impulse > 0 && !math.IsInf(length, 1) {
			shortest = min(shortest, rate*length+impulse)
		}
	}
	return shortest
}

func (t *inversion) impulsesOf(s int32) []float64 {
	if t.Impulse == nil {
		return nil
	}
	return t.Impulse[t.Start[s]:t.Start[s+1]]
}

// table evaluates the transform, times a weight, at each v and then each s.
func (t *inversion) table(vs, ss []complex128, weight func(v complex128) complex128) ([]complex128, error) {
	outputs := t.terms * len(t.focus)
	values := make([]complex128, len(vs)*len(ss)*outputs)
	var done atomic.Int64
	record := func(i, k int, at func(complex128) series) error {
		for term, x := range at(ss[k]) {
			for place, s := range t.focus {
				values[(i*len(ss)+k)*outputs+term*len(t.focus)+place] = x.data[s] * weight(vs[i])
			}
		}
		return t.job.Step("numerical inversion", float64(done.Add(1))/float64(len(vs)*len(ss)))
	}
	var err error
	if len(vs) == 1 {
		at := t.at(vs[0], ss[0] == 0)
		err = t.job.Each(len(ss), func(_, k int) error { return record(0, k, at) })
	} else {
		err = t.job.Each(len(vs), func(_, i int) (err error) {
			at := t.at(vs[i], ss[0] == 0)
			for k := 0; k < len(ss) && err == nil; k++ {
				err = record(i, k, at)
			}
			return err
		})
	}
	if err == nil && !finite(values) {
		err = query.Decline("the transforms of this model overflow")
	}
	return values, err
}

// solve inverts. A Weibull delay is represented ever more finely until two
// results agree, and their difference joins the error.
func (t *inversion) solve(horizon float64, describe func() invert.Problem) ([]interval.Interval, error) {
	if t.Len() > maxStates {
		return nil, query.Decline("the model has more than the %d states that the numerical inversion takes", maxStates)
	}
	var before []interval.Interval
	spent := 0.0
	for fineness := 8; ; fineness *= 2 {
		t.resolve(horizon, fineness)
		matrices := 10 * t.Len() * t.Len()
		for i, g := range t.groups {
			matrices += len(t.ramps[i].cells) * len(g.states) * len(g.states)
		}
		if err := t.job.Reserve(16*float64(matrices*t.terms*t.job.Workers()), "the numerical inversion", "use Settings.Simulate"); err != nil {
			return nil, err
		}
		p := describe()
		p.Outputs, p.Epsilon = t.terms*len(t.focus), t.epsilon/2
		p.Outer.Least = max(p.Outer.Least, t.Laps(horizon))
		if p.Inner != nil {
			p.Inner.Least = max(p.Inner.Least, t.Laps(horizon))
		}
		evaluate, spentBefore := p.Evaluate, spent
		p.Evaluate = func(outer, inner []complex128) ([]complex128, error) {
			if spent-spentBefore > patience {
				return nil, invert.ErrTooMuchWork
			}
			spent += t.work(len(outer), len(inner))
			return evaluate(outer, inner)
		}
		values, err := invert.Solve(p)
		if errors.Is(err, invert.ErrTooMuchWork) {
			return nil, query.Decline("the bounds hold too many delays or impulses for the numerical inversion")
		}
		if err != nil || !slices.ContainsFunc(t.groups, func(g group) bool { return g.delay.Name == law.Weibull }) {
			return values, err
		}
		if before != nil {
			// The error of a ramp falls with the square of its cells.
			results, worst := slices.Clone(values), 0.0
			for i, v := range values {
				change := (v.Value - before[i].Value) / 3
				results[i] = interval.Around(v.Value+change, interval.Error(v)+math.Abs(change))
				worst = max(worst, math.Abs(change)/max(1, v.Value))
			}
			if worst <= t.epsilon/2 || spent > patience || fineness >= 1024 {
				return results, nil
			}
		}
		before = values
	}
}

// work is about the number of complex multiplications that the transform takes
// on a table of arguments.
func (t *inversion) work(outer, inner int) float64 {
	const (
		overhead = 2000 // what a call costs on the smallest model
		products = 30   // the matrix products in one exponential
	)
	n, terms := float64(t.Len()), float64(t.terms)
	perRow, perEntry := 0.0, overhead+n*n*(n/3+terms)
	for i, g := range t.groups {
		size, cells := float64(len(g.states)), float64(len(t.ramps[i].cells))
		perRow += (products + cells) * size * size * size
		perEntry += (cells + size) * size * size
	}
	return terms * terms * float64(outer) * (perRow + float64(max(inner, 1))*perEntry)
}

func one(complex128) complex128          { return 1 }
func reciprocal(v complex128) complex128 { return 1 / v }

// inTime inverts in s at a fixed v. Side -1 asks for the limit from earlier times.
func (t *inversion) inTime(time float64, side int, v complex128) ([]interval.Interval, error) {
	return t.solve(time, func() invert.Problem {
		return invert.Problem{
			Outer: axis(exact.Rat(time), t.timePitch(), side, t.period()), Degree: t.terms - 1,
			Evaluate: func(ss, _ []complex128) ([]complex128, error) { return t.table([]complex128{v}, ss, one) },
		}
	})
}

// inReward inverts in v at s = 0, for the limit from smaller amounts.
func (t *inversion) inReward(amount float64) ([]interval.Interval, error) {
	return t.solve(math.Inf(1), func() invert.Problem {
		return invert.Problem{
			Outer: axis(exact.Rat(amount), t.rewardPitch(t.timePitch()), -1, t.rewardPeriod()), Degree: t.terms,
			Evaluate: func(vs, _ []complex128) ([]complex128, error) { return t.table(vs, []complex128{0}, reciprocal) },
		}
	})
}

// inBoth returns the expected value on the paths whose reward by a time is at
// most a bound, or below it if rewardSide is -1.
func (t *inversion) inBoth(time float64, timeSide int, bound float64, rewardSide int) ([]interval.Interval, error) {
	rates := t.DistinctRewards()
	t.least = rates[0]
	x := exact.Sub(exact.Rat(bound), exact.Product(t.least, time))
	if x.Sign() < 0 || x.Sign() == 0 && rewardSide < 0 {
		return make([]interval.Interval, len(t.focus)), nil
	}
	if x.Sign() == 0 { // a huge v keeps only the paths that earn nothing above the least rate
		smallest := math.Inf(1)
		for _, rate := range rates[1:] {
			smallest = min(smallest, (rate-t.least)*min(time, 1/t.MaxExit()))
		}
		for e := range int32(len(t.To)) {
			if t.Pays(e) {
				smallest = min(smallest, t.MeanImpulse(e))
			}
		}
		return t.inTime(time, timeSide, complex(1e7/smallest, 0))
	}
	return t.solve(time, func() invert.Problem {
		pitch := t.timePitch()
		inner := axis(exact.Rat(time), pitch, timeSide, t.period())
		return invert.Problem{
			Outer: axis(x, t.rewardPitch(exact.GCD(pitch, exact.Rat(time))), rewardSide, t.rewardPeriod()),
			Inner: &inner, Slope: rates[len(rates)-1] - t.least,
			Evaluate: func(vs, ss []complex128) ([]complex128, error) { return t.table(vs, ss, reciprocal) },
		}
	})
}
