package session

import (
	"os"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A Property is a formula with the definitions that it may use.
type Property struct {
	parser.Definition
	File *parser.File
}

// IsPropertyFile reports whether a path has the extension of a property file.
func IsPropertyFile(path string) bool {
	_, extension := mrm.SplitName(path)
	return slices.Contains([]string{".props", ".csl", ".csrl"}, extension)
}

// ReadProperties parses a property file.
func ReadProperties(path string) (file *parser.File, text string, err error) {
	if text, err = textio.ReadFile(path); err != nil {
		return nil, "", err
	}
	file, err = parser.Properties(path, text)
	return file, text, err
}

// Properties lists those of a file.
func Properties(file *parser.File) []Property {
	var list []Property
	for _, d := range file.Properties {
		list = append(list, Property{d, file})
	}
	return list
}

// ParseFormula reads one formula, which may have a name in front.
func ParseFormula(text string) (parser.Definition, error) {
	text = string(textio.Clean([]byte(text)))
	e, err := parser.Formula(text)
	if err != nil {
		if file, _ := parser.Properties("formula", text); file != nil && len(file.Properties) == 1 && file.Properties[0].Name != "" {
			return file.Properties[0], nil
		}
		return parser.Definition{}, err
	}
	return parser.Definition{Pos: e.Position(), Value: e, Text: strings.TrimSpace(text)}, nil
}

// ParseArguments turns each argument into a formula, or into those of the file it names.
func ParseArguments(arguments []string) ([]Property, error) {
	var list []Property
	own := new(parser.File)
	for _, argument := range arguments {
		if info, err := os.Stat(argument); IsPropertyFile(argument) || err == nil && !info.IsDir() && strings.ContainsAny(argument, `./\`) {
			file, _, err := ReadProperties(argument)
			if err != nil {
				return nil, err
			} else if len(file.Properties) == 0 {
				return nil, tree.Errorf(logic.Pos{}, "%s has no properties", argument)
			}
			list = append(list, Properties(file)...)
			continue
		}
		d, err := ParseFormula(argument)
		if err != nil {
			return nil, err
		}
		own.Properties, list = append(own.Properties, d), append(list, Property{d, own})
	}
	return list, nil
}

// Names lists what the properties' files declare as constants or use as bare names.
func Names(properties []Property) (names []string) {
	seen := map[*parser.File]bool{}
	collect := func(e logic.Expr) {
		if name, ok := e.(*logic.Name); ok && !name.Quoted {
			names = append(names, name.Name)
		}
	}
	for _, p := range properties {
		if tree.PostOrder(p.Value, collect); seen[p.File] {
			continue
		}
		seen[p.File] = true
		for _, c := range p.File.Constants {
			if names = append(names, c.Name); c.Value != nil {
				tree.PostOrder(c.Value, collect)
			}
		}
		for _, d := range slices.Concat(p.File.Formulas, p.File.Labels) {
			tree.PostOrder(d.Value, collect)
		}
	}
	return names
}

// A binder puts the values of a file's definitions, and of the user's constants,
// in the place of their names.
type binder struct {
	model *mrm.Model
	file  *parser.File
	given map[string]any
	// done holds the names expanded so far, and nil for those under way.
	done  map[logic.Name]logic.Expr
	depth int
	err   error
}

// Bind returns e with only the model's names left in it.
func Bind(e logic.Expr, file *parser.File, m *mrm.Model, point sweep.Point) (logic.Expr, error) {
	b := &binder{model: m, file: file, given: map[string]any{}, done: map[logic.Name]logic.Expr{}}
	for _, binding := range point {
		b.given[binding.Name] = binding.Value
	}
	e = tree.Substitute(e, b.expand)
	return e, b.err
}

// Scope resolves the constants of a model.
func Scope(m *mrm.Model) expr.Scope {
	return func(name *logic.Name) (expr.Value, error) {
		if m.Lookup != nil {
			if v, found, err := m.Lookup(name.Name); found || err != nil {
				return v, err
			}
		}
		if v, found := expr.Builtin(name.Name); found {
			return v, nil
		}
		return expr.Value{}, tree.Errorf(name.Pos, "the constant %s is undefined; give it a value with --const %[1]s=...", name.Name)
	}
}

// maxDepth limits how deeply definitions refer to one another.
const maxDepth = 200

func (b *binder) expand(name *logic.Name) logic.Expr {
	key := logic.Name{Name: name.Name, Quoted: name.Quoted}
	if e, seen := b.done[key]; e != nil || b.err != nil {
		return e
	} else if seen || b.depth > maxDepth {
		b.err = tree.Errorf(name.Pos, "%s is defined in terms of itself, or through more than %d other definitions", name.Name, maxDepth)
		return nil
	}
	b.done[key] = nil
	b.depth++
	e, err := b.meaning(name)
	if b.depth--; b.err == nil {
		b.err = err
	}
	if b.done[key] = e; e == nil {
		delete(b.done, key)
	}
	return e
}

// meaning returns nil for a name that is left to the checker.
func (b *binder) meaning(name *logic.Name) (logic.Expr, error) {
	own := !name.Quoted && slices.Contains(b.model.Names, name.Name)
	clash := func(pos logic.Pos) error {
		return tree.Errorf(pos, "%s is already defined, here or in the model", name.Name)
	}
	definitions := slices.Concat(b.file.Labels, b.file.Properties)
	if !name.Quoted {
		if i := slices.IndexFunc(b.file.Constants, func(c parser.Constant) bool { return c.Name == name.Name }); i >= 0 {
			c := program.Constant(b.file.Constants[i])
			if own && c.Value == nil {
				return nil, nil
			} else if own {
				return nil, clash(c.Pos)
			} else if c.Value != nil && b.given[c.Name] == nil {
				if c.Value = tree.Substitute(c.Value, b.expand); b.err != nil {
					return nil, nil
				}
			}
			v, err := Scope(b.model).Declared(c, b.given)
			if err != nil {
				return nil, err
			}
			return v.Literal(name.Pos), nil
		}
		if own {
			return nil, nil
		}
		if v, ok := expr.Given(b.given[name.Name], ""); ok {
			return v.Literal(name.Pos), nil
		}
		definitions = slices.Concat(b.file.Formulas, definitions)
	}
	definitions = slices.DeleteFunc(definitions, func(d parser.Definition) bool { return d.Name != name.Name })
	switch labelled := b.model.Label(name.Name) != nil; {
	case len(definitions) == 0 || labelled && definitions[0].Text != "": // a label wins over a property's name
		return nil, nil
	case labelled || len(definitions) > 1 && definitions[0].Text == "" == (definitions[1].Text == ""):
		return nil, clash(definitions[len(definitions)-1].Pos)
	}
	return tree.Substitute(definitions[0].Value, b.expand), nil
}
