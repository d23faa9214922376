package checker

import (
	"context"
	"errors"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A run is one call of a Checker.
type run struct {
	*Checker
	job       *job.Job
	abilities numeric.Abilities
	patience  *job.Patience
	space     *mrm.Space
	// coming lists the windows that later formulas will ask about, by the operator's key.
	coming map[string][]query.Window
	// audits counts the estimates that have been checked by simulation.
	audits int
}

// start checks the settings, and finds the space and the states to report.
func (c *Checker) start(ctx context.Context, needed need) (*run, focus, error) {
	s := &c.settings
	if ctx == nil {
		return nil, focus{}, errors.New("the context is nil")
	}
	err := errors.Join(s.validate(), ctx.Err())
	if err != nil {
		return nil, focus{}, err
	}
	ctx, patience := job.WithPatience(ctx)
	r := &run{Checker: c, patience: patience, job: &job.Job{
		Context: ctx, Threads: s.Threads, MaxMemory: s.MaxMemory, Progress: s.Progress, Log: s.Log, Warn: c.warnOnce,
	}}
	if r.abilities, err = s.abilities(); err != nil {
		return nil, focus{}, err
	}
	if err := r.findSpace(needed); err != nil {
		return nil, focus{}, err
	}
	job.JournalOf(ctx).Begin("checking")
	f, err := r.reported()
	return r, f, err
}

func (s *Settings) reportsInitialStates() bool {
	return len(s.States) == 0 && !s.AllStates && s.Initial == nil
}

func (c *Checker) warnOnce(message string) {
	if c.settings.Warn != nil && !c.warned[message] {
		c.warned[message] = true
		c.settings.Warn(message)
	}
}

// stopped reports whether the run's context has ended.
func (r *run) stopped() bool { return r.job.Context.Err() != nil }

// unstoppable returns the run's job without its deadline.
func (r *run) unstoppable() *job.Job {
	j := *r.job
	j.Context = context.WithoutCancel(j.Context)
	return &j
}

func (c *Checker) check(ctx context.Context, root *node, coming map[string][]query.Window) ([]Result, error) {
	r, f, err := c.start(ctx, root.needs())
	if err != nil {
		return nil, err
	}
	r.coming = coming
	r.warnOfTraps(root, f)
	filter, isFilter := root.source.(*logic.Filter)
	if isFilter && prints(filter) {
		states, err := r.satisfying(root.args[1])
		if err != nil {
			return nil, err
		}
		root, f = root.args[0], focus{states: states.possible.Members()}
	}
	found, err := r.refine(func(epsilon float64) ([]values, error) {
		v, err := r.evaluate(root, f, epsilon)
		if err != nil && v.width() == 0 {
			return nil, err
		}
		return []values{f.summarize(v)}, err
	})
	if found == nil {
		return nil, err
	}
	if err == nil {
		found[0], err = r.withComplements(root.operator, found[0], f)
	}
	results, fault := r.results(found[0], f)
	if err != nil {
		return results, err
	}
	return results, fault
}
