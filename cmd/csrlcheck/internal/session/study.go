package session

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/study"
)

// A Request is a question that takes many checks of one formula: a Search or a Sensitivity.
type Request interface {
	AddFlags(flags *pflag.FlagSet)
	// read checks the flags, and says what the answers will look like.
	read() (shape, error)
	// answer fills in copies of a record. They may come beside an error.
	answer(ctx context.Context, o *Output, s *study.Study, base report.Record) ([]report.Record, error)
}

// A shape is what a request's flags come to.
type shape struct {
	// key is the one key of its records.
	key string
	// varied lists the constants that it will vary, and sought has a value for the one that it looks for.
	varied []string
	sought sweep.Point
	// drawsSweep says that a figure needs a sweep.
	drawsSweep bool
}

// Study answers a request for each point of the sweep and each property.
func (o *Output) Study(ctx context.Context, s *Session, properties []property.Property, request Request) error {
	shape, err := request.read()
	if err != nil {
		return err
	}
	defer func(all sweep.Sweep) { s.Constants = all }(s.Constants)
	s.Constants = slices.DeleteFunc(slices.Clone(s.Constants), func(a sweep.Axis) bool {
		return shape.sought.Find(a.Name) != nil
	})
	if o.Plot != "" && shape.drawsSweep && s.Constants.Len() < 2 {
		return errors.New("--plot needs a sweep of another constant, such as --const T=0:10:100")
	}
	current, text := &study.Study{Source: s.source}, &report.Studies{Out: o.Out, Epsilon: s.Epsilon}
	one := func(p property.Property, point sweep.Point) ([]report.Record, error) {
		began := time.Now()
		if err := s.setUp(ctx, current, p, point.With(shape.sought), shape.varied); err != nil {
			return nil, err
		}
		base := report.Record{
			Name:      p.Name,
			Formula:   p.Text,
			Noun:      Noun(p.Value),
			Constants: point,
			Origin:    s.Loaded().Origin,
		}
		records, err := request.answer(ctx, o, current, base)
		for i := range records {
			records[i].Seconds = time.Since(began).Seconds() / float64(len(records))
		}
		return records, err
	}
	said := map[string]bool{}
	return o.eachPoint(ctx, s, []string{shape.key}, text.Write, func(point sweep.Point) (all []report.Record, _ error) {
		for _, p := range properties {
			records, err := one(p, point)
			all = append(all, records...)
			if err != nil && (ctx.Err() != nil || len(properties) == 1 && s.Constants.Len() == 1) {
				return all, err
			}
			if err != nil && !said[err.Error()] {
				said[err.Error()] = true
				o.Fail(ctx, err)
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
