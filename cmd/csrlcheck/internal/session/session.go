// Package session joins a model file, its constants and the user's options, for
// the command line, the REPL and the suites alike.
package session

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

// Engines lists the values of Options.Engine.
var Engines = strings.Fields("auto bernstein contour rays ticks fourier paths discretization transform simulation")

// Options are what a user can set. The zero value works.
type Options struct {
	Engine, Explore                      string
	Epsilon, Step, Threshold, Confidence float64
	Relative                             float64
	Seed                                 uint64
	Reward                               string
	Constants                            sweep.Sweep
	Shard                                sweep.Shard
	// Chosen names the properties to check, of those in files or in the model. Empty means all of the files'.
	Chosen []string
	// States count as the model's file does. Initial is "uniform", "init" or a file.
	States    []int
	AllStates bool
	Initial   string
	NoLumping bool
	// Labels, RewardRates and Impulses name the companions of an explicit model.
	Labels, RewardRates, Impulses string
}

// Limits are the threads, memory and hooks of all work: a job that has no context yet.
type Limits = job.Job

// Numeric returns the engine that the options name, or nil for simulation.
func (o *Options) Numeric() (numeric.Engine, error) {
	switch name := o.Engine; {
	case name == "" || name == "auto":
		return numeric.Auto{}, nil
	case name == "discretization":
		return numeric.Discretization{Step: o.Step}, nil
	case name == "paths":
		return numeric.Paths{Threshold: o.Threshold}, nil
	case name == "simulation":
		return nil, nil
	}
	for _, engine := range []numeric.Engine{
		numeric.Bernstein{}, numeric.Contour{}, numeric.Rays{}, numeric.Ticks{}, numeric.Fourier{}, numeric.Transform{},
	} {
		if engine.Name() == o.Engine {
			return engine, nil
		}
	}
	return nil, fmt.Errorf("unknown engine %s%s; there are: %s", o.Engine, suggest.Hint(o.Engine, Engines), strings.Join(Engines, ", "))
}

// A Session keeps its model until one of that model's constants changes, and its
// checker until the model or an option does.
type Session struct {
	Options
	Limits
	Path string

	source   *load.Source
	model    *models.Model
	built    sweep.Point
	checker  *checker.Checker
	checks   Options
	settings checker.Settings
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
		return nil, fmt.Errorf("--prop: %w", err)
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

// points yields the shard's points of the sweep, and counts them in the journal.
func (s *Session) points(ctx context.Context) iter.Seq[sweep.Point] {
	return func(yield func(sweep.Point) bool) {
		from, to := s.Shard.Span(s.Constants.Len())
		for i := from; i < to; i++ {
			job.JournalOf(ctx).Count(i-from, to-from, "points of the sweep")
			if !yield(s.Constants.Point(i)) {
				return
			}
		}
	}
}

// Own returns the part of a point that the model depends on.
func (s *Session) Own(point sweep.Point) sweep.Point {
	declared := s.Declared()
	return slices.DeleteFunc(slices.Clone(point), func(b sweep.Binding) bool { return !slices.Contains(declared, b.Name) })
}

func (s *Session) loadOptions() load.Options {
	return load.Options{
		Lazy: true, Labels: s.Labels, RewardRates: s.RewardRates, Impulses: s.Impulses,
		Threads: s.Threads, MaxMemory: s.MaxMemory, Progress: s.Progress, Log: s.Log, Warn: s.Warn,
	}
}

// Model returns the model at a point of the sweep. Its space may not be built yet.
func (s *Session) Model(ctx context.Context, point sweep.Point) (*mrm.Model, error) {
	own := s.Own(point)
	if s.model == nil || !slices.Equal(own, s.built) {
		previous := s.Loaded()
		s.model, s.checker = nil, nil
		options := s.loadOptions()
		options.Constants = own.Map()
		job.JournalOf(ctx).Begin("reading the model")
		model, err := s.source.Build(ctx, options)
		if err != nil {
			return nil, err
		}
		s.model, s.built = model, own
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

// Single returns the model and its space, for commands that take no sweep.
func (s *Session) Single(ctx context.Context) (*mrm.Model, *mrm.Space, error) {
	if slices.ContainsFunc(s.Constants, func(a sweep.Axis) bool { return len(a.Values) > 1 && slices.Contains(s.Declared(), a.Name) }) {
		return nil, nil, errors.New("this needs one model, so give each of its constants one value, not a range")
	}
	m, err := s.Model(ctx, s.Constants.Point(0))
	if err != nil {
		return nil, nil, err
	}
	space, err := m.Space(s.Job(ctx))
	return m, space, err
}

// Checker returns the checker for a point of the sweep.
func (s *Session) Checker(ctx context.Context, point sweep.Point) (*checker.Checker, error) {
	m, err := s.Model(ctx, point)
	if err != nil {
		return nil, err
	}
	options := s.Options
	options.Constants = nil
	if s.checker != nil && reflect.DeepEqual(options, s.checks) {
		return s.checker, nil
	}
	settings := checker.Settings{
		Simulate: s.Engine == "simulation", Seed: s.Seed, Confidence: s.Confidence, Epsilon: s.Epsilon, Reward: s.Reward,
		Relative: s.Relative, Explore: checker.Exploration(s.Explore),
		AllStates: s.AllStates, NoLumping: s.NoLumping, Threads: s.Threads, MaxMemory: s.MaxMemory, Progress: s.Progress, Log: s.Log, Warn: s.Warn,
	}
	if settings.Engine, err = s.Numeric(); err != nil {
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
	s.checker, s.checks, s.settings = checker.New(s.model, settings), options, settings
	return s.checker, nil
}

// CheckConstants refuses a constant that neither the model nor the names given know.
func (s *Session) CheckConstants(used []string) error {
	known := slices.Concat(s.Declared(), used)
	for _, axis := range s.Constants {
		if !slices.Contains(known, axis.Name) {
			return fmt.Errorf("--const %s: neither the model nor a formula has a constant of that name%s", axis.Name, suggest.Hint(axis.Name, known))
		}
	}
	return nil
}
