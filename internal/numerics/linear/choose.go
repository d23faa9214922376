package linear

import (
	"errors"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// This file chooses the methods. Elimination is sure to finish, but its time is known only once an order
// has been found, which takes as long. The time of iteration shows only as it goes. So iteration
// runs, and each time that its work has doubled the alternatives get a share of that work to make a plan.

// methods are the ways to narrow one answer. Those that do not apply are nil.
type methods struct {
	eliminate      func(*factors)
	iterate, renew func() error
}

// solving names the task in progress reports and messages, and remedy says what would shorten it.
const solving, remedy = "solving a linear system", "use a larger Settings.Epsilon or a smaller model"

// errOvertaken ends an iteration, because elimination has found an order and will be quicker.
var errOvertaken = errors.New("elimination is quicker")

// iterationFloor is an error at which iteration leaves the other methods nothing to gain.
const iterationFloor = 1e-11

// choose runs one method after another until the answer is good enough.
func (s *System) choose(m methods, x answer, tolerance float64) error {
	eliminated := false
	eliminate := func(seconds float64) {
		if !eliminated && s.order(seconds) {
			eliminated = true
			if f := s.factorize(); f != nil {
				m.eliminate(f)
			}
		}
	}
	// beyondHelp says that the answer is good enough, or as good as a method with so large an error could make it.
	beyondHelp := func(floor float64) bool {
		return x.meets(tolerance) || tolerance >= safe.TinyTolerance && x.meets(floor)
	}
	if eliminate(s.firstAllowance()); x.meets(tolerance) {
		return s.job.Context.Err()
	}
	for _, method := range []func() error{m.iterate, m.renew} {
		if method == nil {
			continue
		}
		err := method()
		if errors.Is(err, errOvertaken) {
			if eliminate(0); x.meets(tolerance) {
				return nil
			}
			err = method() // the bound of elimination grows with its work, and has fallen short
		}
		if err != nil || beyondHelp(iterationFloor) {
			return err
		}
	}
	// A cyclic system leaves the last resort to the system that it serves.
	if s.cyclic || beyondHelp(inputError(s.size(), s.delta)) {
		return s.job.Context.Err()
	}
	s.job.Logf("linear system: iteration falls short, so elimination is tried")
	const growth = 4 // so that a search which succeeds early is not forecast as a long one
	for seconds := float64(cost.Noticeable); !eliminated && seconds <= cost.LastElimination; seconds *= growth {
		if !s.maySearch(seconds) {
			continue
		}
		if err := s.job.Forecast(seconds, solving, remedy); err != nil {
			return err
		}
		eliminate(seconds)
	}
	return s.job.Context.Err()
}

// firstAllowance is the time that elimination gets before any iteration.
func (s *System) firstAllowance() float64 {
	// A chain with two transitions a state is about a line or a tree, and so is one in a narrow band.
	// Elimination adds little to it, while sweeps crawl along it.
	const thin, narrow, spare = 2, 16, 4
	if s.transitions <= thin*float64(s.size()) || s.band()*float64(s.size()) <= narrow*s.transitions {
		return max(cost.Brief, spare*cost.OrderingEntry*s.transitions)
	}
	return cost.Brief
}

// band is the most that eliminating a row in the order of the states can cost: how far its transitions go up, times how far down.
func (s *System) band() float64 {
	c, up, down := s.chain, int32(0), int32(0)
	for _, state := range s.states {
		for _, to := range c.To[c.Start[state]:c.Start[state+1]] {
			if s.places[to] >= 0 {
				up, down = max(up, to-state), max(down, state-to)
			}
		}
	}
	return float64(up) * float64(down)
}

// A budget counts the work of a System's iterations, in predicted seconds.
type budget struct {
	spent float64
	// The last review was when so much had been spent. The logarithm of the residual has fallen by gained since.
	reviewed, gained float64
	// announced is the total that was last forecast.
	announced float64
}

func (v *solver) reviewIsDue() bool {
	return v.spent >= max(2*v.reviewed, cost.FirstReview*v.applySeconds())
}

// review predicts the time in which the logarithm of the residual will fall by so much more,
// at the pace that it has lately shown. It takes up an alternative if that promises to be quicker.
func (v *solver) review(needed float64) error {
	left := min((v.spent-v.reviewed)*needed/v.gained, cost.FarOff*v.spent)
	hasPace := v.gained > 1 // less is within the swings of BiCGSTAB
	v.reviewed, v.gained = v.spent, 0
	// Planning may be in vain, so it gets no more than has been spent, and only a part of what it could save.
	allowed := min(v.spent, left/cost.WorthPlanning)
	c := cost.Choice[struct{}]{Job: v.system.job, Subject: "linear system"}
	c.Candidates = []cost.Candidate[struct{}]{v.elimination(allowed), v.aggregation(allowed, left > v.spent)}
	c.Incumbent("iteration", left)
	plan, err := c.Best(left)
	if err != nil {
		return err
	}
	if plan != nil || !hasPace { // all that can be said is that it may last until the next review
		left = min(left, v.spent)
	}
	if err := v.announce(left); err != nil || plan == nil {
		return err
	}
	_, err = c.Carry(plan)
	return err
}

// elimination has a plan if it finds an order within a share of so many seconds.
func (v *solver) elimination(allowed float64) cost.Candidate[struct{}] {
	s := v.system
	plan := func(float64) (*cost.Plan[struct{}], error) {
		switch {
		case s.structure != nil:
			return nil, cost.Unsuitable("it has been tried")
		case !v.aggregated && aggregationBytes*s.transitions < s.job.Memory():
			return nil, cost.Unsuitable("aggregation, which takes less memory, has not been tried")
		case !s.order(cost.EliminationShare * allowed):
			return nil, cost.ErrBeaten
		}
		return &cost.Plan[struct{}]{Run: func() (struct{}, error) { return struct{}{}, errOvertaken }}, nil
	}
	return cost.Candidate[struct{}]{Method: "elimination", Plan: plan}
}

// aggregation has a plan if its blocks can be formed within so many seconds.
// If the iteration has stalled with blocks, it tries them the other way.
func (v *solver) aggregation(allowed float64, stalled bool) cost.Candidate[struct{}] {
	s := v.system
	plan := func(float64) (*cost.Plan[struct{}], error) {
		seconds := cost.AggregationEntry * s.transitions
		switch {
		case v.blocksSwamp:
			return nil, cost.Unsuitable("its blocks swamp the tiny values")
		case seconds > allowed:
			return nil, cost.ErrBeaten
		case aggregationBytes*s.transitions > s.job.Memory():
			return nil, cost.Unsuitable("it does not fit in memory")
		}
		run := func() (struct{}, error) {
			sweeping := v.coarse == nil || v.coarse.sweeping != stalled
			if v.aggregate(cost.LastLevelShare*v.spent, sweeping); v.replaced && v.scale != nil {
				return struct{}{}, errRescale
			}
			return struct{}{}, s.job.Context.Err()
		}
		return &cost.Plan[struct{}]{Seconds: seconds, Run: run}, nil
	}
	return cost.Candidate[struct{}]{Method: "aggregation", Plan: plan}
}

// announce forecasts the seconds that are left, unless an earlier forecast was about right.
func (v *solver) announce(left float64) error {
	const surprise = 2 // the factor by which the total must have grown
	if v.spent+left < surprise*v.announced {
		return nil
	}
	v.announced = v.spent + left
	return v.system.job.Forecast(left, solving, remedy)
}
