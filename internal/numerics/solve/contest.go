package solve

import (
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
)

// A rival is a method that may take a long transient analysis over from uniformization.
type rival interface {
	name() string
	// seconds predicts the time that it still needs, which is infinite if it is out of the question.
	seconds() float64
	// run returns nil if it has given up for now, and seconds then knows better.
	run(team *job.Team) ([][]interval.Interval, error)
}

// A contest decides, while a pass runs, whether a rival should take over. All its
// times are predicted from counts of work, so that a result never depends on the clock.
type contest struct {
	*transient
	rivals []rival
	// The ordering for implicit steps goes on when the pass has spent nextSurvey.
	ordering   *implicit.Ordering
	nextSurvey float64

	// results holds the best that the rivals found. won says that the pass need not go on.
	results [][]interval.Interval
	won     bool
	err     error
}

const (
	// A pass of at most briefSeconds is left alone, since it also keeps the digits of tiny values.
	briefSeconds = 0.005
	// A pass may use this share of a rival's time, or longestTrial, to settle by itself.
	trialShare   = 1.0 / 16
	longestTrial = 1.0
	// stepOverhead is the time of a step apart from its product.
	stepOverhead = 50e-9
)

// takeOver reports whether the pass can end after so many steps.
func (c *contest) takeOver(team *job.Team, steps int) bool {
	c.stepSeconds = 1e-9*c.matrix.Nanoseconds()/float64(team.Parts()) + stepOverhead
	spent, left := float64(steps)*c.stepSeconds, (c.longest-float64(steps))*c.stepSeconds
	if left < briefSeconds || c.most == 0 {
		return false
	}
	if c.rivals == nil {
		c.rivals = []rival{&squarer{c.transient}, newChebyshev(c.transient)}
	}
	for {
		best, seconds := c.quickest()
		if spent >= c.nextSurvey && c.survey(spent, min(seconds, left)) {
			continue
		}
		if !(seconds < left/2) || spent < min(trialShare*seconds, longestTrial) {
			return false
		}
		if c.try(best, team, left) {
			return true
		}
	}
}

func (c *contest) quickest() (best rival, seconds float64) {
	seconds = math.Inf(1)
	for _, r := range c.rivals {
		if own := r.seconds(); own < seconds {
			best, seconds = r, own
		}
	}
	return best, seconds
}

// survey enters implicit steps if their factors promise to beat the given time.
// The effort is limited by what has been spent, as the pass may yet settle.
func (c *contest) survey(spent, toBeat float64) bool {
	const (
		setUpSeconds   = 200e-9 // for each transition
		factorizations = 256    // in a typical run, counting the ordering and the solves as such
	)
	if c.tolerance < AbsoluteFloor*c.most || c.longest > implicit.MaxStiffness {
		c.nextSurvey = math.Inf(1)
		return false
	}
	allowed := min(spent, toBeat/factorizations)
	if setUpSeconds*float64(len(c.To)) > allowed {
		return false
	}
	if c.ordering == nil {
		c.ordering = implicit.NewOrdering(implicit.Graph{Start: c.Start, To: c.To})
	}
	c.nextSurvey = 2 * spent
	layout := c.ordering.Layout(c.job, allowed)
	if layout == nil {
		return false
	}
	c.nextSurvey = math.Inf(1)
	g := &implicit.Generator{Layout: layout, Levels: 1, Rate: c.Rate, Delta: c.delta}
	c.rivals = append(c.rivals, &implicitSteps{c.transient, g, g.Seconds(c.horizon)})
	return true
}

// try runs a rival, and reports whether that ends the contest. The pass would need so long.
func (c *contest) try(r rival, team *job.Team, left float64) bool {
	c.job.Logf("%s: %d states, rate %.4g, about %s", r.name(), c.Len(), c.rate, job.Duration(r.seconds()))
	if c.err = c.job.Forecast(r.seconds(), transientTask, "use a shorter horizon"); c.err != nil {
		return true
	}
	var found [][]interval.Interval
	if found, c.err = r.run(team); found == nil {
		return c.err != nil
	}
	c.results = intersectRows(found, c.results)
	c.rivals = slices.DeleteFunc(c.rivals, func(other rival) bool { return other == r })
	// The pass would lose this share of any value to rounding.
	passRounding := StepRounding(int(min(c.longest, 1<<50)), c.delta).Absolute
	met := true
	for _, row := range c.results {
		for _, x := range row {
			met = met && (interval.Excess(x) <= c.epsilon || interval.Error(x) <= passRounding*x.Lower)
		}
	}
	// A result that is too wide still stands, if nothing can do better soon.
	const soon = 10 // seconds
	_, next := c.quickest()
	c.won = met || min(left, next) > soon
	return c.won
}

// implicitSteps is the rival whose work hardly depends on the horizon.
type implicitSteps struct {
	*transient
	generator *implicit.Generator
	predicted float64
}

func (s *implicitSteps) name() string { return "implicit steps" }

func (s *implicitSteps) seconds() float64 {
	if s.generator.Bytes(len(s.Focus), len(s.times)) > s.job.Memory() {
		return math.Inf(1)
	}
	return s.predicted
}

func (s *implicitSteps) run(*job.Team) ([][]interval.Interval, error) {
	const (
		patience = 4
		// More digits are cheap here, and often save the checker a second try.
		spareDigits   = 1e-3
		roundingShare = 1.0 / 32
	)
	p := &implicit.Problem{
		System: s.generator, Start: s.Value, Times: s.times, Integral: s.cumulative,
		Truncation: max(s.tolerance*spareDigits, AbsoluteFloor*s.most), Rounding: s.tolerance * roundingShare,
		Seconds:  patience * s.predicted,
		Progress: func(share float64) error { return s.job.Step(transientTask, share) },
	}
	for _, state := range s.Focus {
		p.Watch = append(p.Watch, int(state))
	}
	found, err := implicit.Evolve(s.job, p)
	if errors.Is(err, implicit.ErrSlow) {
		s.predicted *= patience * patience
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	results := make([][]interval.Interval, len(found))
	for k, r := range found {
		results[k] = s.enclose(k, r.Values, r.Error)
	}
	return results, nil
}

// A squarer is the rival for small chains that oscillate, or are stiffer than implicit steps allow.
type squarer struct{ *transient }

func (s *squarer) name() string { return "squaring" }

func (s *squarer) seconds() float64 {
	const (
		// Up to so many steps the pass loses less to rounding.
		longPass = 1e5
		// Outside this range of Λt the scaled numbers overflow or underflow.
		leastMean, greatestMean = 1e-100, 1e24
	)
	means := Scaled(s.times, s.rate)
	tiny := slices.ContainsFunc(means, func(mean float64) bool { return 0 < mean && mean < leastMean })
	if tiny || s.longest < longPass || chain.Largest(means) > greatestMean {
		return math.Inf(1)
	}
	return squaringSeconds(s.Chain, means, s.epsilon)
}

func (s *squarer) run(*job.Team) ([][]interval.Interval, error) {
	results := make([][]interval.Interval, len(s.times))
	for k, time := range s.times {
		var err error
		if results[k], err = squaring(s.job, s.Question, time, s.cumulative, s.epsilon); err != nil {
			return nil, err
		}
	}
	return results, nil
}
