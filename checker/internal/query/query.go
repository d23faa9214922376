// Package query holds the numerical questions that formulas and measures come
// down to, and the interface of the solvers that answer them.
package query

import (
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Kind says what is asked. Below, t is the upper end of a window's time, and
// Y(t) the reward earned by then.
type Kind int

// The kinds of question.
const (
	Next   Kind = iota // the chance that the first transition is in the window and enters Goal
	Until              // the chance of being in Goal in the window, having been in Stay until then
	Steady             // the long-run share of time in Goal

	Cumulative  // E[Y(t)]
	Instant     // the expected reward rate at t
	Total       // E[Y(∞)]
	UntilGoal   // the expected reward before Goal is reached
	LongRunRate // the long-run reward per unit of time

	Moments           // E[Y(t)^k] for k = 1..Order
	NormalizedMoments // the same for Y(t) over t and over the largest rate
	Completed         // the chance that Y(t) has reached Work
	CompletionMoments // the moments of the first time at which it does
)

// IsProbability reports whether the answers lie between 0 and 1.
func (k Kind) IsProbability() bool { return k <= Steady || k == Completed }

// Range returns the interval that holds every possible answer.
func (k Kind) Range() interval.Interval {
	if k.IsProbability() {
		return interval.Between(0, 1)
	}
	return interval.Between(0, math.Inf(1))
}

// A Window is a pair of bounds on time and reward.
type Window struct{ Time, Reward span.Span }

// A Budget bounds the reward of the structure with some index.
type Budget struct {
	Reward int
	Span   span.Span
}

// Always is the window that limits nothing.
var Always = Window{span.All, span.All}

// A Question asks for one number in each window, or for Order numbers in each,
// from each focus state.
type Question struct {
	Kind       Kind
	Stay, Goal expr.Value
	// Nested takes the place of Stay and Goal if they hold operators and Space has no
	// Chain. It evaluates them in the states of another such space.
	Nested func(states *mrm.Space) (*Operands, error)
	// Key is the same for questions with the same operands.
	Key string
	// Complement asks for one minus the chance, for Until and Completed.
	Complement bool
	// Reward is the index of the reward structure, or -1 if none is needed.
	Reward  int
	Windows []Window
	// Budgets are further reward bounds of a Next or an Until, which hold in every window.
	Budgets []Budget
	Work    distribution.Named
	Order   int
	// TopRate is the largest reward rate of the whole model, by which normalized moments are divided.
	TopRate float64

	// Space has no Chain if only the states asked about are known.
	Space *mrm.Space
	Focus []int32
	// Weights, if set, make a distribution of the focus. A solver may then give
	// the one value for that distribution.
	Weights []float64

	// Epsilon is the error allowed, or 0 for the default of the kind of bound.
	Epsilon float64
	// Extreme says that the answer will be compared with 0 or 1.
	Extreme bool
	// GraphOnly asks an Until only for the marks and exact values that the graph
	// gives. A solver may leave all other values at their whole range.
	GraphOnly bool
	// Enough, if set, reports whether an interval already settles the matter.
	Enough func(interval.Interval) bool
	// Runs is for a simulation alone. If it has a Count, that takes the place of Epsilon.
	Runs Runs
}

// Runs says which runs a simulation makes. Those of a Pilot are independent of the others.
type Runs struct {
	Count float64
	Pilot bool
}

// Settles reports whether every value of a row is Enough.
func (q *Question) Settles(row Row) bool {
	return q.Enough != nil && !slices.ContainsFunc(row.Values, func(x interval.Interval) bool { return !q.Enough(x) })
}

// Operands are the states that surely, and that possibly, satisfy a question's Stay and Goal.
type Operands struct {
	SureStay, PossibleStay, SureGoal, PossibleGoal chain.Set
	Method
}

// Decided reports whether what is possible is sure.
func (o *Operands) Decided() bool {
	return slices.Equal(o.SureStay, o.PossibleStay) && slices.Equal(o.SureGoal, o.PossibleGoal)
}

// Times returns the upper end of each window's time.
func (q *Question) Times() []float64 {
	times := make([]float64, len(q.Windows))
	for i, w := range q.Windows {
		times[i] = w.Time.High
	}
	return times
}

// Aim returns the error allowed for a kind of bound.
func (q *Question) Aim(bound numeric.Bound) float64 { return Aim(q.Epsilon, bound) }

// Aim returns epsilon or, if that is 0, the default for a kind of bound.
func Aim(epsilon float64, bound numeric.Bound) float64 {
	if epsilon > 0 {
		return epsilon
	}
	return [...]float64{1e-6, 1e-4, 1e-3}[rank(bound)]
}

// Floor is the least error that the checker asks of a kind of bound by itself, for a value near 1.
func Floor(bound numeric.Bound) float64 { return [...]float64{1e-15, 1e-6, 2.5e-4}[rank(bound)] }

func rank(bound numeric.Bound) int {
	return 1 + slices.Index([]numeric.Bound{numeric.Estimated, numeric.Statistical}, bound)
}

// A Method says how a number was found. The zero Method is that of exact values.
type Method struct {
	Bound  numeric.Bound
	Engine string
}

// Weaker reports whether m promises less than other.
func (m Method) Weaker(other Method) bool { return rank(m.Bound) > rank(other.Bound) }

// Aims returns the kind of bound whose usual error m aims at. One engine proves, but only coarsely.
func (m Method) Aims() numeric.Bound {
	if m.Engine == (numeric.Vaaler{}).Name() && m.Bound == numeric.Proved {
		return numeric.Estimated
	}
	return m.Bound
}

// Join returns the method of a number that rests on both: the weaker or coarser, else m.
func (m Method) Join(other Method) Method {
	if m.Engine == "" || other.Weaker(m) || rank(other.Aims()) > rank(m.Aims()) {
		return other
	}
	return m
}

// A Row holds one number for each focus state.
type Row struct {
	Values []interval.Interval
	Method
	// Positive and BelowOne, if set, mark values known not to be 0, or not to be 1.
	Positive, BelowOne []bool
	// Early says that Enough ended the work.
	Early bool
}

// Rows gives each list of values the same method.
func Rows(values [][]interval.Interval, method Method) []Row {
	rows := make([]Row, len(values))
	for i := range rows {
		rows[i] = Row{Values: values[i], Method: method}
	}
	return rows
}

// Complemented returns the chances of the opposite event.
func (r Row) Complemented() Row {
	r.Values, r.Positive, r.BelowOne = slices.Clone(r.Values), r.BelowOne, r.Positive
	for i, v := range r.Values {
		r.Values[i] = interval.Complement(v)
	}
	return r
}

// Hull returns a row that holds whatever lies between r and other.
func (r Row) Hull(other Row) Row {
	both := func(a, b chain.Set) []bool {
		if a == nil || b == nil {
			return nil
		}
		return a.And(b)
	}
	hull := Row{
		Values: make([]interval.Interval, len(r.Values)), Method: r.Join(other.Method), Early: r.Early,
		Positive: both(r.Positive, other.Positive), BelowOne: both(r.BelowOne, other.BelowOne),
	}
	for i := range r.Values {
		hull.Values[i] = interval.Hull(r.Values[i], other.Values[i])
	}
	return hull
}

// A Solver returns a row for each window, or for each window and then each order.
// If the job is stopped, it returns beside the error the best that it knows of
// all those rows, or none.
type Solver interface {
	Solve(j *job.Job, q *Question) ([]Row, error)
}

// Declined is the error of a solver that leaves a question to the next one.
type Declined struct {
	Reason string
	// ForWindows says that the reason lies with some of the windows, and the others may be taken.
	ForWindows bool
	// Irregular, if positive, is the number of an event that fires at different times on different paths.
	Irregular int
}

func (d *Declined) Error() string { return d.Reason }

// Decline returns a Declined.
func Decline(format string, args ...any) error {
	return &Declined{Reason: fmt.Sprintf(format, args...)}
}

// Pass returns a Declined without a reason of its own, which leaves that of the solver before.
func Pass() error { return new(Declined) }

// DeclineWindows returns a Declined whose reason may not hold for every window.
func DeclineWindows(format string, args ...any) error {
	return &Declined{Reason: fmt.Sprintf(format, args...), ForWindows: true}
}

// NeverCompleted is the warning for work that may stay undone.
const NeverCompleted = "the work may never be completed: the model can reach states that earn nothing more, " +
	"so the distribution stays below 1 and the moments are infinite"

// AsksForTheEnd reports whether the window has a closed time bound, and a reward bound that is only a lower one.
// Reward never falls, so if any state will do, the end of the window decides.
func (w Window) AsksForTheEnd() bool {
	return !w.Time.Endless() && !w.Time.HighOpen && !w.Time.Empty() && w.Reward.Endless() && !w.Reward.FromZero()
}

// Everywhere reports whether Stay and Goal hold in all states.
func (q *Question) Everywhere(j *job.Job, m *mrm.Model) (bool, error) {
	for _, operand := range []expr.Value{q.Stay, q.Goal} {
		if set, err := m.Where(j, q.Space, operand); err != nil || !set.All() {
			return false, err
		}
	}
	return true, nil
}
