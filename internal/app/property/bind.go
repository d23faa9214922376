package property

import (
	"cmp"
	"maps"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A Scope holds what a file defines, by name.
type Scope struct {
	constants map[string]parser.Constant
	// definitions has the formulas, then the labels, then the properties of each name.
	definitions map[string][]definition
}

type definition struct {
	parser.Definition
	kind kind
	// err says why there is no Value.
	err error
}

type kind int

const (
	formula kind = iota // which only a bare name can stand for
	label
	named // a property
)

// NewScope indexes a file.
func NewScope(file *parser.File) *Scope {
	s := &Scope{map[string]parser.Constant{}, map[string][]definition{}}
	for _, c := range slices.Backward(file.Constants) { // the first of a name wins
		s.constants[c.Name] = c
	}
	for k, list := range [...][]parser.Definition{formula: file.Formulas, label: file.Labels, named: file.Properties} {
		for _, d := range list {
			s.definitions[d.Name] = append(s.definitions[d.Name], definition{d, kind(k), nil})
		}
	}
	for _, m := range file.Mistakes {
		d := definition{m.Definition, named, m.Err}
		if m.Declaration {
			d.kind = label
		}
		s.definitions[d.Name] = append(s.definitions[d.Name], d)
	}
	return s
}

func (s *Scope) add(d parser.Definition, err error) {
	s.definitions[d.Name] = append(s.definitions[d.Name], definition{d, named, err})
}

// Define gives a property's name a meaning, in the place of any that it had.
func (s *Scope) Define(p Property) {
	delete(s.definitions, p.Name)
	s.add(p.Definition, p.Err)
}

// Named lists the properties that have names, in the order of those.
func (s *Scope) Named() (list []parser.Definition) {
	for _, name := range slices.Sorted(maps.Keys(s.definitions)) {
		if d := s.definitions[name][0]; d.kind == named && name != "" {
			list = append(list, d.Definition)
		}
	}
	return list
}

// Bind returns the formula with only the model's names left in it.
func (p Property) Bind(m *mrm.Model, point sweep.Point) (logic.Expr, error) {
	if p.Err != nil {
		return nil, p.Err
	}
	return p.Scope.Bind(p.Value, m, point)
}

// Bind returns e with only the model's names left in it.
func (s *Scope) Bind(e logic.Expr, m *mrm.Model, point sweep.Point) (logic.Expr, error) {
	b := s.binder(m, point)
	e = tree.Substitute(e, b.expand)
	return e, b.err
}

// Constants resolves the constants of a model.
func Constants(m *mrm.Model) expr.Scope {
	return func(name *logic.Name) (expr.Value, error) {
		if m.Lookup != nil {
			if v, found, err := m.Lookup(name.Name); found || err != nil {
				return v, err
			}
		}
		if v, found := expr.Builtin(name.Name); found {
			return v, nil
		}
		const message = "the constant %s is undefined; give it a value with Options.Constants[%[1]s]"
		return expr.Value{}, tree.Errorf(name.Pos, message, name.Name)
	}
}

// A binder puts the values of a file's definitions, and of the user's constants,
// in the place of their names.
type binder struct {
	model *mrm.Model
	scope *Scope
	given map[string]any
	// open is nil unless constants stay as names.
	open *opening
	// done holds the names expanded so far, and nil for those under way.
	done  map[logic.Name]logic.Expr
	depth int
	err   error
}

func (s *Scope) binder(m *mrm.Model, point sweep.Point) *binder {
	return &binder{model: m, scope: s, given: point.Map(), done: map[logic.Name]logic.Expr{}}
}

// maxDepth limits how deeply definitions refer to one another.
const maxDepth = 200

func (b *binder) expand(name *logic.Name) logic.Expr {
	key := logic.Name{Name: name.Name, Quoted: name.Quoted}
	e, seen := b.done[key]
	if e != nil || b.err != nil {
		return e
	}
	if seen || b.depth > maxDepth {
		const message = "%s is defined in terms of itself, or through more than %d other definitions"
		b.err = tree.Errorf(name.Pos, message, name.Name, maxDepth)
		return nil
	}
	b.done[key] = nil
	b.depth++
	e, err := b.meaning(name)
	b.depth--
	b.err = cmp.Or(b.err, err)
	b.done[key] = e
	if e == nil {
		delete(b.done, key)
	}
	return e
}

// meaning returns nil for a name that is left to the checker.
func (b *binder) meaning(name *logic.Name) (logic.Expr, error) {
	if name.Quoted {
		return b.defined(name)
	}
	inModel := b.inModel(name.Name)
	c, declared := b.scope.constants[name.Name]
	switch {
	case inModel && c.Value != nil:
		return nil, clash(name, c.Pos)
	case inModel:
		return nil, nil
	case declared && b.open != nil:
		return b.keep(program.Constant(c))
	case declared:
		return b.constant(program.Constant(c), name.Pos)
	}
	v, given := expr.Given(b.given[name.Name], "")
	switch {
	case !given:
		return b.defined(name)
	case b.open != nil:
		return nil, nil
	}
	return v.Literal(name.Pos), nil
}

func (b *binder) inModel(name string) bool {
	if b.model.Lookup == nil {
		return false
	}
	_, found, err := b.model.Lookup(name)
	return found || err != nil
}

func (b *binder) constant(c program.Constant, used logic.Pos) (logic.Expr, error) {
	if c.Value != nil && b.given[c.Name] == nil {
		c.Value = tree.Substitute(c.Value, b.expand)
	}
	if b.err != nil {
		return nil, b.err
	}
	v, err := Constants(b.model).Declared(c, b.given)
	if err != nil {
		return nil, err
	}
	return v.Literal(used), nil
}

// defined expands the name of a formula, a label or a property. A label wins over a property.
func (b *binder) defined(name *logic.Name) (logic.Expr, error) {
	hidden := func(d definition) bool { return d.kind == formula && name.Quoted || d.Name == "" }
	found := slices.DeleteFunc(slices.Clone(b.scope.definitions[name.Name]), hidden)
	if len(found) == 0 {
		return nil, nil
	}
	first, inModel := found[0], b.model.Label(name.Name) != nil
	switch {
	case inModel && first.kind == named:
		return nil, nil
	case inModel || len(found) > 1 && (first.kind == named) == (found[1].kind == named):
		return nil, clash(name, found[len(found)-1].Pos)
	case first.err != nil:
		return nil, tree.Errorf(name.Pos, "%s cannot be used, since its definition has an error: %v", name.Name,
			first.err)
	}
	return tree.Substitute(first.Value, b.expand), nil
}

func clash(name *logic.Name, pos logic.Pos) error {
	return tree.Errorf(pos, "%s is already defined, here or in the model", name.Name)
}
