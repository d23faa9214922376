// Package session answers questions about one model file, at each point of a sweep of its constants.
// It is what every front end shares, and knows nothing of flags or terminals: a question is a
// plain struct, its answers go to a Sink, and errors name settings.
package session

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A Session keeps its model until one of that model's constants changes, and its
// checker until the model or an option does.
type Session struct {
	Options
	Limits
	Path string

	source *load.Source
	// model was built with modelConstants.
	model          *models.Model
	modelConstants sweep.Point
	// checker was made from checkerOptions, which came to settings.
	checker        *checker.Checker
	checkerOptions Options
	settings       checker.Settings
}

// Open finds a model, and parses it if it is in the PRISM language.
func Open(path string, options Options, limits Limits) (*Session, error) {
	source, err := load.OpenWith(path, load.Options{MaxMemory: limits.MaxMemory})
	if err != nil {
		return nil, err
	}
	limits.Warn = onceEach(limits.Warn)
	return &Session{Options: options, Limits: limits, Path: path, source: source}, nil
}

// onceEach drops the warnings that were given before, as they would be for each model of a sweep.
func onceEach(warn func(message string)) func(message string) {
	if warn == nil {
		return nil
	}
	var said sync.Map
	return func(message string) {
		if _, again := said.LoadOrStore(message, true); !again {
			warn(message)
		}
	}
}

// Declared lists the model's constants.
func (s *Session) Declared() []string { return s.source.Constants() }

// Properties lists those that come with the model.
func (s *Session) Properties() []property.Property {
	var list []property.Property
	scope := property.NewScope(new(parser.File))
	for _, own := range s.source.Properties() {
		p := property.Property{Definition: parser.Definition{Name: own.Name, Value: own.Formula}, Scope: scope, Err: own.Err}
		if own.Formula != nil {
			p.Pos, p.Text = own.Formula.Position(), own.Formula.String()
		}
		list = append(list, p)
	}
	return list
}

// Choose applies the user's choice to the properties that were given, and to those of the model.
func (s *Session) Choose(given []property.Property) ([]property.Property, error) {
	if len(s.Chosen) == 0 {
		return given, nil
	}
	chosen, err := property.Choose(slices.Concat(given, s.Properties()), s.Chosen)
	if err != nil {
		return nil, fmt.Errorf("Options.Chosen: %w", err)
	}
	return chosen, nil
}

// Inputs lists the files that the session reads.
func (s *Session) Inputs() []string {
	return append(s.source.Files(s.loadOptions()), s.Initial)
}

// Job returns a job with the session's limits.
func (s *Session) Job(ctx context.Context) *job.Job {
	j := s.Limits
	j.Context = ctx
	return &j
}

// Own returns the part of a point that the model depends on.
func (s *Session) Own(point sweep.Point) sweep.Point {
	declared := s.Declared()
	return slices.DeleteFunc(slices.Clone(point), func(b sweep.Binding) bool { return !slices.Contains(declared, b.Name) })
}

// Model returns the model at a point of the sweep. Its space may not be built yet.
func (s *Session) Model(ctx context.Context, point sweep.Point) (*mrm.Model, error) {
	own := s.Own(point)
	if s.model == nil || !slices.Equal(own, s.modelConstants) {
		previous := s.Loaded()
		s.model, s.checker = nil, nil
		options := s.loadOptions()
		options.Constants = own.Map()
		job.JournalOf(ctx).Begin("reading the model")
		model, err := s.source.Build(ctx, options)
		if err != nil {
			return nil, err
		}
		s.model, s.modelConstants = model, own
		s.Loaded().Follow(previous)
	}
	job.JournalOf(ctx).Begin("preparing the model")
	return s.Loaded(), nil
}

// Loaded returns the model that was last used, or nil.
func (s *Session) Loaded() *mrm.Model {
	if s.model == nil {
		return nil
	}
	return mrm.Open((*mrm.Handle)(s.model))
}

// Checker returns the checker for a point of the sweep.
func (s *Session) Checker(ctx context.Context, point sweep.Point) (*checker.Checker, error) {
	m, err := s.Model(ctx, point)
	if err != nil {
		return nil, err
	}
	options := s.Options
	options.Constants = nil // the checker sees them only through the model
	if s.checker != nil && reflect.DeepEqual(options, s.checkerOptions) {
		return s.checker, nil
	}
	settings, err := s.checkerSettings()
	if err != nil {
		return nil, err
	}
	if s.Reward != "" {
		if _, err := m.FindReward(s.Reward); err != nil {
			return nil, err
		}
	}
	for _, state := range s.States {
		settings.States = append(settings.States, state-m.Origin)
	}
	if s.Initial != "" {
		if settings.Initial, err = s.weights(ctx, m); err != nil {
			return nil, err
		}
	}
	s.checker, s.checkerOptions, s.settings = checker.New(s.model, settings), options, settings
	return s.checker, nil
}

// coarseChecker returns a quiet checker of the current model that allows at least some error,
// for numbers that only guide a choice of points.
func (s *Session) coarseChecker(epsilon float64) *checker.Checker {
	settings := s.settings
	settings.Epsilon, settings.Warn = max(settings.Epsilon, epsilon), nil
	return checker.New(s.model, settings)
}

// CheckConstants refuses a constant that neither the model nor the names given know.
func (s *Session) CheckConstants(used []string) error {
	known := slices.Concat(s.Declared(), used)
	for _, axis := range s.Constants {
		if !slices.Contains(known, axis.Name) {
			return fmt.Errorf("Options.Constants %s: neither the model nor a formula has a constant of that name%s", axis.Name, suggest.Hint(axis.Name, known))
		}
	}
	return nil
}
