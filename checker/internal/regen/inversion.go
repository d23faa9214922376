package regen

import (
	"errors"
	"math"
	"math/big"
	"math/cmplx"
	"slices"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/invert"
)

// maxStates limits the dense matrices.
const maxStates = 2000

const inversionTask = "the numerical inversion"

// An inversion turns a transformer's values into functions of time and reward.
// Its results have a value for each term of the series, and then each focus state.
type inversion struct {
	transformer
	job     *job.Job
	epsilon float64
	// time is that asked about, which may be infinite.
	time float64
}

// resolution says what the kernels for one v must get right at all of ss.
// The last of ss has the largest imaginary part, and so oscillates fastest.
func (t *inversion) resolution(v complex128, ss []complex128) resolution {
	const fading = 36 // exp(-36) is lost in rounding
	slowest, fastest := math.Inf(1), 0.0
	for s := range int32(t.Len()) {
		if t.event[s] != 0 && t.rate(s) > 0 {
			slowest, fastest = min(slowest, t.rate(s)), max(fastest, t.rate(s))
		}
	}
	r := resolution{
		horizon:   2 * t.time, // the series has this period, so the cut is as far from the point as it can be
		degree:    t.terms,
		frequency: math.Abs(imag(ss[len(ss)-1])),
		transient: math.Abs(imag(v)) * fastest,
	}
	if r.transient > 0 {
		r.faded = fading / (real(v) * slowest)
	}
	return r
}

// predict returns the seconds that table takes on one core, and the bytes that it needs on each.
func (t *inversion) predict(vs, ss []complex128) (seconds, bytes float64) {
	// The counts are of complex multiplications. They were fitted on queues of 3 to 200 states.
	const (
		perCall   = 2000 // allocation, on the smallest model
		perEntry  = 30   // of the whole system, which is mostly zeros
		perNode   = 15   // of a quadrature rule, for its phase
		products  = 30   // in one exponential
		matrices  = 10   // that are alive at once
		bytesEach = 16   // of a complex128
	)
	n, terms := float64(t.Len()), float64(t.terms)
	r := t.resolution(vs[len(vs)-1], ss)
	eachV, eachS, entries := 0.0, perCall+perEntry*n*n, matrices*n*n
	for _, g := range t.groups {
		size, nodes := float64(len(g.states)), 0.0
		if g.delay.NeedsQuadrature() {
			nodes = r.nodes(g.delay)
		}
		product := size*size*size + perCall/10
		eachV += (products + 2*nodes) * product
		eachS += product*(1+2*math.Log2(float64(1+g.delay.Phases()))) + nodes*(perNode+size*size)
		entries += 2 * nodes * (size*size + matrices)
	}
	seconds = cost.RegenerativeOperation * terms * terms * float64(len(vs)) * (eachV + float64(len(ss))*eachS)
	return seconds, bytesEach * entries * terms
}

// table evaluates the transform at each v and then each s. If cumulative is set
// it divides by v, which turns a density of the reward into its distribution.
func (t *inversion) table(vs, ss []complex128, cumulative bool) ([]complex128, error) {
	_, bytes := t.predict(vs, ss)
	if err := t.job.Reserve(bytes*float64(t.job.Workers()), inversionTask, "use Settings.Simulate"); err != nil {
		return nil, err
	}
	outputs := t.terms * len(t.focus)
	values := make([]complex128, len(vs)*len(ss)*outputs)
	var done atomic.Int64
	record := func(i, k int, x series) error {
		for term := range x {
			for place, s := range t.focus {
				value := x[term].Data[s]
				if cumulative {
					value /= vs[i]
				}
				values[(i*len(ss)+k)*outputs+term*len(t.focus)+place] = value
			}
		}
		return t.job.Step("numerical inversion", float64(done.Add(1))/float64(len(vs)*len(ss)))
	}
	prepare := func(v complex128) func(complex128) series { return t.at(v, ss[0] == 0, t.resolution(v, ss)) }
	var err error
	if len(vs) == 1 {
		at := prepare(vs[0])
		err = t.job.Each(len(ss), func(_, k int) error { return record(0, k, at(ss[k])) })
	} else {
		err = t.job.Each(len(vs), func(_, i int) (err error) {
			at := prepare(vs[i])
			for k := 0; k < len(ss) && err == nil; k++ {
				err = record(i, k, at(ss[k]))
			}
			return err
		})
	}
	overflowed := func(z complex128) bool { return cmplx.IsNaN(z) || cmplx.IsInf(z) }
	if err == nil && slices.ContainsFunc(values, overflowed) {
		err = query.DeclineWindows("the transforms of this model overflow")
	}
	return values, err
}

