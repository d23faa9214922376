// Package suite runs regression suites: property files with RESULT comments.
package suite

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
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

	want expectation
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

// Run runs one suite. A property that fails does not stop the others.
func Run(ctx context.Context, path string, options session.Options, limits session.Limits) (r Report) {
	r.Path = path
	file, text, err := session.ReadProperties(path)
	if err != nil {
		return Report{path, nil, err}
	}
	wants, named, err := expectations(path, text, file)
	if err != nil {
		return Report{path, nil, err}
	}
	model, err := modelOf(path, named)
	if err != nil {
		return Report{path, nil, err}
	}
	s, err := session.Open(model, options, limits)
	if err != nil {
		return Report{path, nil, fmt.Errorf("%s: %w", path, err)}
	}
	properties := session.Properties(file)
	type task struct {
		Case
		property session.Property
		// model orders the tasks so that each model is built once.
		model int
	}
	var tasks []task
	var models []string
	for i, p := range properties {
		for _, c := range cases(wants[i], options.Constants) {
			key := s.Own(c.Constants).String()
			if !slices.Contains(models, key) {
				models = append(models, key)
			}
			c.File, c.Line, c.Name, c.Formula = path, p.Pos.Line, p.Name, p.Text
			tasks = append(tasks, task{c, p, slices.Index(models, key)})
		}
	}
	slices.SortStableFunc(tasks, func(a, b task) int { return a.model - b.model })
	for _, t := range tasks {
		began := time.Now()
		r.Err = t.run(ctx, s, t.property)
		t.Seconds = time.Since(began).Seconds()
		if t.Outcome != "" {
			r.Cases = append(r.Cases, t.Case)
		}
		if r.Err != nil {
			break
		}
	}
	slices.SortStableFunc(r.Cases, func(a, b Case) int { return a.Line - b.Line })
	return r
}

// cases pairs each point of the sweep with the expectations that agree with it.
// One without constants serves where no other does.
func cases(wants []expectation, constants sweep.Sweep) (list []Case) {
	for _, point := range constants.Points() {
		before := len(list)
		for _, want := range wants {
			merged, agrees := slices.Clone(point), len(want.constants) > 0
			for _, b := range want.constants {
				if given := point.Find(b.Name); given == nil {
					merged = append(merged, b)
				} else {
					agrees = agrees && given == b.Value
				}
			}
			if agrees {
				list = append(list, Case{want: want, Record: report.Record{Constants: merged}})
			}
		}
		covered := len(list) > before
		for _, want := range wants {
			if len(want.constants) == 0 && (!covered || len(point) == 0) {
				list = append(list, Case{want: want, Record: report.Record{Constants: point}})
			}
		}
		if len(list) == before {
			list = append(list, Case{Record: report.Record{Constants: point}})
		}
	}
	return list
}

// run returns an error only if the suite cannot go on.
func (c *Case) run(ctx context.Context, s *session.Session, p session.Property) error {
	c.Expected = c.want.text
	words, wantsError := c.want.wantsError()
	m, err := s.Model(ctx, c.Constants)
	if err != nil && !wantsError {
		return err
	}
	if err == nil {
		err = c.check(ctx, s, p)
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
		return nil
	case c.want.open():
		c.Outcome = Unchecked
		return nil
	}
	t, err := c.want.target(p.File, m, c.Constants)
	if err != nil {
		return fmt.Errorf("%s:%d: cannot read the RESULT %q: %w", c.File, c.want.line, c.want.text, err)
	}
	defer func(epsilon float64) { s.Epsilon = epsilon }(s.Epsilon)
	for finer := t.tolerance / max(1, math.Abs(t.value)) / 4; ; finer /= 30 {
		c.Outcome = Passed
		floor := 1e-15
		for _, x := range c.Results {
			if outcome := t.judge(x); outcome == Failed || c.Outcome == Passed {
				c.Outcome = outcome
			}
			floor = max(floor, map[numeric.Bound]float64{numeric.Estimated: 1e-7, numeric.Statistical: 2e-4}[x.Bound])
		}
		if c.Outcome != Undecided || t.verdict != "" || s.Epsilon == floor || finer < floor && floor > 1e-5 {
			return nil
		}
		if s.Epsilon = min(max(finer, floor), 0.1); c.check(ctx, s, p) != nil {
			return context.Cause(ctx)
		}
	}
}

func (c *Case) check(ctx context.Context, s *session.Session, p session.Property) error {
	engine, err := s.Checker(ctx, c.Constants)
	if err != nil {
		return err
	}
	formula, err := session.Bind(p.Value, p.File, s.Loaded(), c.Constants)
	if err != nil {
		return err
	}
	results, err := engine.Check(ctx, formula) // stopped work may still have results
	if len(results) == 0 {
		return err
	}
	c.Results, c.Origin, c.recorded = results, s.Loaded().Origin, ""
	var actual, recorded []string
	for _, x := range results {
		actual = append(actual, describe(x))
		recorded = append(recorded, record(x))
	}
	if recorded = slices.Compact(recorded); len(recorded) == 1 {
		c.recorded = recorded[0]
	}
	actual = slices.Compact(actual)
	c.Actual = strings.Join(actual[:min(len(actual), 5)], "; ")
	return err
}

func describe(x checker.Result) string {
	if !x.HasValue {
		return string(x.Verdict)
	}
	return strings.TrimSpace(fmt.Sprintf("%s %s (%s)", x.Verdict, report.Number(report.Interval(x), 1e-8), report.Method(x)))
}
