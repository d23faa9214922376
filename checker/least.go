package checker

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/search"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A curve is the value of an operator as a monotone function of one of its bounds.
type curve struct {
	*operator
	// at gives a row for each of some points. A point may be infinite if it is
	// alone, and no rows then mean that the limit is not known.
	at func(xs []float64, f focus, want effort) ([]query.Row, error)
	// rising says that the value rises with the bound, and timed that it bounds time.
	rising, timed bool
}

// What is known of a quantile that no search has narrowed.
var (
	atOnce   = interval.Point(0)
	never    = interval.Point(math.Inf(1))
	sometime = interval.Between(0, math.Inf(1))
)

// least finds, for each state, the least point at which a curve meets its operator's threshold.
func (r *run) least(c curve, f focus, epsilon float64) (values, error) {
	result := values{numbers: interval.Fill(f.width(), sometime), searched: true}
	for i := range result.numbers {
		s := &quantileSearch{run: r, curve: c, focus: f, epsilon: epsilon}
		if f.weights == nil {
			s.focus.states = f.states[i : i+1]
		}
		x, err := s.find()
		if err != nil && (!r.stopped() || i == 0 && x == sometime) {
			return values{}, err
		}
		result.numbers[i], result.Method = x, s.method.Join(result.Method)
		result.early = result.Bound == numeric.Statistical // its runs are as many as a chance would get
		if err != nil {
			return result, err
		}
	}
	return result, nil
}

// A quantileSearch looks for the quantile of one state, or one distribution.
type quantileSearch struct {
	*run
	curve   curve
	focus   focus
	epsilon float64
	// method is the weakest that the probes have used.
	method query.Method
}

// farthest is how many times its first guess a search goes out. Beyond that, the
// first transitions would be lost in the rounding of the bound.
const farthest = 1e15

func (s *quantileSearch) find() (interval.Interval, error) {
	c, guess := s.curve, s.guess()
	wantsLarge := c.relation[0] == '>'
	switch {
	case c.rising != wantsLarge: // a larger bound only makes it harder to hold
		return s.decidedAt(0)
	case s.anyTimeIsAlike():
		return s.decidedAt(guess)
	}
	neverHolds, err := s.neverHolds()
	if err != nil {
		return sometime, err
	}
	if neverHolds {
		return never, nil
	}
	s.method = query.Method{}
	pilot, most := s.runs()
	return search.Least(search.Crossing{
		Target: s.oriented(c.threshold), Guess: guess, Most: guess * farthest, PilotRuns: pilot, MostRuns: most,
		Evaluate: s.probe, Tolerance: s.tolerance, Errors: s.errors,
	})
}

// runs returns those of a pilot, and the most that a simulation may make.
func (s *quantileSearch) runs() (pilot, most float64) {
	const (
		// A pilot has so many runs, and so many hits on the rarer side of the threshold, down to a least share.
		fewest, hits, leastShare = 2048, 100, 1e-4
		// Unless an error is asked for, the runs are those that give a chance of 1/2 its usual error.
		usual = 1.7e6
	)
	pilot = fewest
	if rarer := min(s.curve.threshold, 1-s.curve.threshold); s.curve.kind.IsProbability() && rarer > 0 {
		pilot = max(pilot, hits/max(rarer, leastShare))
	}
	if s.epsilon > 0 {
		return pilot, math.Inf(1)
	}
	return pilot, max(usual, 4*pilot)
}

// tolerance is the width allowed to a quantile whose upper end is x.
func (s *quantileSearch) tolerance(x float64) float64 {
	const lowest = 0.99 // the value may lie this far below the upper end
	return query.Aim(s.epsilon, s.method.Aims()) * max(1, lowest*x)
}

// errors returns the usual error of a probe, and the least worth asking for.
func (s *quantileSearch) errors() (usual, floor float64) {
	usual, floor = query.Aim(0, s.method.Aims()), query.Floor(s.method.Aims())
	threshold := s.curve.threshold
	if s.method.Aims() == numeric.Proved && 0 < threshold && threshold < 1 {
		return min(usual, threshold*provedVerdictShrink), max(floor*threshold, safe.LeastError)
	}
	return usual, floor
}

// decidedAt returns the quantile of a formula that holds for all bounds or for none.
func (s *quantileSearch) decidedAt(x float64) (interval.Interval, error) {
	probes, err := s.probe([]float64{x}, 0, query.Runs{})
	switch {
	case err != nil || probes[0].Side == 0:
		return sometime, err
	case probes[0].Side > 0:
		return atOnce, nil
	}
	return never, nil
}

