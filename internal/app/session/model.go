package session

import (
	"context"
	"errors"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/app/export"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// This file has what is asked of the model itself, without a checker.

// Summarize describes the model at each point of the sweep.
func (s *Session) Summarize(ctx context.Context, write func(*report.Summary) error) error {
	for point := range s.points(ctx) {
		m, err := s.Model(ctx, point)
		if err != nil {
			return err
		}
		summary, err := report.Summarize(s.Job(ctx), m, s.Own(point))
		if err != nil {
			return err
		}
		if err := write(summary); err != nil {
			return err
		}
	}
	return nil
}

// Export writes the model in the format of the path's extension, and returns the names of the files.
// The flavour is empty, or one of export.Flavours.
func (s *Session) Export(ctx context.Context, path, flavour string) ([]string, error) {
	options := export.Options{Flavour: flavour, Only: s.Reward, Inputs: s.Inputs()}
	if err := export.Check(path, options); err != nil {
		return nil, err
	}
	variesModel := func(a sweep.Axis) bool { return len(a.Values) > 1 && slices.Contains(s.Declared(), a.Name) }
	if slices.ContainsFunc(s.Constants, variesModel) {
		return nil, errors.New("this needs one model, so give each of its constants one value, not a range")
	}
	m, err := s.Model(ctx, s.Constants.Point(0))
	if err != nil {
		return nil, err
	}
	if _, err := m.Space(s.Job(ctx)); err != nil {
		return nil, err
	}
	return export.Write(s.Job(ctx), m, path, options)
}
