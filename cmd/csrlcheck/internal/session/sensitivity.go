package session

import (
	"context"
	"math"
	"strings"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/study"
)

// A Sensitivity is a request for the effects of constants.
type Sensitivity struct{ of []string }

// AddFlags declares the request's own flags.
func (q *Sensitivity) AddFlags(flags *pflag.FlagSet) {
	flags.StringSliceVar(&q.of, "of", nil, "the `constants` to vary (default: every real one)")
}

func (q *Sensitivity) read() (shape, error) {
	for i, name := range q.of {
		q.of[i] = strings.TrimSpace(name)
	}
	return shape{key: "of", varied: q.of}, nil
}

func (q *Sensitivity) answer(ctx context.Context, _ *Output, s *study.Study, r report.Record) ([]report.Record, error) {
	effects, err := s.Sensitivity(ctx, q.of...)
	var records []report.Record
	for _, e := range effects {
		var derivative any
		if !math.IsNaN(e.Derivative) {
			derivative = e.Derivative
		}
		r.Noun, r.Keys = "elasticity", sweep.Point{report.Field("of", e.Constant)}
		r.Results = []checker.Result{e.Result}
		r.More = sweep.Point{report.Field("derivative", derivative), report.Field("around", e.At)}
		records = append(records, r)
	}
	return records, err
}
