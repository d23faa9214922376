package jani

import (
	"encoding/json"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A parser fills in a Model.
type parser struct {
	*Model
	global *scope
	// taken has the names of the model.
	taken map[string]bool
	// parts counts the nodes of all expressions, with functions expanded.
	parts int
	// depth is the nesting of the expression being read, likewise.
	depth int
}

// Parse reads a JANI file. The name is used in errors.
func Parse(name, text string) (*Model, error) {
	p := &parser{Model: &Model{name: name, byName: map[string]*transient{}}, taken: map[string]bool{}}
	p.global = newScope(nil)
	if err := catch(func() { p.model(decode(name, text)) }); err != nil {
		return nil, err
	}
	return p.Model, nil
}

func (p *parser) model(root *node) {
	p.pos = root.pos
	if !root.isObject() || root.get("jani-version") == nil {
		fail(root.pos, `this is no JANI model: it has no "jani-version"`)
	}
	if version := root.get("jani-version"); version.token != json.Number("1") && version.token != json.Number("1.0") {
		fail(version.pos, "only version 1 of JANI is supported")
	}
	if kind := root.need("type"); !strings.EqualFold(kind.text(), "ctmc") {
		fail(kind.pos, "%.20s models are not supported; the model must be a CTMC", strings.ToUpper(kind.text()))
	}
	root.refuse("datatypes", "datatypes")

	// Names may be used before they are declared.
	constants, variables := root.get("constants").list(), root.get("variables").list()
	for _, n := range constants {
		p.declare(p.global, n, "").constant = true
	}
	for _, n := range variables {
		p.declare(p.global, n, "")
	}
	p.global.addFunctions(root)
	for _, n := range constants {
		p.constant(n)
	}
	for _, n := range variables {
		p.variable(p.global, n)
	}
	p.restrict(p.global, root)
	p.system(root)
	p.properties(root.get("properties").list())
}

// unique returns a name like the wanted one that the model does not have yet, and takes it.
func (p *parser) unique(wanted string) string {
	for p.taken[wanted] {
		wanted += "_"
	}
	p.taken[wanted] = true
	return wanted
}

// declare adds a constant or variable to a scope. The prefix sets apart local names that clash.
func (p *parser) declare(s *scope, n *node, prefix string) *symbol {
	name := n.need("name").text()
	if s.symbols[name] != nil {
		fail(n.pos, "%s is declared twice", name)
	}
	declared := &symbol{name: p.unique(prefix + name), kind: baseType(n.need("type"))}
	s.symbols[name] = declared
	return declared
}

// baseType returns bool, int or double.
func baseType(n *node) string {
	if n.isObject() {
		if kind := n.need("kind").text(); kind != "bounded" {
			fail(n.pos, "the type %.40s is not supported", kind)
		}
		n = n.need("base")
		if n.text() == "bool" {
			fail(n.pos, "the base of a bounded type must be int or real")
		}
	}
	switch name := n.text(); name {
	case "bool", "int":
		return name
	case "real":
		return "double"
	}
	fail(n.pos, "the type %.40s is not supported", n.text())
	return ""
}

func (p *parser) constant(n *node) {
	declared := p.global.symbols[n.need("name").text()]
	value := p.valueOf(declared.kind, p.global, n.get("value"))
	p.Constants = append(p.Constants, program.Constant{Pos: n.pos, Name: declared.name, Type: declared.kind,
		Value: value})
	if kind := n.need("type"); kind.isObject() {
		low := p.valueOf(declared.kind, p.global, kind.get("lower-bound"))
		high := p.valueOf(declared.kind, p.global, kind.get("upper-bound"))
		p.bounded = append(p.bounded, program.Variable{Pos: n.pos, Name: declared.name, Low: low, High: high})
	}
}

func (p *parser) variable(s *scope, n *node) {
	declared := s.symbols[n.need("name").text()]
	v := program.Variable{Pos: n.pos, Name: declared.name, Bool: declared.kind == "bool"}
	v.Init = p.valueOf(declared.kind, s, n.get("initial-value"))
	if n.get("transient").flag() {
		n.need("initial-value")
		t := &transient{Variable: v, value: v.Init}
		p.transients, p.byName[v.Name] = append(p.transients, t), t
		return
	}
	if declared.kind == "double" {
		fail(n.pos, "real variables are not supported unless they are transient, and %s is not", v.Name)
	}
	if kind := n.need("type"); kind.isObject() {
		v.Low, v.High = p.valueOf("int", s, kind.get("lower-bound")), p.valueOf("int", s, kind.get("upper-bound"))
	}
	p.variables = append(p.variables, v)
}

// restrict reads the restriction on initial states of the model or an automaton.
func (p *parser) restrict(s *scope, n *node) {
	if restriction := n.get("restrict-initial"); restriction != nil {
		if e := p.valueOf("bool", s, restriction.need("exp")); !isTrue(e) {
			p.restrictions = append(p.restrictions, e)
		}
	}
}

func isTrue(e logic.Expr) bool {
	literal, ok := e.(*logic.Bool)
	return ok && literal.Value
}
