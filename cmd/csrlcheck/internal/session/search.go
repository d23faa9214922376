package session

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/study"
)

// A Search is a request for the value of a constant.
type Search struct {
	boundary, least, greatest string
	// flag is the one that was given, and span its value.
	flag string
	span study.Range
}

// AddFlags declares the search's own flags.
func (q *Search) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&q.boundary, "for", "", "find where the verdict changes in a `range`, as in rate=1e-6:10")
	flags.StringVar(&q.least, "minimize", "", "find where the query is least in a `range`")
	flags.StringVar(&q.greatest, "maximize", "", "find where the query is greatest in a `range`")
}

func (q *Search) read() (shape, error) {
	given := map[string]string{"for": q.boundary, "minimize": q.least, "maximize": q.greatest}
	maps.DeleteFunc(given, func(_, text string) bool { return text == "" })
	if len(given) != 1 {
		return shape{}, errors.New("give one of --for, --minimize and --maximize, as in --for rate=1e-6:10")
	}
	for flag, text := range given {
		span, err := parseRange(text)
		if err != nil {
			return shape{}, fmt.Errorf("--%s: %w", flag, err)
		}
		q.flag, q.span = flag, span
	}
	sought := sweep.Point{report.Field(q.span.Constant, q.span.To)}
	return shape{key: q.flag, varied: []string{q.span.Constant}, sought: sought, drawsSweep: true}, nil
}

func parseRange(text string) (r study.Range, err error) {
	name, ends, _ := strings.Cut(text, "=")
	from, to, isRange := strings.Cut(ends, ":")
	r.Constant = strings.TrimSpace(name)
	if !isRange || r.Constant == "" || strings.ContainsAny(to, ":,") {
		return r, fmt.Errorf("%q is not NAME=FROM:TO, for one constant and without a step", text)
	}
	if r.From, err = sweep.Number(from); err != nil {
		return r, err
	}
	r.To, err = sweep.Number(to)
	return r, err
}

func (q *Search) answer(ctx context.Context, o *Output, s *study.Study, r report.Record) ([]report.Record, error) {
	r.Keys = sweep.Point{report.Field(q.flag, q.span.Constant)}
	if q.flag == "for" {
		return q.solve(ctx, o, s, r)
	}
	optimize := s.Minimize
	if q.flag == "maximize" {
		optimize = s.Maximize
	}
	best, err := optimize(ctx, q.span)
	if !best.HasValue {
		return nil, err
	}
	r.Constants = r.Constants.With(sweep.Point{report.Field(q.span.Constant, best.At)})
	r.Results = []checker.Result{best.Result}
	return []report.Record{r}, err
}

func (q *Search) solve(ctx context.Context, o *Output, s *study.Study, r report.Record) ([]report.Record, error) {
	b, err := s.Solve(ctx, q.span)
	if b.Below == "" {
		return nil, err
	}
	var holds any
	switch {
	case b.HasValue && b.Below == checker.True:
		holds = "below"
	case b.HasValue:
		holds = "above"
	case b.Below == b.Above && b.Below != checker.Unknown:
		b.Verdict = b.Below
		r.Remark = fmt.Sprintf("%s at both ends of the range, %s=%s and %[2]s=%[4]s",
			b.Below, q.span.Constant, sweep.Spell(q.span.From), sweep.Spell(q.span.To))
		o.Note(report.Failed)
	default:
		b.Verdict = checker.Unknown
		r.Remark = fmt.Sprintf("%s at %s=%s and %s at %[2]s=%[5]s; the ends of the range need sure verdicts",
			b.Below, q.span.Constant, sweep.Spell(q.span.From), b.Above, sweep.Spell(q.span.To))
	}
	if r.Remark != "" && (o.JSON || o.CSV) {
		fmt.Fprintf(o.Err, "csrlcheck: %s%s is %s\n", r.Title(), r.With(), r.Remark)
	}
	r.Noun, r.Results, r.More = q.span.Constant, []checker.Result{b.Result}, sweep.Point{report.Field("holds", holds)}
	return []report.Record{r}, err
}
