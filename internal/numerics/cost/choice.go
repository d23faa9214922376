// Package cost is where methods are chosen. Each method offers a Plan with its predicted
// time, and a Choice runs the quickest. Times are predicted from counts of work and the
// prices in this package, never from the clock, so a result is the same on every run.
package cost

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// A Plan is one method's way to a result, with its predicted cost.
type Plan[R any] struct {
	// Method is filled in by the Choice.
	Method         string
	Seconds, Bytes float64
	// Floor is about the least error that it can reach.
	Floor float64
	// Run may give up with ErrUnable or ErrRevised.
	Run func() (R, error)
}

// A Candidate is a method that may have a plan.
type Candidate[R any] struct {
	Method string
	// Plan returns an Unsuitable error if there is none, or once it sees that it would take over so many seconds.
	Plan func(toBeat float64) (*Plan[R], error)
}

// Offer is the candidate whose plan needs no planning.
func Offer[R any](method string, seconds float64, run func() (R, error)) Candidate[R] {
	return Candidate[R]{method, func(float64) (*Plan[R], error) { return &Plan[R]{Seconds: seconds, Run: run}, nil }}
}

// Unsuitable says why a method has no plan. It completes "since ...".
type Unsuitable string

func (u Unsuitable) Error() string { return string(u) }

// ErrBeaten is the reason of a method that sees that it cannot beat the time that it was given.
const ErrBeaten Unsuitable = "it would take too long"

// ErrUnable is the error of a plan that cannot finish. Its method is not asked again.
var ErrUnable = errors.New("it cannot finish")

// ErrSlow is the ErrUnable of a plan that has taken far more work than it predicted.
var ErrSlow = fmt.Errorf("%w: it is far slower than predicted", ErrUnable)

// ErrRevised is the error of a plan that has paused, because it now predicts another time. Its method is asked again.
var ErrRevised = errors.New("its prediction has changed")

// A Choice is the selection of a method for one task.
type Choice[R any] struct {
	Job *job.Job
	// Subject names the task in the account that the log gets. A choice that is made over and over has none, and gives none.
	Subject string
	// Candidates are asked in order, so those whose planning is cheapest come first.
	Candidates []Candidate[R]
	// Epsilon is the error allowed, which a plan's Floor is held against.
	Epsilon float64
	// Thorough asks every candidate, even after one has a Quick plan.
	Thorough bool
	// Remedy says what would be quicker than a plan of so many seconds. Without it, nothing is forecast or refused.
	Remedy func(seconds float64) string

	// Obstacles holds the reason of each method that had no plan when it was last asked.
	Obstacles map[string]error
	// The account lists the incumbent, and then each candidate that was asked.
	incumbent entry
	account   []entry
}

// An entry is what the account says of one method: its predicted cost, or why it has no plan.
type entry struct {
	method  string
	seconds float64
	remark  string
	reason  error
}

func (e entry) String() string {
	if e.reason != nil {
		return fmt.Sprintf("\n  %-16s no, since %v", e.method, e.reason)
	}
	return fmt.Sprintf("\n  %-16s %s%s", e.method, job.Duration(e.seconds), e.remark)
}

// Incumbent notes the method that is already running, and the time that it still needs.
func (c *Choice[R]) Incumbent(method string, seconds float64) {
	c.incumbent = entry{method: method, seconds: seconds, remark: " more"}
}

// Always is the Remedy that does not depend on the time.
func Always(remedy string) func(float64) string { return func(float64) string { return remedy } }

// Weight is the time by which plans are compared. One that does not fit the memory or the
// time for optional work comes last, and one that will miss the error is worth some waiting to avoid.
func (c *Choice[R]) Weight(p *Plan[R]) float64 {
	switch {
	case p == nil:
		return math.Inf(1)
	case p.Bytes > c.Job.Memory() || p.Seconds > c.Job.Allowance():
		return math.MaxFloat64
	case p.Floor > c.Epsilon/4:
		// Of two that miss it, the nearer is a little better.
		const perDigit, mostDigits = 0.01, 50
		return max(slowerForAccuracy*p.Seconds, Soon*(1+perDigit*min(math.Log10(p.Floor/c.Epsilon), mostDigits)))
	}
	return p.Seconds
}

