package session

import (
	"fmt"
	"strings"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// Engines lists the values of Options.Engine.
var Engines = strings.Fields("auto bernstein contour rays ticks fourier paths discretization transform simulation")

// Options are what a user can set. The zero value works.
type Options struct {
	// Engine is one of Engines. Step belongs to discretization, and Threshold to paths.
	Engine          string
	Step, Threshold float64
	// These are the checker's settings of the same names.
	Epsilon, Relative, Confidence float64
	Seed                          uint64
	Explore, Reward               string
	NoLumping                     bool
	// Constants are those of the model and of the formulas. Shard is the share of their points to run.
	Constants sweep.Sweep
	Shard     sweep.Shard
	// Chosen names the properties to check, of those in files or in the model. Empty means all of the files'.
	Chosen []string
	// States count as the model's file does. Initial is "uniform", "init" or a file.
	States    []int
	AllStates bool
	Initial   string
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
		numeric.Bernstein{}, numeric.Contour{}, numeric.Rays{}, numeric.Ticks{}, numeric.Circle{}, numeric.Fourier{}, numeric.Vaaler{}, numeric.Transform{},
	} {
		if engine.Name() == o.Engine {
			return engine, nil
		}
	}
	return nil, fmt.Errorf("unknown engine %s%s; there are: %s", o.Engine, suggest.Hint(o.Engine, Engines), strings.Join(Engines, ", "))
}

func (s *Session) loadOptions() load.Options {
	return load.Options{
		Lazy: true, Labels: s.Labels, RewardRates: s.RewardRates, Impulses: s.Impulses,
		Threads: s.Threads, MaxMemory: s.MaxMemory, Progress: s.Progress, Log: s.Log, Warn: s.Warn,
	}
}

// checkerSettings translates the options that do not depend on the model.
func (s *Session) checkerSettings() (checker.Settings, error) {
	engine, err := s.Numeric()
	return checker.Settings{
		Engine: engine, Simulate: s.Engine == "simulation", Seed: s.Seed, Confidence: s.Confidence,
		Epsilon: s.Epsilon, Relative: s.Relative, Reward: s.Reward, Explore: checker.Exploration(s.Explore),
		AllStates: s.AllStates, NoLumping: s.NoLumping,
		Threads: s.Threads, MaxMemory: s.MaxMemory, Progress: s.Progress, Log: s.Log, Warn: s.Warn,
	}, err
}
