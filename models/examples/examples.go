// Package examples holds the models that are built into csrlcheck.
package examples

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
)

//go:embed *.sm *.props
var files embed.FS

// An Example is a model in the PRISM language, with a regression suite for it.
type Example struct {
	Name, Summary string
	// Model is the text of NAME.sm, and Suite that of NAME.sm.props.
	Model, Suite string
}

// All returns the examples in order of name.
func All() []Example {
	names, _ := fs.Glob(files, "*.sm")
	all := make([]Example, len(names))
	for i, name := range names {
		model, _ := files.ReadFile(name)
		suite, _ := files.ReadFile(name + ".props")
		first, _, _ := strings.Cut(string(model), "\n")
		all[i] = Example{Name: strings.TrimSuffix(name, ".sm"), Summary: strings.Trim(first, "/ \r"),
			Model: string(model), Suite: string(suite)}
	}
	return all
}

// Find returns the example with a name.
func Find(name string) (Example, error) {
	var names []string
	for _, example := range All() {
		if example.Name == name {
			return example, nil
		}
		names = append(names, example.Name)
	}
	return Example{}, fmt.Errorf("there is no example %s%s; there are: %s",
		name, suggest.Hint(name, names), strings.Join(names, ", "))
}