// Best returns the plan of least weight, or nil if none is below toBeat.
func (c *Choice[R]) Best(toBeat float64) (best *Plan[R], err error) {
	c.account, c.Obstacles = c.account[:0], map[string]error{}
	if c.incumbent.method != "" {
		c.account = append(c.account, c.incumbent)
	}
	for _, candidate := range c.Candidates {
		if best != nil && toBeat <= Quick && !c.Thorough {
			break
		}
		p, err := candidate.Plan(min(toBeat, LongestPlan, max(c.Job.Allowance(), Quick)))
		if errors.As(err, new(Unsuitable)) || errors.As(err, new(*job.LimitError)) {
			c.account = append(c.account, entry{method: candidate.Method, reason: err})
			c.Obstacles[candidate.Method] = err
			continue
		} else if err != nil {
			return nil, err
		}
		p.Method = candidate.Method
		c.account = append(c.account, entry{method: p.Method, seconds: p.Seconds, remark: c.drawback(p)})
		if c.Weight(p) < toBeat {
			best, toBeat = p, c.Weight(p)
		}
	}
	return best, nil
}

func (c *Choice[R]) drawback(p *Plan[R]) string {
	switch {
	case p.Bytes > c.Job.Memory():
		return ", but it does not fit in memory"
	case p.Floor > c.Epsilon/4:
		return fmt.Sprintf(", but its error stays near %.0e", p.Floor)
	}
	return ""
}

// Seconds is the time of the best plan, which is infinite if there is none.
func (c *Choice[R]) Seconds() float64 {
	if best, _ := c.Best(math.Inf(1)); best != nil {
		return best.Seconds
	}
	return math.Inf(1)
}

// Carry gives the account of the choice, refuses a plan that is too large, warns of one that is slow, and runs it.
func (c *Choice[R]) Carry(p *Plan[R]) (result R, err error) {
	var account strings.Builder
	for _, e := range c.account {
		account.WriteString(e.String())
	}
	if c.Subject != "" {
		c.Job.Logf("%s: running %s%s", c.Subject, p.Method, &account)
	}
	if c.Remedy != nil {
		task, remedy := fmt.Sprintf("%s by %s", c.Subject, p.Method), c.Remedy(p.Seconds)
		if err := c.Job.Reserve(p.Bytes, task, remedy); err != nil {
			return result, err
		}
		if err := c.Job.Forecast(p.Seconds, task, remedy); err != nil {
			return result, err
		}
	}
	result, err = p.Run()
	if GaveUp(err) {
		c.Job.Logf("%s: leaving %s, as %v", c.Subject, p.Method, err)
	}
	if errors.Is(err, ErrUnable) {
		c.Drop(p.Method)
	}
	return result, err
}

// GaveUp reports whether a plan's error only means that the choice must be made again.
func GaveUp(err error) bool { return errors.Is(err, ErrUnable) || errors.Is(err, ErrRevised) }

// Drop takes a method out of the choice.
func (c *Choice[R]) Drop(method string) {
	c.Candidates = slices.DeleteFunc(slices.Clone(c.Candidates), func(d Candidate[R]) bool { return d.Method == method })
}

// ErrNoPlan says that no candidate has a plan. The Choice's Obstacles say why.
var ErrNoPlan = errors.New("no method has a plan")

// Solve carries out the best plan, and then the next best for as long as one gives up.
func (c *Choice[R]) Solve() (result R, err error) { return c.solveWithin(math.Inf(1)) }

func (c *Choice[R]) solveWithin(seconds float64) (result R, err error) {
	for {
		p, err := c.Best(seconds)
		if err != nil {
			return result, err
		} else if p == nil {
			return result, ErrNoPlan
		}
		if result, err = c.Carry(p); !GaveUp(err) {
			if err == nil {
				c.Drop(p.Method)
			}
			return result, err
		}
	}
}

// Narrow is Solve for methods whose results can be combined. It gives each result to keep, which
// reports whether the error is now met. If not, other methods follow while they take at most so many seconds.
func (c *Choice[R]) Narrow(seconds float64, keep func(R) (met bool)) error {
	result, err := c.Solve()
	for err == nil && !keep(result) {
		if result, err = c.solveWithin(seconds); errors.Is(err, ErrNoPlan) {
			return nil
		}
	}
	return err
}
