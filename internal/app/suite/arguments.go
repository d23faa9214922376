package suite

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// A run is one line of PRISM's switches. Of those, only the constants and the
// choice of properties bear on what is asked; the others choose PRISM's methods.
type run struct {
	constants sweep.Sweep
	// properties holds names or numbers, and is empty for all.
	properties []string
}

// runsOf combines each line of the model's .args file with each line of the suite's, as PRISM's tests do.
func runsOf(model, suite string) ([]run, error) {
	ofModel, err := readRuns(model + ".args")
	if err != nil {
		return nil, err
	}
	ofSuite, err := readRuns(suite + ".args")
	if err != nil {
		return nil, err
	}
	var runs []run
	for _, a := range ofModel {
		for _, b := range ofSuite {
			constants, err := a.constants.With(b.constants)
			if err != nil {
				return nil, err
			}
			runs = append(runs, run{constants, slices.Concat(a.properties, b.properties)})
		}
	}
	return runs, nil
}

// readRuns returns at least one run, also if the file is not there.
func readRuns(path string) ([]run, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || strings.HasPrefix(path, "example:") {
		return []run{{}}, nil
	}
	text, err := textio.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var runs []run
	seen := map[string]bool{}
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		if len(words) == 0 || slices.Contains(words, "-param") { // that asks for a formula in the constants
			continue
		}
		r, err := parseRun(words)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		if key := fmt.Sprint(r); !seen[key] {
			seen[key], runs = true, append(runs, r)
		}
	}
	if runs == nil {
		return []run{{}}, nil
	}
	return runs, nil
}

func parseRun(words []string) (r run, err error) {
	var constants []string
	for i, word := range words {
		name := strings.TrimLeft(word, "-")
		if word == name || !slices.Contains([]string{"const", "prop", "property"}, name) {
			continue
		}
		if i+1 == len(words) {
			return r, fmt.Errorf("%s needs a value", word)
		}
		value := strings.Trim(words[i+1], `"'`)
		if name == "const" {
			constants = append(constants, value)
		} else {
			r.properties = append(r.properties, strings.Split(value, ",")...)
		}
	}
	r.constants, err = sweep.Parse(constants...)
	return r, err
}
