// Package load reads models: the explicit formats of MRMC, PRISM and Storm,
// Storm's DRN, and the PRISM language. docs/formats.md describes them.
package load

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/program"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/models/examples"
	"github.com/csrlcheck/csrlcheck/models/load/internal/explicit"
	"github.com/csrlcheck/csrlcheck/models/load/internal/prism"
	"github.com/csrlcheck/csrlcheck/parser"
)

// Options adjust loading. The zero value works.
type Options struct {
	// Constants set or override those of a PRISM-language model. Each value is
	// a bool, an int or a float64.
	Constants map[string]any
	// Labels, RewardRates and Impulses name files to read instead of those
	// beside an explicit model.
	Labels, RewardRates, Impulses string
	// Lazy leaves the state space of a PRISM-language model to be built when a
	// check needs it. Simulation can do without.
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

// File reads and builds the model at path, which may also be "example:NAME".
func File(ctx context.Context, path string, options Options) (*models.Model, error) {
	source, err := Open(path)
	if err != nil {
		return nil, err
	}
	return source.Build(ctx, options)
}

// A Source can be built many times, with different constants.
type Source struct {
	name    string
	path    string           // "" if the model came from no file
	program *program.Program // nil for an explicit model
}

// Open finds the model at path, which may also be "example:NAME". If it is in
// the PRISM language, Open parses it.
func Open(path string) (*Source, error) {
	if name, ok := strings.CutPrefix(path, "example:"); ok {
		example, err := examples.Find(name)
		if err != nil {
			return nil, err
		}
		return Text(path, example.Model)
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, textio.Plain(path, err)
	}
	if info.IsDir() {
		return nil, fmt.Errorf("%s: this is a folder, not a model file", path)
	}
	switch _, extension := mrm.SplitName(path); extension {
	case ".lab", ".rew", ".rewr", ".rewi", ".srew", ".trew", ".sta", ".props", ".csl", ".csrl":
		return nil, fmt.Errorf("%s: a %s file is no model; name the .tra, .pexp, .drn or .sm file first", path, extension)
	case ".sm", ".prism", ".pm", ".nm", ".gsmp":
	case ".tra", ".pexp", ".drn":
		return &Source{name: path, path: path}, nil
	default:
		if !info.Mode().IsRegular() || !startsLikeProgram(path) {
			return &Source{name: path, path: path}, nil
		}
	}
	text, err := textio.ReadFile(path)
	if err != nil {
		return nil, err
	}
	source, err := Text(path, text)
	if err == nil {
		source.path = path
	}
	return source, err
}

// startsLikeProgram looks for a keyword of the PRISM language in the first two lines with content.
func startsLikeProgram(path string) bool {
	l, err := textio.Open(path)
	if err != nil {
		return false
	}
	defer l.Close()
	for range 2 {
		for _, field := range l.NextFields() {
			if slices.Contains(strings.Fields("const module formula global label rewards stochastic gsmp"), strings.ToLower(string(field))) {
				return true
			}
		}
	}
	return false
}

// Text parses a model in the PRISM language. The name is used in errors.
func Text(name, text string) (*Source, error) {
	p, err := parser.Program(name, text)
	if err != nil {
		return nil, err
	}
	return &Source{name: name, program: p}, nil
}

// Constants lists the constants that the source declares.
func (s *Source) Constants() []string {
	var names []string
	if s.program != nil {
		for _, c := range s.program.Constants {
			names = append(names, c.Name)
		}
	}
	return names
}

// Files lists the files that Build may read with these options: the model's
// own, and its companions. It builds nothing.
func (s *Source) Files(options Options) []string {
	names := []string{s.path, options.Labels, options.RewardRates, options.Impulses}
	if s.program == nil && s.path != "" {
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
func (s *Source) Properties() []Property { return nil }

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
	build := s.read
	if s.program != nil {
		build = s.compile
	}
	m, err := build(j, options)
	if err != nil {
		return nil, err
	}
	return (*models.Model)(mrm.Wrap(m)), nil
}

func (s *Source) read(j *job.Job, options Options) (*mrm.Model, error) {
	l, err := textio.Open(s.name)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	return explicit.Read(j, l, explicit.Companions{Labels: options.Labels, StateRewards: options.RewardRates, Impulses: options.Impulses})
}

func (s *Source) compile(j *job.Job, options Options) (*mrm.Model, error) {
	if options.Labels+options.RewardRates+options.Impulses != "" {
		return nil, fmt.Errorf("%s is in the PRISM language, so it takes no separate label or reward files", s.name)
	}
	m, err := prism.Compile(s.name, s.program, options.Constants)
	if err == nil && !options.Lazy {
		_, err = m.Space(j)
	}
	return m, err
}