// anyTimeIsAlike reports whether the formula asks what is possible, or certain,
// within a time and nothing else. In a CTMC that is the same for every positive time.
func (s *quantileSearch) anyTimeIsAlike() bool {
	c := s.curve
	onlyTime := c.window.Reward.Unlimited() && c.window.Time.FromZero() && c.window.Time.High == widest[timeHigh]
	return c.extreme() && c.timed && onlyTime && c.budgets == nil && len(s.model.Events) == 0
}

// neverHolds reports whether the formula is known to fail however large the bound
// is. It finds that out only where doing so is as easy as any other probe.
func (s *quantileSearch) neverHolds() (bool, error) {
	if s.canReason() {
		// A chance may tend to 1 and never get there, which its limit would not show.
		probes, err := s.reason([]float64{math.MaxFloat64})
		if err != nil || probes[0].Side != 0 {
			return err == nil && probes[0].Side < 0, err
		}
	}
	hardLimit := len(s.model.Events) > 0 && s.curve.reward >= 0 && s.curve.timed
	if !s.abilities.Delegates || s.settings.Simulate || hardLimit {
		return false, nil
	}
	epsilon := 0.0
	if s.partial() {
		epsilon = 0.01 // without a bound, accuracy costs many states
	}
	pilot, _ := s.runs()
	probes, err := s.probe([]float64{math.Inf(1)}, epsilon, query.Runs{Count: pilot, Pilot: true})
	if err != nil && s.stopped() {
		return false, err
	}
	// Any other error only means that the search must do without the limit.
	return len(probes) > 0 && probes[0].Side < 0, nil
}

// canReason reports whether the graph may settle the verdicts without any numbers.
func (s *quantileSearch) canReason() bool {
	hasGraph := len(s.model.Events) == 0 && !s.settings.Simulate && !s.partial()
	return hasGraph && s.curve.extreme() && s.curve.kind == query.Until && s.curve.budgets == nil
}

// reason probes the curve on the graph alone. It has no numbers, so the probes get their sides for values.
func (s *quantileSearch) reason(xs []float64) ([]search.Probe, error) {
	probes, err := s.ask(xs, effort{graphOnly: true})
	for k := range probes {
		probes[k].Y = float64(probes[k].Side)
	}
	return probes, err
}

// probe evaluates the curve, by reasoning if that decides every point.
func (s *quantileSearch) probe(xs []float64, epsilon float64, runs query.Runs) ([]search.Probe, error) {
	if s.canReason() {
		probes, err := s.reason(xs)
		if !slices.ContainsFunc(probes, func(p search.Probe) bool { return p.Side == 0 }) {
			return probes, err
		}
	}
	usual, _ := s.errors()
	if epsilon == 0 && usual < query.Aim(0, s.method.Aims()) {
		epsilon = usual
	}
	return s.ask(xs, effort{epsilon: epsilon, runs: runs})
}

func (s *quantileSearch) ask(xs []float64, want effort) ([]search.Probe, error) {
	rows, err := s.curve.at(xs, s.focus, want)
	if err != nil && !s.stopped() {
		return nil, err
	}
	probes := make([]search.Probe, len(rows))
	for k, row := range rows {
		s.method = row.Join(s.method)
		verdict := s.curve.judge(row).truths[0]
		probes[k] = search.Probe{X: xs[k], Y: s.oriented(row.Values[0].Value), Side: int(verdict - maybe)}
		probes[k].Sampled = row.Bound == numeric.Statistical
	}
	return probes, err
}

// oriented mirrors the values of a falling curve, since the search takes a rising one.
func (s *quantileSearch) oriented(y float64) float64 {
	if s.curve.rising {
		return y
	}
	return -y
}

// guess returns a time, or an amount of reward, that takes a few transitions.
func (s *quantileSearch) guess() float64 {
	const transitions = 8
	if s.partial() {
		return 1
	}
	guess := transitions / s.space.MaxExit()
	if !s.curve.timed {
		c, err := s.model.Rewarded(s.job, s.curve.reward)
		if err != nil {
			return 1 // the first probe will report it
		}
		time := min(guess, s.curve.window.Time.High)
		guess = max(chain.Largest(c.Reward)*time, chain.Largest(c.Impulse))
	}
	if !(guess > 0 && guess < math.MaxFloat64/farthest/1000) {
		return 1
	}
	// A power of two keeps the points of the search short, and so their exact arithmetic quick.
	return math.Exp2(math.Ceil(math.Log2(guess)))
}