// run fills in the rest of a problem and inverts it. Given a fixed v, it inverts in s alone.
// If v is nil, the outer variable is v, and the inner one, if any, is s.
func (t *inversion) run(p invert.Problem, v []complex128) ([]interval.Interval, error) {
	if t.Len() > maxStates {
		return nil, query.Decline("the model has more than the %d states that the numerical inversion takes", maxStates)
	}
	arguments := func(outer, inner []complex128) (vs, ss []complex128) {
		if v != nil {
			return v, outer
		}
		return outer, inner
	}
	p.Task, p.Outputs, p.Epsilon = inversionTask, t.terms*len(t.focus), t.epsilon/2
	if slices.ContainsFunc(t.groups, func(g group) bool { return g.delay.NeedsQuadrature() }) {
		p.Rounding = quadratureError
	}
	p.Seconds = func(outer, inner []complex128) float64 {
		seconds, _ := t.predict(arguments(outer, inner))
		return seconds
	}
	p.Evaluate = func(outer, inner []complex128) ([]complex128, error) {
		vs, ss := arguments(outer, inner)
		return t.table(vs, ss, v == nil)
	}
	values, err := invert.Solve(t.job, p)
	if errors.Is(err, invert.ErrTooMuchWork) {
		return nil, query.DeclineWindows("the bounds hold too many delays, impulses or fast steps for the numerical inversion")
	}
	return values, err
}

// inTime inverts in s at a fixed v. Side -1 asks for the limit from earlier times.
func (t *inversion) inTime(time float64, side int, v complex128) ([]interval.Interval, error) {
	t.time = time
	return t.run(invert.Problem{Outer: t.timeAxis(time, side), Degree: t.terms - 1}, []complex128{v})
}

// inReward inverts in v at s = 0, for the limit from smaller amounts.
func (t *inversion) inReward(amount float64) ([]interval.Interval, error) {
	t.time = math.Inf(1)
	return t.run(invert.Problem{Outer: t.rewardAxis(exact.Rat(amount), t.time, -1), Degree: t.terms}, nil)
}

// inBoth returns the expected value on the paths whose reward by a time is at
// most a bound, or below it if rewardSide is -1. The terms needed grow with the
// distance of the bound from the least reward, so it may count down from the most instead.
func (t *inversion) inBoth(time float64, timeSide int, bound float64, rewardSide int) ([]interval.Interval, error) {
	rates := t.DistinctRewards()
	least, most := rates[0], rates[len(rates)-1]
	above := exact.Sub(exact.Rat(bound), exact.Product(least, time))
	below := exact.Sub(exact.Product(most, time), exact.Rat(bound))
	// A jump of the distribution stays at one value of Y over time, which is easy to invert, only while
	// paths wait in states that earn the base rate, so counting down pays only if they wait at the highest.
	waitsAtMost := slices.Contains(t.irregularRates(), most)
	if t.HasImpulses() || !waitsAtMost || 2*exact.Float(below) >= exact.Float(above) {
		t.base = least
		return t.within(time, timeSide, above, rewardSide)
	}
	t.base, t.epsilon = most, t.epsilon/2
	values, err := t.inTime(time, timeSide, 0)
	if err != nil {
		return nil, err
	}
	beyondBound, err := t.within(time, timeSide, below, -rewardSide)
	for i := range beyondBound {
		values[i] = interval.Sub(values[i], beyondBound[i])
	}
	return values, err
}

// within is inBoth for the reward Y, which counts from the base.
func (t *inversion) within(time float64, timeSide int, x *big.Rat, rewardSide int) ([]interval.Interval, error) {
	if x.Sign() < 0 || x.Sign() == 0 && rewardSide < 0 {
		return make([]interval.Interval, len(t.focus)), nil
	}
	if x.Sign() == 0 {
		return t.inTime(time, timeSide, complex(t.hugeV(time), 0))
	}
	t.time = time
	inner, rates := t.timeAxis(time, timeSide), t.DistinctRewards()
	// While Y grows steadily, a staircase in the reward is one in time too.
	steady := chain.Largest(t.irregularRates())
	inner.Least = max(inner.Least, invert.TermsFor(steady*time, t.rewardPeriod()))
	slope := rates[len(rates)-1] - rates[0]
	return t.run(invert.Problem{Outer: t.rewardAxis(x, time, rewardSide), Inner: &inner, Slope: slope}, nil)
}

// hugeV returns a v at which exp(-v·Y) keeps only the paths with Y = 0.
func (t *inversion) hugeV(time float64) float64 {
	const huge = 1e7 // what remains of other paths is about its reciprocal
	smallest, sojourn := math.Inf(1), min(time, 1/t.MaxExit())
	for s := range int32(t.Len()) {
		if t.rate(s) > 0 {
			smallest = min(smallest, t.rate(s)*sojourn)
		}
	}
	for e := range int32(len(t.To)) {
		if t.Pays(e) {
			smallest = min(smallest, t.MeanImpulse(e))
		}
	}
	return huge / smallest
}
