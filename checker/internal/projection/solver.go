// Package projection answers questions about a CTMC that is infinite or too large to build,
// by finite state projection (Munsky and Khammash 2006). It explores a finite set of states,
// sends every transition that leaves them to one absorbing state, and bounds what the paths
// that escape there can add to a value. That bound is the gap, and the set grows until it is small.
// docs/likely.md derives the bounds.
//
// The user's name for the kept states is "likely states". Truncation, which drops states of
// a chain that is already built, is another mechanism.
package projection

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Solver takes questions whose Space has no Chain, only some packed states.
type Solver struct {
	// Markov has the whole model. It is run on projections of that.
	Markov ctmc.Solver
	Cache  *Cache
}

// A Cache keeps the states of the last question, for a retry or the next probe of a search.
type Cache struct {
	key      string
	starts   []uint64
	explorer *explorer
	// gap is what the escaped paths could add in these windows, when last assessed.
	gap     float64
	windows []query.Window
	// stalled is the answer for those windows and one variant, if more states have stopped helping.
	stalled   []query.Row
	stalledOn string
}

// A search is one question on its way to an answer.
type search struct {
	Solver
	*query.Question
	*explorer
	job *job.Job
	// starts holds the focus, packed.
	starts []uint64
	// best is the latest answer, and solved the number of states that it rests on.
	best   []query.Row
	solved int
	// earlier holds the long-run values of the last projection, and changes how far they had moved.
	earlier []interval.Interval
	changes []float64
}

const (
	// firstSize is a number of states that costs next to nothing.
	firstSize = 300
	// A round multiplies the states by a factor in this range. A small one wastes
	// rounds, and a large one states, of which the last few are often the fastest.
	leastGrowth, mostGrowth = 1.3, 3
	// interimGrowth is the factor between the sizes at which an answer is found before
	// it can be final. That adds a third to the work, and leaves something for a stopped run.
	interimGrowth = 4
	// Without a time bound the gap need not tend to 0, since paths may drift away for ever.
	// From stallSize states on, the search gives up when a round leaves over stallShare of the gap.
	stallSize, stallShare = 200_000, 0.7
	// escapeShare is the share of the error allowed that goes to the paths that escape.
	escapeShare = 1.0 / 2
)

// Solve implements query.Solver.
func (s Solver) Solve(j *job.Job, q *query.Question) ([]query.Row, error) {
	switch {
	case len(s.Markov.Model.Events) > 0:
		return nil, query.Decline("a model with general delays has no numerical method unless all its states are built")
	case q.Kind == query.CompletionMoments:
		return nil, query.Decline("the moments of a completion time have no numerical method unless all " +
			"states are built")
	}
	c := &search{Solver: s, Question: q, job: j}
	words := s.Markov.Model.Layout.Words
	for _, state := range q.Focus {
		c.starts = append(c.starts, q.Space.Words[int(state)*words:][:words]...)
	}
	if err := c.resume(); err != nil {
		return nil, err
	}
	err := c.run()
	var limit *job.LimitError
	if errors.As(err, &limit) && c.best != nil {
		j.Warnf("the search for likely states ended at %d of them: %v", c.solved, err)
		return c.best, nil
	}
	if err != nil && j.Context.Err() == nil {
		return nil, err
	}
	return c.best, err
}

// resume takes up the last explorer if it served the same paths, and otherwise starts one.
func (c *search) resume() error {
	m, key := c.Cache, fmt.Sprint(c.Key, c.Kind, c.Reward, c.endsAtGoal())
	if m.explorer == nil || m.key != key || !slices.Equal(m.starts, c.starts) {
		*m = Cache{}
		x, err := newExplorer(c.job, c.Markov.Model, c.Reward, c.starts, c.ending())
		if err != nil {
			return err
		}
		*m = Cache{key: key, starts: c.starts, explorer: x}
	}
	c.explorer = m.explorer
	wanted := decayFor(c.Question)
	if wanted != c.decay {
		c.restart(wanted)
	}
	return nil
}

// variant tells apart the questions that share an explorer and their windows.
func (c *search) variant() string {
	return fmt.Sprint(c.Complement, c.Budgets, c.Work, c.Order, c.Extreme, c.GraphOnly)
}

// endsAtGoal reports whether a path's first entry into the goal decides the question.
func (c *search) endsAtGoal() bool {
	waits := func(w query.Window) bool { return !w.Time.FromZero() || !w.Reward.FromZero() }
	needs := func(b query.Budget) bool { return !b.Span.FromZero() }
	plain := !slices.ContainsFunc(c.Windows, waits) && !slices.ContainsFunc(c.Budgets, needs)
	return c.Kind == query.UntilGoal || c.Kind == query.Until && plain
}

// ending returns the test for states whose successors cannot matter.
func (c *search) ending() func(*expr.Env) bool {
	if c.Nested != nil || c.Kind != query.Until && c.Kind != query.UntilGoal {
		return func(*expr.Env) bool { return false }
	}
	stay, goal, atGoal := c.Stay.Holds, c.Goal.Holds, c.endsAtGoal()
	return func(env *expr.Env) bool { return !stay(env) || atGoal && goal(env) }
}

