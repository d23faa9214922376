package session

import (
	"context"
	"fmt"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/study"
)

// A Goal is what a search looks for. Its text is the key of the search's records.
type Goal string

// The goals.
const (
	Boundary Goal = "for" // where the verdict of a formula changes
	Minimum  Goal = "minimize"
	Maximum  Goal = "maximize"
)

// A Search asks for the value of a constant, within a range.
type Search struct {
	Goal Goal
	study.Range
}

// Search writes the value found for each property, at each point of the sweep of the other constants.
func (s *Session) Search(ctx context.Context, properties []property.Property, q Search, sink Sink) error {
	sought := sweep.Point{report.Field(q.Constant, q.To)}
	ask := func(st *study.Study, r report.Record) ([]report.Record, error) {
		r.Keys = sweep.Point{report.Field(string(q.Goal), q.Constant)}
		if q.Goal == Boundary {
			return q.boundary(ctx, st, r)
		}
		return q.optimum(ctx, st, r)
	}
	return s.runStudy(ctx, properties, []string{q.Constant}, sought, sink, ask)
}

func (q Search) optimum(ctx context.Context, st *study.Study, r report.Record) ([]report.Record, error) {
	optimize := st.Minimize
	if q.Goal == Maximum {
		optimize = st.Maximize
	}
	best, err := optimize(ctx, q.Range)
	if !best.HasValue {
		return nil, err
	}
	r.Constants = r.Constants.With(sweep.Point{report.Field(q.Constant, best.At)})
	r.Results = []checker.Result{best.Result}
	return []report.Record{r}, err
}

func (q Search) boundary(ctx context.Context, st *study.Study, r report.Record) ([]report.Record, error) {
	b, err := st.Solve(ctx, q.Range)
	if b.Below == "" {
		return nil, err
	}
	var holds any // the side of the boundary on which the formula is true, or nil without a boundary
	switch {
	case b.HasValue && b.Below == checker.True:
		holds = "below"
	case b.HasValue:
		holds = "above"
	case b.Below == b.Above && b.Below != checker.Unknown:
		b.Verdict = b.Below
		r.Remark = fmt.Sprintf("%s at both ends of the range, %s=%s and %[2]s=%[4]s",
			b.Below, q.Constant, sweep.Spell(q.From), sweep.Spell(q.To))
		r.Outcome = report.Failed
	default:
		b.Verdict = checker.Unknown
		r.Remark = fmt.Sprintf("%s at %s=%s and %s at %[2]s=%[5]s; the ends of the range need sure verdicts",
			b.Below, q.Constant, sweep.Spell(q.From), b.Above, sweep.Spell(q.To))
	}
	r.Noun, r.Results, r.More = q.Constant, []checker.Result{b.Result}, sweep.Point{report.Field("holds", holds)}
	return []report.Record{r}, err
}
