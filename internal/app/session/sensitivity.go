package session

import (
	"context"
	"math"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/study"
)

// Sensitivity writes the elasticity of each query to some constants, or to every real one if none is named.
func (s *Session) Sensitivity(ctx context.Context, properties []property.Property, of []string, sink Sink) error {
	return s.runStudy(ctx, properties, of, nil, sink, func(st *study.Study, r report.Record) ([]report.Record, error) {
		effects, err := st.Sensitivity(ctx, of...)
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
	})
}
