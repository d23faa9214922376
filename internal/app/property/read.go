// Package property gathers the formulas to check, from arguments and property
// files, and puts values in the place of their constants and definitions.
package property

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/base/treesize"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A Property is a formula with the definitions that it may use.
type Property struct {
	parser.Definition
	Scope *Scope
	// Err says why there is no Value.
	Err error
	// Declaration marks a mistake in a constant, formula or label, which is listed so that it is reported.
	Declaration bool
	// typed says that the formula was an argument of its own.
	typed bool
}

// IsFile reports whether a path has the extension of a property file.
func IsFile(path string) bool {
	_, extension := mrm.SplitName(path)
	return slices.Contains([]string{".props", ".csl", ".csrl"}, extension)
}

// Read lists the properties of a file, among them those that it could not parse.
// It refuses a file that is too large to parse within the job's memory.
func Read(j *job.Job, path string) (list []Property, text string, err error) {
	lines, err := textio.Open(path)
	if err != nil {
		return nil, "", err
	}
	defer lines.Close()
	if text, err = treesize.Properties.Read(j, lines); err != nil {
		return nil, "", err
	}
	file, err := parser.Properties(path, text)
	if err != nil && len(file.Properties) == 0 && !IsFile(path) {
		return nil, "", err // one error is enough for what is no property file at all
	}
	return Of(file), text, nil
}

// Of lists the properties and the mistakes of a file, in its order.
func Of(file *parser.File) (list []Property) {
	scope := NewScope(file)
	for _, d := range file.Properties {
		list = append(list, Property{Definition: d, Scope: scope})
	}
	for _, m := range file.Mistakes {
		list = append(list, Property{Definition: m.Definition, Scope: scope, Err: m.Err, Declaration: m.Declaration})
	}
	slices.SortStableFunc(list, func(a, b Property) int {
		return cmp.Or(a.Pos.Line-b.Pos.Line, a.Pos.Column-b.Pos.Column)
	})
	return list
}

// Parse reads one formula, which may have a name in front.
func Parse(text string) (parser.Definition, error) {
	text = string(textio.Clean([]byte(text)))
	e, err := parser.Formula(text)
	if err == nil {
		return parser.Definition{Pos: e.Position(), Value: e, Text: strings.TrimSpace(text)}, nil
	}
	file, _ := parser.Properties("formula", text)
	if list := Of(file); len(list) == 1 && list[0].Name != "" && !list[0].Declaration {
		return list[0].Definition, list[0].Err
	}
	return parser.Definition{Text: strings.TrimSpace(text)}, err
}

// Arguments turns each argument into a formula, or into those of the file it names.
func Arguments(j *job.Job, arguments []string) ([]Property, error) {
	var list []Property
	own := NewScope(new(parser.File))
	for _, argument := range arguments {
		if !namesFile(argument) {
			d, err := Parse(argument)
			own.add(d, err)
			list = append(list, Property{Definition: d, Scope: own, Err: err, typed: true})
			continue
		}
		more, _, err := Read(j, argument)
		if err != nil {
			return nil, err
		}
		if len(more) == 0 {
			return nil, fmt.Errorf("%s has no properties", argument)
		}
		list = append(list, more...)
	}
	return list, nil
}

// namesFile reports whether an argument is a file's name. A bare word is a label, even if a file has that name.
func namesFile(argument string) bool {
	info, err := os.Stat(argument)
	return IsFile(argument) || err == nil && !info.IsDir() && strings.ContainsAny(argument, `./\`)
}

// Names lists what the properties' files declare as constants or use as bare names.
func Names(properties []Property) []string {
	names, seen := map[string]bool{}, map[*Scope]bool{}
	collect := func(e logic.Expr) {
		tree.Any(e, func(e logic.Expr) bool {
			if name, ok := e.(*logic.Name); ok && !name.Quoted {
				names[name.Name] = true
			}
			return false
		})
	}
	for _, p := range properties {
		collect(p.Value)
		if seen[p.Scope] {
			continue
		}
		seen[p.Scope] = true
		for name, c := range p.Scope.constants {
			names[name] = true
			collect(c.Value)
		}
		for _, definitions := range p.Scope.definitions {
			for _, d := range definitions {
				collect(d.Value)
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}
