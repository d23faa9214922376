// Package suite runs regression suites: property files with RESULT comments.
package suite

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// An Outcome is how a case ended.
type Outcome string

// The outcomes.
const (
	Passed    Outcome = "passed"
	Failed    Outcome = "failed"
	Undecided Outcome = "undecided"
	Unchecked Outcome = "unchecked" // nothing was expected
	Updated   Outcome = "updated"
)

// A Case is one property at one choice of constants.
type Case struct {
	File string
	// Line is that of the property.
	Line int
	report.Record
	Outcome          Outcome
	Expected, Actual string

	property property.Property
	want     expectation
	// model is the same for the cases that share a model.
	model int
	// recorded is the RESULT that would pass, if there is one.
	recorded string
}

// A Report is the outcome of one suite.
type Report struct {
	Path  string
	Cases []Case
	// Err is what kept the suite from running to its end.
	Err error
}

// runSuite runs one suite. A property that fails does not stop the others.
func runSuite(ctx context.Context, path string, options session.Options, limits session.Limits) Report {
	s, cases, err := open(path, options, limits)
	r := Report{Path: path, Err: err}
	for i := 0; i < len(cases) && r.Err == nil; i++ {
		c, began := &cases[i], time.Now()
		job.JournalOf(ctx).Count(i, len(cases), "cases of "+path)
		r.Err = c.run(ctx, s)
		c.Seconds = time.Since(began).Seconds()
		if c.Outcome != "" {
			r.Cases = append(r.Cases, *c)
		}
	}
	slices.SortStableFunc(r.Cases, func(a, b Case) int { return a.Line - b.Line })
	return r
}

// open reads a suite and its model.
func open(path string, options session.Options, limits session.Limits) (*session.Session, []Case, error) {
	properties, text, err := property.Read(&limits, path)
	if err != nil {
		return nil, nil, err
	}
	wants, named, err := expectations(path, text, properties)
	if err != nil {
		return nil, nil, err
	}
	model, err := modelOf(path, named)
	if err != nil {
		return nil, nil, err
	}
	runs, err := runsOf(model, path)
	if err != nil {
		return nil, nil, err
	}
	s, err := session.Open(model, options, limits)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(properties) == 0 {
		s.Warnf("%s has no properties", path)
	}
	cases, err := plan(s, properties, wants, runs)
	return s, cases, err
}

// run returns an error only if the suite cannot go on.
func (c *Case) run(ctx context.Context, s *session.Session) error {
	c.Expected = c.want.text
	words, wantsError := c.want.wantsError()
	m, err := s.Model(ctx, c.Constants)
	if err != nil && !wantsError {
		return err
	}
	if err == nil {
		err = c.check(ctx, s)
	}
	switch {
	case err != nil && ctx.Err() != nil:
		if c.Results != nil {
			c.Outcome = Undecided
		}
		return context.Cause(ctx)
	case err != nil:
		c.Outcome, c.Actual = Failed, "error: "+report.InFlags(err.Error())
		lacks := func(word string) bool {
			return !strings.Contains(strings.ToLower(report.InFlags(err.Error())), strings.TrimSpace(word))
		}
		if wantsError && !slices.ContainsFunc(words, lacks) {
			c.Outcome = Passed
		}
		return nil
	case wantsError:
		c.Outcome = Failed
		c.record(target{})
		return nil
	case c.want.open():
		c.Outcome = Unchecked
		c.record(target{})
		return nil
	}
	t, err := c.want.target(c.property.Scope, m, c.Constants)
	if err != nil {
		return fmt.Errorf("%s:%d: cannot read the RESULT %q: %w", c.File, c.want.line, c.want.text, err)
	}
	return c.compare(ctx, s, t)
}

// finest is the least error that it is worth asking of each kind of bound, and
// refinement the factor by which the error falls from one try to the next.
var finest = map[numeric.Bound]float64{
	"":                  1e-15,
	numeric.Proved:      1e-15,
	numeric.Estimated:   1e-7,
	numeric.Statistical: 2e-4,
}

const refinement = 30

// finestShare is the relative error asked of a value too small for any absolute one.
const finestShare = 1e-8

// compare judges the results, and checks again with less error while they are too coarse for that.
func (c *Case) compare(ctx context.Context, s *session.Session, t target) error {
	defer func(epsilon, relative float64) { s.Epsilon, s.Relative = epsilon, relative }(s.Epsilon, s.Relative)
	for epsilon := t.epsilon(); ; epsilon /= refinement {
		c.Outcome = Passed
		floor := 0.0
		for _, x := range c.Results {
			outcome := t.judge(x)
			if outcome == Failed || c.Outcome == Passed {
				c.Outcome = outcome
			}
			floor = max(floor, finest[x.Bound])
		}
		atFinest := s.Epsilon == floor || epsilon < floor && floor == finest[numeric.Statistical]
		// A wrong result is wanted within the stated tolerance too, since update keeps that.
		coarse := c.Outcome == Undecided || c.Outcome == Failed && slices.ContainsFunc(c.Results, t.exceededBy)
		if !coarse || t.verdict != "" || atFinest {
			c.record(t)
			return nil
		}
		s.Epsilon = min(max(epsilon, floor), 0.1)
		if t.epsilon() < finest[numeric.Proved] && floor == finest[numeric.Proved] {
			s.Relative = finestShare
		}
		if c.check(ctx, s) != nil {
			return context.Cause(ctx)
		}
	}
}

func (c *Case) check(ctx context.Context, s *session.Session) error {
	engine, err := s.Checker(ctx, c.Constants)
	if err != nil {
		return err
	}
	formula, err := c.property.Bind(s.Loaded(), c.Constants)
	if err != nil {
		return err
	}
	results, err := engine.Check(ctx, formula) // stopped work may still have results
	if len(results) == 0 {
		return err
	}
	c.Results, c.Origin = results, s.Loaded().Origin
	var actual []string
	for _, x := range results {
		actual = append(actual, describe(x))
	}
	actual = slices.Compact(actual)
	c.Actual = strings.Join(actual[:min(len(actual), 5)], "; ")
	return err
}

// record notes the RESULT that would pass in the place of a target, if one serves all reported states.
func (c *Case) record(t target) {
	if c.Outcome == Undecided && slices.ContainsFunc(c.Results, t.exceededBy) {
		return // no value would pass
	}
	var recorded []string
	for _, x := range c.Results {
		recorded = append(recorded, t.record(x))
	}
	if len(slices.Compact(recorded)) == 1 {
		c.recorded = recorded[0]
	}
}

func describe(x checker.Result) string {
	if !x.HasValue {
		return string(x.Verdict)
	}
	number := report.Number(report.Interval(x), 1e-8)
	return strings.TrimSpace(fmt.Sprintf("%s %s (%s)", x.Verdict, number, report.Method(x)))
}
