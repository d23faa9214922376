package session

import (
	"context"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/study"
)

// A studyQuestion takes many checks of one formula. It fills in copies of a heading, which may come beside an error.
type studyQuestion func(st *study.Study, heading report.Record) ([]report.Record, error)

// runStudy asks a question of each property at each point of the sweep. Varied lists the constants that
// it will vary. Sought has a provisional value for the one that it looks for, which is then not swept.
func (s *Session) runStudy(
	ctx context.Context, properties []property.Property, varied []string, sought sweep.Point, sink Sink, ask studyQuestion,
) error {
	defer func(all sweep.Sweep) { s.Constants = all }(s.Constants)
	for _, constant := range sought {
		s.Constants = s.Constants.Without(constant.Name)
	}
	st := &study.Study{Source: s.source}
	one := func(p property.Property, point sweep.Point) ([]report.Record, error) {
		began := time.Now()
		if err := s.setUp(ctx, st, p, point.With(sought), varied); err != nil {
			return nil, err
		}
		records, err := ask(st, s.heading(p, point))
		return shareTime(records, began), err
	}
	alone := len(properties) == 1 && s.Constants.Len() == 1
	return s.eachPoint(ctx, sink, func(point sweep.Point) (all []report.Record, _ error) {
		for _, p := range properties {
			records, err := one(p, point)
			all = append(all, records...)
			if err != nil && (ctx.Err() != nil || alone) {
				return all, err
			} else if err != nil {
				sink.Fail(err)
			}
		}
		return all, nil
	})
}

// setUp points a study at a property and at some constants.
func (s *Session) setUp(
	ctx context.Context, st *study.Study, p property.Property, point sweep.Point, varied []string,
) error {
	_, err := s.Checker(ctx, point)
	if err != nil {
		return err
	}
	st.Options, st.Settings = s.loadOptions(), s.settings
	st.Formula, st.Options.Constants, err = p.Expand(s.Loaded(), point, varied)
	return err
}
