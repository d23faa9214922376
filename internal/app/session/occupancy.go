package session

import (
	"context"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// Occupancy writes the transient distribution at some times, where infinity stands for the steady state.
// It is over the states or, if by names a variable, formula or label, over the values of that.
func (s *Session) Occupancy(ctx context.Context, times []float64, by string, sink Sink) error {
	return s.eachPoint(ctx, sink, func(point sweep.Point) (records []report.Record, err error) {
		c, err := s.Checker(ctx, point)
		if err != nil {
			return nil, err
		}
		began := time.Now()
		table, err := c.Occupancy(ctx, times, by)
		for k, results := range table {
			records = append(records, report.Record{
				Noun: "probability", Constants: point, Keys: sweep.Point{report.Field("time", times[k])},
				Results: results, Origin: s.Loaded().Origin,
			})
		}
		return shareTime(records, began), err
	})
}
