// Package load reads models: the PRISM language, JANI, UMB, Storm's DRN, and
// the explicit formats of MRMC, PRISM and Storm. docs/formats.md describes them.
package load

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/model/umb"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/models/load/internal/explicit"
	"github.com/csrlcheck/csrlcheck/models/load/internal/jani"
	"github.com/csrlcheck/csrlcheck/models/load/internal/prism"
)

// Options adjust loading. The zero value works.
type Options struct {
	// Constants set or override those of a PRISM-language or JANI model. Each value is
	// a bool, an int or a float64.
	Constants map[string]any
	// Labels, RewardRates and Impulses name files to read instead of those
	// beside an explicit model.
	Labels, RewardRates, Impulses string
	// Lazy leaves the state space of a PRISM-language or JANI model to be built
	// when a check needs it. Simulation can do without.
	Lazy bool
	// Threads and MaxMemory, in bytes, default to most of the machine.
	Threads   int
	MaxMemory int64
	// Progress is told the fraction of a task that is done, or a negative
	// number if that is unknown. It may be called often, and concurrently.
	Progress func(task string, fraction float64)
	// Warn is told about input that is valid but suspect.
	Warn func(message string)
	// Log is told which files were read, and what was built.
	Log func(message string)
}

// File reads and builds the model at path, which may be anything that Open takes.
func File(ctx context.Context, path string, options Options) (*models.Model, error) {
	source, err := OpenWith(path, options)
	if err != nil {
		return nil, err
	}
	return source.Build(ctx, options)
}

// A Source can be built many times, with different constants.
type Source struct {
	name string
	path string // "" if the model came from no file
	// One of these three is set.
	program *program.Program
	jani    *jani.Model
	list    *list
	// warned keeps a sweep from repeating the warnings about the program's text.
	warned atomic.Bool
}

// A list is a model that lists its transitions. It is read when it is built.
type list struct {
	// pipe is nil for a file that can be opened again. A pipe is read once, and the outcome kept.
	pipe  *textio.Stream
	once  sync.Once
	model *mrm.Model
	err   error
}

// Constants lists the constants that the source declares.
func (s *Source) Constants() []string {
	var declared []program.Constant
	switch {
	case s.program != nil:
		declared = s.program.Constants
	case s.jani != nil:
		declared = s.jani.Constants
	}
	var names []string
	for _, c := range declared {
		names = append(names, c.Name)
	}
	return names
}

// whole has the extensions of explicit files that need no companions.
var whole = []string{".umb", ".drn"}

// Files lists the files that Build may read with these options: the model's
// own, and its companions. It builds nothing.
func (s *Source) Files(options Options) []string {
	names := []string{s.path, options.Labels, options.RewardRates, options.Impulses}
	if _, extension := mrm.SplitName(s.path); s.list != nil && s.path != "" && !slices.Contains(whole, extension) {
		names = append(names, explicit.Beside(s.path)...)
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// A Property is a question that comes with a model.
type Property struct {
	Name string
	// Formula is nil if the property cannot be checked, and then Err says why.
	Formula logic.Expr
	Err     error
}

// Properties lists the model's own properties. Only a JANI model has any.
func (s *Source) Properties() []Property {
	if s.jani == nil {
		return nil
	}
	properties := make([]Property, len(s.jani.Properties))
	for i, p := range s.jani.Properties {
		properties[i] = Property(p)
	}
	return properties
}

// Build makes the model.
func (s *Source) Build(ctx context.Context, options Options) (*models.Model, error) {
	for name := range options.Constants {
		if !slices.Contains(s.Constants(), name) {
			return nil, fmt.Errorf("%s has no constant %s%s", s.name, name, suggest.Hint(name, s.Constants()))
		}
	}
	j := &job.Job{
		Context: ctx, Threads: options.Threads, MaxMemory: options.MaxMemory,
		Progress: options.Progress, Log: options.Log, Warn: options.Warn,
	}
	if s.path != "" {
		j.Logf("read %s", s.path)
	}
	build := s.compile
	if s.list != nil {
		build = s.read
	}
	m, err := build(j, options)
	if err != nil {
		return nil, err
	}
	return (*models.Model)(mrm.Wrap(m)), nil
}

func (s *Source) read(j *job.Job, options Options) (*mrm.Model, error) {
	if l := s.list; l.pipe != nil {
		l.once.Do(func() { l.model, l.err = s.readStream(j, l.pipe, options) })
		return l.model, l.err
	}
	stream, err := textio.OpenStream(s.path)
	if err != nil {
		return nil, err
	}
	return s.readStream(j, stream, options)
}

func (s *Source) readStream(j *job.Job, stream *textio.Stream, options Options) (*mrm.Model, error) {
	defer stream.Close()
	if umb.Is(stream) {
		if err := s.refuseCompanions(options); err != nil {
			return nil, err
		}
		return umb.Read(j, stream)
	}
	stream.Unwrap()
	named := explicit.Companions{Labels: options.Labels, StateRewards: options.RewardRates, Impulses: options.Impulses}
	return explicit.Read(j, stream.Lines(), named, s.path != "")
}

func (s *Source) refuseCompanions(options Options) error {
	if options.Labels+options.RewardRates+options.Impulses != "" {
		return fmt.Errorf("%s has its own labels and rewards, so it takes no separate files for them", s.name)
	}
	return nil
}

func (s *Source) compile(j *job.Job, options Options) (m *mrm.Model, err error) {
	if err := s.refuseCompanions(options); err != nil {
		return nil, err
	}
	if s.jani != nil {
		m, err = s.jani.Compile(options.Constants)
	} else {
		if j.Warn != nil && !s.warned.Swap(true) {
			for _, warning := range prism.Warnings(s.program) {
				j.Warn(warning)
			}
		}
		m, err = prism.Compile(s.name, s.program, options.Constants)
	}
	if err == nil && !options.Lazy {
		_, err = m.Space(j)
	}
	return m, err
}
