package implicit

import (
	"cmp"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// The control of the steps. It affects only the work, and was tuned on the benchmark's stiff rows.
const (
	// stride is the length of a step in units of γ. A longer one would magnify
	// the errors in components that oscillate, from step to step.
	stride = 6
	// growth is the factor between one γ and the next. Each needs new factors.
	growth = 4
	// A step of at most easyTerms lets γ grow, and one that needs more than maxTerms makes it shrink.
	easyTerms = 22
	maxTerms  = 48
	// After a step has failed, γ does not grow until the time has grown by this factor.
	holding = 1.25
	// longestGamma is the most that γ can be, as a share of the horizon.
	longestGamma = 1.0 / 8
	// minTerms keeps a step from magnifying such errors.
	minTerms = 8
	// patience is the number of terms before a step may be given up.
	patience = 10
	// roundingFloor is the share of x below which rounding keeps the terms from falling.
	roundingFloor = 4e-15
	// carelessError is the error of a solve from which a correction is likely to lower it.
	carelessError = 1e-13
)

// MaxStiffness is the largest product of a rate and a horizon that an Exponential may
// have. Up to there the steps' lengths add up without rounding.
const MaxStiffness = 1e14

// An Exponential asks for exp(At)·Start at some places and times.
type Exponential struct {
	System System
	Start  []float64
	// Watch lists places in a vector. For a Complex they must make up whole rows.
	Watch []int
	Times []float64
	// Integral asks for the integral from 0 to each time instead. The system must be a Generator.
	Integral bool
	// Truncation and Rounding are the two errors to aim at, in any entry of
	// exp(At)·Start. The first is much the cheaper to lower.
	Truncation, Rounding float64
	// Seconds, if positive, limits the predicted time of the work done. Beyond it the error is
	// cost.ErrSlow. A chain that goes round a long cycle many times never becomes smooth.
	Seconds float64
	// Progress, if set, is told the share of the predicted work that is done.
	Progress func(share float64) error
}

// A Result holds the watched values at one time, and a proved bound on the error of each.
type Result struct {
	Values []float64
	Error  float64
}

// An evolution is an Exponential on its way.
type evolution struct {
	*Exponential
	series  series
	careful bool
	// gamma is that of the next step, and factored that of the series' factors.
	gamma, factored float64
	holdUntil       float64
	// repeats counts the steps in a row that needed lastNeeded terms.
	lastNeeded, repeats int
	// Below leastUseful, explicit steps are quicker. It is 0 if the system has none.
	leastUseful float64
	explicit    *explicit
	// weigher is the majorant's resolvent for γ. It is made when it is first needed.
	weigher *resolvent

	// now is the time of the series' start, and err that vector's error. passed is the integral so far.
	now, err float64
	passed   Result
	// leastGamma is short enough for any vector.
	leastGamma, horizon float64
	spent               float64 // the predicted time of the work done
}

// Evolve returns a Result for each time.
func Evolve(j *job.Job, p *Exponential) ([]Result, error) {
	e := newEvolution(p)
	results, due := make([]Result, len(p.Times)), make([]int, len(p.Times))
	for k := range due {
		due[k] = k
	}
	slices.SortFunc(due, func(a, b int) int { return cmp.Compare(p.Times[a], p.Times[b]) })
	predicted, revised := p.System.Seconds(e.horizon), false
	for {
		st, err := e.next(j, p.Times[due[0]])
		if err != nil {
			return nil, err
		}
		e.err += st.err()
		for len(due) > 0 && p.Times[due[0]] <= e.now+stride*e.gamma {
			results[due[0]] = e.resultAt(st, (p.Times[due[0]]-e.now)/e.gamma)
			due = due[1:]
		}
		if len(due) == 0 {
			return results, nil
		}
		e.finish(st)
		// What has died out stays so.
		if left := e.series.restart(); !p.Integral && left <= p.Truncation {
			for _, k := range due {
				results[k] = Result{make([]float64, len(p.Watch)), e.err + left}
			}
			return results, nil
		}
		if p.Progress == nil {
			continue
		}
		if e.spent > cost.FarOff*predicted && !revised {
			revised = true
			if err := j.Forecast(min(e.spent*e.horizon/e.now, cmp.Or(e.Seconds, job.Month)), "following a long cycle by implicit steps", "use a shorter horizon"); err != nil {
				return nil, err
			}
		}
		const nearlyDone = 0.9
		if err := p.Progress(max(min(e.spent/predicted, nearlyDone), e.now/e.horizon)); err != nil {
			return nil, err
		}
	}
}

func newEvolution(p *Exponential) *evolution {
	e := &evolution{Exponential: p, series: p.System.newSeries(p.Start, p.Watch), horizon: slices.Max(p.Times)}
	e.passed.Values = make([]float64, len(p.Watch))
	// With γ below a quarter of the shortest stay, the terms shrink whatever the vector is.
	// A power of two scales the rates exactly.
	_, exponent := math.Frexp(1 / (4 * max(p.System.fastest(), 1/max(longestGamma*e.horizon, safe.LeastTime))))
	e.leastGamma = math.Ldexp(1, exponent-1)
	e.gamma = growth * e.leastGamma
	if series, ok := e.series.(*complexSeries); ok {
		e.explicit, e.leastUseful = newExplicit(series), series.Complex.leastUseful()
	}
	return e
}

// next finds a step that meets its share of the errors. It may first go on by explicit steps, up to a limit.
func (e *evolution) next(j *job.Job, limit float64) (*step, error) {
	for {
		if e.gamma < e.leastUseful && e.goExplicitly(j, limit) {
			e.gamma = e.leastUseful
		}
		if e.Seconds > 0 && e.spent > e.Seconds {
			return nil, cost.ErrSlow
		}
		if e.gamma != e.factored {
			e.series.factor(e.gamma)
			e.factored, e.weigher = e.gamma, nil
			e.spent += e.System.price().factor
		}
		share := e.share(stride * e.gamma)
		st, converged := e.expand(j, share*e.Truncation)
		if err := j.Context.Err(); err != nil {
			return nil, err
		}
		e.spent += float64(st.terms()) * e.System.price().term
		// Terms that stall at a small error are rounding from earlier steps, which a long step removes.
		const stalledShare = 1.0 / 32
		stalled := st.truncation() <= stalledShare*e.Truncation && e.err < e.Truncation+e.Rounding
		if !converged && !stalled && e.gamma > e.leastGamma {
			e.gamma, e.holdUntil = max(e.gamma/growth, e.leastGamma), holding*e.now
			continue
		}
		wanted := share * e.Rounding / st.exposure()
		e.judgeSolves(st, wanted)
		if st.solveError <= max(wanted, carelessError) || e.careful {
			return st, nil
		}
		e.careful = true
	}
}

// share is the part of an error for a step of some length. Half is shared out
// evenly over time, and half evenly over its logarithm.
func (e *evolution) share(length float64) float64 {
	even := length / max(e.horizon, length)
	logarithmic := length / (e.now + length) / (1 + math.Log1p(e.horizon/e.leastGamma))
	return (even + logarithmic) / 2
}

// expand sums terms until the truncation error is within the tolerance, or until
// there is no hope of that. It reports which.
func (e *evolution) expand(j *job.Job, tolerance float64) (st *step, converged bool) {
	st = &step{
		magnifier: magnifierTo((e.horizon - e.now) / e.gamma),
		sizes:     []float64{e.series.restart() + safe.LeastNorm},
		residuals: make([]float64, e.System.majorant().Len()),
	}
	for st.terms() < maxTerms && j.Context.Err() == nil {
		e.series.extend(st, e.careful)
		n := st.terms()
		enough := func(n int) float64 { return max(tolerance/st.gain[n], roundingFloor*st.sizes[0]) }
		if n >= minTerms && st.sizes[n] <= enough(n) {
			for st.needed = 1; st.sizes[st.needed] > enough(st.needed); {
				st.needed++
			}
			e.vary(st)
			return st, true
		}
		// The terms fall ever more slowly, so their latest pace is an optimistic guess.
		if n >= patience && st.sizes[n]*math.Pow(st.sizes[n]/st.sizes[n-2], float64(maxTerms-n)/2) > enough(n) {
			break
		}
	}
	st.needed = maxTerms
	return st, false
}

// vary adds a few terms to steps that keep needing as many as the last. For some
// numbers of terms, an error that oscillates dies away only slowly; not for all.
func (e *evolution) vary(st *step) {
	const cycle = 4
	e.repeats++
	if st.needed != e.lastNeeded {
		e.lastNeeded, e.repeats = st.needed, 0
	}
	for e.repeats >= cycle && st.terms() < min(st.needed+e.repeats%cycle, maxTerms) {
		e.series.extend(st, e.careful)
	}
}

// judgeSolves sets the step's solveError, as sharply as it takes to get below wanted.
func (e *evolution) judgeSolves(st *step, wanted float64) {
	g := e.System.majorant()
	for state, entryError := range e.System.rowError() {
		row := g.row[state]
		if !g.instant(row) {
			entryError *= e.gamma
		}
		st.residuals[row] += 2 * entryError
	}
	st.solveError = g.reach(st.residuals)
	if st.solveError <= wanted {
		return
	}
	// A large residual in a state that is soon left does little harm. The
	// majorant's resolvent weighs each by the time spent there.
	if e.weigher == nil {
		e.weigher = g.resolvent(1, e.gamma)
	}
	spread := slices.Repeat(st.residuals, g.Levels)
	weighed, errors := make([]float64, len(spread)), make([]float64, g.Len())
	e.weigher.solve(weighed, spread)
	e.weigher.measure(nil, errors, weighed, spread)
	// The margin is for the error of the instant rows.
	st.solveError = min(st.solveError, safe.Margin*(norm(weighed)+g.reach(errors)))
}

// resultAt evaluates the current step at τ. Its error is already in e.err.
func (e *evolution) resultAt(st *step, tau float64) Result {
	polynomials := atStride()
	if tau != stride {
		polynomials = laguerre(tau)
	}
	if !e.Integral {
		result := Result{make([]float64, len(e.Watch)), e.err}
		st.sum(result.Values, polynomials)
		e.series.restore(&result, tau)
		return result
	}
	// The integral of Lₙ from 0 to τ is Lₙ(τ) - Lₙ₊₁(τ).
	weights := make([]float64, maxTerms)
	for n := range weights {
		weights[n] = e.gamma * (polynomials[n] - polynomials[n+1])
	}
	result := Result{slices.Clone(e.passed.Values), e.passed.Error + e.gamma*tau*e.err}
	st.sum(result.Values, weights)
	sizes := norm(e.passed.Values) + 2*e.gamma*st.exposure()
	result.Error += float64(st.terms()+weightUlps) * interval.Unit * sizes
	return result
}

// finish moves on to the end of a whole step.
func (e *evolution) finish(st *step) {
	if e.Integral {
		e.passed = e.resultAt(st, stride)
	}
	e.now += stride * e.gamma
	e.series.accept()
	if st.needed <= easyTerms && e.now >= e.holdUntil && e.horizon-e.now > stride*e.gamma &&
		growth*e.gamma <= longestGamma*e.horizon {
		e.gamma *= growth
	} else if series, ok := e.series.(*complexSeries); ok && series.shift.lags() {
		e.factored = 0 // new factors take up the new speed
	}
}
