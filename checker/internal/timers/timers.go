// Package timers proves results for models with fixed and uniform delays. It takes calendars,
// whose events fire at the same times on every path, and, without a horizon, one timer at a time.
// docs/timers.md derives the bounds.
package timers

import (
	"errors"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Solver answers what it can about a model with general delays, and declines the rest.
type Solver struct {
	Model *mrm.Model
	// Envelopes says that reward bounds may be taken, by the vaaler engine's method.
	Envelopes bool
}

var (
	byCalendar = query.Method{Bound: numeric.Proved, Engine: "calendar"}
	byEnvelope = query.Method{Bound: numeric.Proved, Engine: numeric.Vaaler{}.Name()}
)

// A task is a question with its operands as sets.
type task struct {
	Solver
	*query.Question
	job *job.Job
	// model has the question's rewards.
	model      *process
	stay, goal chain.Set
	epsilon    float64
	// embedded is the method of the questions without a horizon.
	embedded query.Method
}

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	if q.Kind == query.Next || q.Kind == query.CompletionMoments {
		return nil, query.Decline("this question has no proof for a model with general delays")
	}
	t, err := s.newTask(j, q)
	if err != nil {
		return nil, err
	}
	var rows []query.Row
	for done := 0; done < len(q.Windows); {
		if err := j.Step("following the timers", float64(done)/float64(len(q.Windows))); err != nil {
			return nil, err
		}
		// Neighbours that differ only in their reward bounds share their work.
		windows := q.Windows[done:]
		other := func(w query.Window) bool { return w.Time != windows[0].Time || w.Reward.Unlimited() }
		if count := slices.IndexFunc(windows, other); count >= 0 {
			windows = windows[:max(count, 1)]
		}
		found, err := t.solve(windows)
		if err != nil {
			return nil, err
		}
		rows, done = append(rows, found...), done+len(windows)
	}
	for _, row := range rows {
		for i, v := range row.Values {
			row.Values[i] = interval.Clamp(v, 0, q.Kind.Range().Upper)
		}
	}
	return rows, nil
}

func (s Solver) newTask(j *job.Job, q *query.Question) (t *task, err error) {
	c := q.Space.Chain
	if q.Reward >= 0 {
		if c, err = s.Model.Rewarded(j, q.Reward); err != nil {
			return nil, err
		}
	}
	t = &task{Solver: s, Question: q, job: j, epsilon: q.Aim(numeric.Proved), stay: chain.Full(c.Len()), goal: chain.Full(c.Len())}
	t.embedded = query.Method{Bound: numeric.Proved, Engine: "embedded-chain"}
	t.model = &process{Chain: c, event: q.Space.Event, events: s.Model.Events}
	if t.model.event == nil {
		t.model.event = make([]uint16, len(c.To))
	}
	if q.Stay.Holds != nil {
		t.stay, err = s.Model.Where(j, q.Space, q.Stay)
	}
	if q.Goal.Holds != nil && err == nil {
		t.goal, err = s.Model.Where(j, q.Space, q.Goal)
	}
	return t, err
}

// solve returns a row for each of some windows with a reward bound, or the rows of one other window.
func (t *task) solve(windows []query.Window) ([]query.Row, error) {
	var row query.Row
	var err error
	switch w := windows[0]; {
	case t.Kind == query.Completed && t.Work.Name != distribution.Dirac:
		return nil, query.Decline("with general delays, the numerical methods take only a fixed amount of work")
	case t.Kind == query.Completed:
		return t.budgeted([]query.Window{{Time: span.At(w.Time.High), Reward: span.Above(t.Work.A, false)}})
	case t.Kind == query.Until && !w.Reward.Unlimited():
		return t.budgeted(windows)
	case t.Kind == query.Until:
		row, err = t.until(w.Time)
	case t.Kind == query.Instant || t.Kind == query.Cumulative:
		row, err = t.expectation(w.Time.High)
	case t.Order > 0:
		return t.moments(w.Time.High)
	default:
		row.Values, err = t.untimed(t.Kind, t.Focus, false, t.epsilon)
		row.Method = t.embedded
	}
	// The passes and the twins keep the model's graph, so only a true 0 has no upper end.
	for _, v := range row.Values {
		row.Positive = append(row.Positive, v.Upper > 0)
	}
	return []query.Row{row}, err
}

// byCalendars finds the calendar of the focus up to a horizon, and solves with it. States
// that do not share one are taken apart. Only the live states move.
func (t *task) byCalendars(
	live chain.Set, focus []int32, horizon float64, solve func(c *calendar, focus []int32) ([]interval.Interval, error),
) ([]interval.Interval, error) {
	c, err := findCalendar(t.job, t.model, live, focus, horizon)
	if err == nil {
		return solve(c, focus)
	} else if len(focus) == 1 || !errors.As(err, new(*query.Declined)) {
		return nil, err
	}
	first, err := t.byCalendars(live, focus[:len(focus)/2], horizon, solve)
	if err != nil {
		return nil, err
	}
	second, err := t.byCalendars(live, focus[len(focus)/2:], horizon, solve)
	return append(first, second...), err
}