// run keeps more and more states, until the gap is within the error allowed.
// The excess is the gap as a multiple of what is allowed, so the search is done at 1.
func (c *search) run() error {
	if c.Kind == query.Next {
		return c.oneStep()
	}
	if c.Cache.stalled != nil && slices.Equal(c.Cache.windows, c.Windows) && c.Cache.stalledOn == c.variant() {
		c.best = slices.Clone(c.Cache.stalled)
		return nil
	}
	c.Cache.stalled = nil
	next, before := growth{least: firstSize, most: firstSize}, math.Inf(1)
	if c.Cache.gap > c.allowed() && slices.Equal(c.Cache.windows, c.Windows) { // a retry need not find that out again
		var err error
		if next, err = c.plan(c.Cache.gap / c.allowed()); err != nil {
			return err
		}
	}
	for {
		if err := c.grow(c.job, next); err != nil {
			return err
		}
		sampled, err := c.growthFromPaths()
		if err != nil {
			return err
		}
		if sampled != nil {
			next = *sampled
			continue
		}
		p, err := c.project()
		if err != nil {
			return err
		}
		excess, err := p.boundGap(true)
		if err != nil {
			return err
		}
		if p.estimate == nil {
			c.Cache.gap, c.Cache.windows = excess*c.allowed(), c.Windows
		}
		size := len(c.kept)
		stalled := c.hasNoTimeBound() && size >= stallSize && excess > stallShare*before
		var obstacle error
		next, obstacle = c.plan(excess)
		if p.escapes == nil && p.estimate == nil { // the excess is a guess
			if obstacle == nil {
				continue
			}
			if excess, err = p.boundGap(false); err != nil {
				return err
			}
		}
		final := excess <= 1 || c.closed() || stalled || obstacle != nil
		// While most paths escape, a second interim answer would say no more than the first.
		const mostPaths = 0.5
		informative := c.best == nil || c.Enough != nil || largestEscape(p.escapes) < mostPaths
		if final || p.own != nil || informative && size >= interimGrowth*c.solved {
			rows, err := p.answer(excess, final)
			if err != nil {
				return err
			}
			c.best, c.solved = rows, size
		}
		switch {
		case excess <= 1 || c.closed() || isInfinite(c.best):
			return nil
		case c.best != nil && c.best[0].Bound == numeric.Proved && c.Settles(c.best[0]):
			c.best[0].Early = true
			return nil
		case stalled:
			c.job.Warnf("paths still escape from the %d likeliest states, and keeping more hardly helps: "+
				"the model may drift away for ever. A time bound would close the gap", size)
			c.Cache.stalled, c.Cache.stalledOn, c.Cache.windows = slices.Clone(c.best), c.variant(), c.Windows
			return nil
		case obstacle != nil:
			return obstacle
		}
		before = excess
	}
}

// growthFromPaths saves a pass over a large projection when random paths show that it is still
// too small. It returns the next growth, or nil if the paths cannot tell or no more states can be had.
func (c *search) growthFromPaths() (*growth, error) {
	const (
		// A sampled escape probability of so many times what is allowed is no error of sampling.
		clearExcess = 4
		// If this share of the paths escapes, the explorer's mass has not got as far as the paths go.
		massLags = 0.1
	)
	if c.best == nil || c.hasNoTimeBound() || len(c.kept) < wideSize {
		return nil, nil
	}
	horizon := chain.Largest(c.Times())
	escape := c.sampledEscape(horizon)
	if escape < clearExcess*c.allowed() {
		return nil, nil
	}
	c.job.Logf("likely states: %d kept, and about %.2g of the paths escape", len(c.kept), escape)
	if escape > massLags && !c.wide {
		c.wide = true
		if err := c.seedMass(c.job, horizon); err != nil {
			return nil, err
		}
	}
	next, obstacle := c.plan(escape / c.allowed())
	if obstacle != nil {
		return nil, nil
	}
	return &next, nil
}

// allowed is the most that the escaped paths should add to a value up to 1.
func (c *search) allowed() float64 { return escapeShare * c.Aim(numeric.Proved) }

// plan returns the growth that should shrink the gap by a factor, or what stands in its way.
func (c *search) plan(excess float64) (growth, error) {
	const task, remedy = "keeping more states", "allow more error"
	size := float64(len(c.kept))
	bytes, seconds := c.costPerState()
	if err := c.job.Reserve(leastGrowth*size*bytes, task, remedy); err != nil {
		return growth{}, err
	}
	least, most := leastGrowth*size, min(mostGrowth*size, c.job.Memory()/bytes)
	// Ask for far less than is allowed, so that one more round is enough.
	const margin = 4
	shrink := 1 / excess / margin
	c.trend.add(len(c.kept), excess*c.allowed())
	extrapolated := c.trend.sizeFor(shrink)
	if c.wide && extrapolated > 0 {
		most = min(max(extrapolated, least), most)
	}
	if c.hasNoTimeBound() || c.wide { // the waiting mass then says little about the gap
		least = most
	}
	g := growth{least: int(least), most: int(most), shrink: shrink}
	return g, c.job.Forecast(most*seconds, task, remedy)
}

// oneStep answers X, which depends on no more than the successors of the focus.
func (c *search) oneStep() error {
	c.Cache.explorer = nil // if it were reused, each question would keep one more layer of successors
	if err := c.keepAllKnown(); err != nil {
		return err
	}
	p, err := c.project()
	if err != nil {
		return err
	}
	c.best, err = p.solve(c.job, c.Epsilon)
	return err
}

// hasNoTimeBound reports whether some window never closes in time.
func (c *search) hasNoTimeBound() bool {
	return slices.ContainsFunc(c.Windows, func(w query.Window) bool { return w.Time.Endless() })
}

// isInfinite reports whether all values are known to be infinite.
func isInfinite(rows []query.Row) bool {
	for _, row := range rows {
		for _, v := range row.Values {
			if !math.IsInf(v.Lower, 1) {
				return false
			}
		}
	}
	return true
}
