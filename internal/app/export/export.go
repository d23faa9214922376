// Package export writes models in the formats of other tools. It refuses rather
// than lose anything that a result could depend on.
package export

import (
	"bufio"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/app/outfile"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// Flavours lists the two kinds of .tra file.
var Flavours = []string{"mrmc", "prism"}

// A model is one that is ready to be written.
type model struct {
	*mrm.Model
	*mrm.Space
	job     *job.Job
	labels  []label
	rewards []reward
	// held counts the bytes of the model and of the copies made of it, and ahead is the most that is still to come.
	held, ahead float64
}

type label struct {
	name string
	set  chain.Set
}

type reward struct {
	name string
	chain.Rewards
}

// extensions lists the formats.
var extensions = []string{".tra", ".pexp", ".drn", ".umb", ".dot"}

// Options say how to write a model.
type Options struct {
	// Flavour may choose the kind of a .tra file, and Only may name the one reward structure to keep.
	Flavour, Only string
	// Inputs are the files that must not be replaced.
	Inputs []string
}

// Check refuses a path or flavour that Write would, without needing the model.
func Check(path string, options Options) error {
	_, extension := mrm.SplitName(path)
	switch {
	case !slices.Contains(extensions, extension):
		return fmt.Errorf("%s: the name must end in one of %s, with .gz or .xz after that if you like",
			path, strings.Join(extensions, " "))
	case options.Flavour != "" && (extension != ".tra" || !slices.Contains(Flavours, options.Flavour)):
		return fmt.Errorf("Options.Flavour chooses the kind of a .tra file: %s", strings.Join(Flavours, " or "))
	}
	return outfile.Check(path, outfile.Of(path), options.Inputs)
}

// Write writes m to path, in the format of its extension, and returns the names of the files.
func Write(j *job.Job, m *mrm.Model, path string, options Options) ([]string, error) {
	if err := Check(path, options); err != nil {
		return nil, err
	}
	_, extension := mrm.SplitName(path)
	flavour := options.Flavour
	x, err := gather(j, m, options.Only, writerBytes(path))
	if err != nil {
		return nil, err
	}
	outputs := []textio.Output{{Path: path, Write: x.dot}}
	if extension != ".dot" {
		if err := x.merge(); err != nil {
			return nil, fmt.Errorf("cannot write %s: %w", path, err)
		}
		switch {
		case extension == ".drn":
			outputs, err = x.drn(path)
		case extension == ".umb":
			outputs, err = x.umb(path)
		case flavour == "mrmc" || flavour == "" && extension == ".tra" && m.Format == mrm.FormatMRMC:
			outputs, err = x.mrmc(path)
		default:
			outputs, err = x.prism(path, extension == ".pexp")
		}
		if err != nil {
			return nil, fmt.Errorf("cannot write %s: %w", path, err)
		}
	}
	var names []string
	for i, out := range outputs {
		if err := outfile.Check(out.Path, outfile.Of(out.Path), options.Inputs); err != nil {
			return nil, err
		}
		names = append(names, out.Path)
		outputs[i].Write = func(w *bufio.Writer) error {
			if err := out.Write(w); err != nil {
				return err
			}
			return j.Context.Err()
		}
	}
	return names, textio.WriteFiles(outputs...)
}

// each visits the states until the job is stopped.
func (x *model) each(visit func(s int32)) {
	for s := range int32(x.Len()) {
		if s%(1<<14) == 0 && x.job.Step("writing", float64(s)/float64(x.Len())) != nil {
			return
		}
		visit(s)
	}
}

// entry writes states and then a number, in the shortest form that reads back exactly.
func entry(w *bufio.Writer, value float64, states ...int32) {
	line := w.AvailableBuffer()
	for _, s := range states {
		line = append(strconv.AppendInt(line, int64(s), 10), ' ')
	}
	w.Write(append(strconv.AppendFloat(line, value, 'g', -1, 64), '\n'))
}

func positives(values []float64) (count int) {
	for _, value := range values {
		if value > 0 {
			count++
		}
	}
	return count
}

// transitions writes the positive values of the transitions, with states counted from origin.
func (x *model) transitions(w *bufio.Writer, values []float64, origin int32) {
	x.each(func(s int32) {
		for e := x.Start[s]; e < x.Start[s+1] && values != nil; e++ {
			if values[e] > 0 {
				entry(w, values[e], s+origin, x.To[e]+origin)
			}
		}
	})
}

func (x *model) rates(w *bufio.Writer, r reward, origin int32) {
	x.each(func(s int32) {
		if r.RewardOf(s) > 0 {
			entry(w, r.RewardOf(s), s+origin)
		}
	})
}

// labelsOf lists the names of a state's labels.
func (x *model) labelsOf(s int32) (names []string) {
	for _, l := range x.labels {
		if l.set[s] {
			names = append(names, l.name)
		}
	}
	return names
}

func (x *model) warnOfVariables(format string) {
	if x.Layout != nil {
		x.job.Warnf("%s has no variables, so formulas on the exported model can use only its labels", format)
	}
}
