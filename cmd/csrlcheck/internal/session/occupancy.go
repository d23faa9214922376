package session

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
)

// An Occupancy is a request for the chances of the states.
type Occupancy struct{ time, by string }

// AddFlags declares the request's own flags.
func (q *Occupancy) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&q.time, "time", "inf", "the `times`, as in 0.5,inf or 0:10:100; inf is the long run")
	flags.StringVar(&q.by, "by", "", "give the chance of each value of this `variable`, formula or label")
}

// Occupancy writes the chances of the states, at each point of the sweep.
func (o *Output) Occupancy(ctx context.Context, s *Session, q *Occupancy) error {
	times, err := numbers("time", cmp.Or(q.time, "inf"))
	if err != nil {
		return err
	}
	text := func(records []report.Record) error { return report.Occupancies(o.Out, records, s.Epsilon) }
	return o.eachPoint(ctx, s, []string{"time"}, text, func(point sweep.Point) (records []report.Record, err error) {
		c, err := s.Checker(ctx, point)
		if err != nil {
			return nil, err
		}
		began := time.Now()
		table, err := c.Occupancy(ctx, times, q.by)
		for k, results := range table {
			records = append(records, report.Record{
				Noun: "probability", Constants: point, Keys: sweep.Point{report.Field("time", times[k])},
				Results: results, Origin: s.Loaded().Origin, Seconds: time.Since(began).Seconds() / float64(len(table)),
			})
		}
		return records, err
	})
}
