package jani

import (
	"encoding/json"
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/program"
)

// An automaton is one element of the system. A definition may be used for several.
type automaton struct {
	*scope
	name      string
	locations map[string]int
	// variable holds the number of the location, unless there is only one.
	variable string
	// edges are listed by action, with "" for the silent ones.
	edges map[string][]*edge
}

// system reads the automata and how they synchronise.
func (p *parser) system(root *node) {
	definitions := map[string]*node{}
	for _, n := range root.need("automata").list() {
		name := n.need("name").text()
		if definitions[name] != nil {
			fail(n.pos, "there is already an automaton %s", name)
		}
		definitions[name] = n
	}
	actions := map[string]bool{}
	for _, n := range root.get("actions").list() {
		actions[n.need("name").text()] = true
	}
	system := root.need("system")
	var used []*node
	uses, locals := map[*node]int{}, map[string]int{}
	for _, element := range system.need("elements").list() {
		element.refuse("input-enable", "input-enabled actions")
		name := element.need("automaton")
		definition := definitions[name.text()]
		if definition == nil {
			fail(name.pos, "undefined automaton %s", name.text())
		}
		used = append(used, definition)
		uses[definition]++
		for _, v := range definition.get("variables").list() {
			p.count(v.pos, 1)
			locals[v.need("name").text()]++
		}
	}
	if len(used) == 0 {
		fail(system.pos, "the system has no automaton")
	}
	var automata []*automaton
	for i, definition := range used {
		name := definition.need("name").text()
		if uses[definition] > 1 {
			name = fmt.Sprintf("%s_%d", name, i+1)
		}
		a := p.automaton(definition, name, locals, actions)
		automata = append(automata, a)
		p.syncs = append(p.syncs, sync{parties: [][]*edge{a.edges[""]}, pos: definition.pos})
		// Some tools block such edges, and others let them move alone.
		if system.get("syncs") == nil && len(a.edges) > 1 {
			fail(system.pos, `the automaton %s has edges with actions, but the system has no "syncs" to say when they move`, name)
		}
	}
	for _, n := range system.get("syncs").list() {
		p.sync(n, automata, actions)
	}
}

func action(n *node, declared map[string]bool) string {
	if !declared[n.text()] || n.text() == "" {
		fail(n.pos, "undefined action %s", n.text())
	}
	return n.text()
}

func (p *parser) sync(n *node, automata []*automaton, actions map[string]bool) {
	vector := n.need("synchronise").list()
	if len(vector) != len(automata) {
		fail(n.pos, "this vector has %d entries, but the system has %d elements", len(vector), len(automata))
	}
	s := sync{pos: n.pos}
	if result := n.get("result"); result != nil {
		s.action = result.text()
	}
	for i, entry := range vector {
		if entry.token != nil {
			edges := automata[i].edges[action(entry, actions)]
			p.count(entry.pos, len(edges))
			s.parties = append(s.parties, edges)
		}
	}
	if s.parties == nil {
		fail(n.pos, "this vector names no action")
	}
	p.syncs = append(p.syncs, s)
}

// automaton reads a definition. Locals counts the local variables of each name in the whole system.
func (p *parser) automaton(n *node, name string, locals map[string]int, actions map[string]bool) *automaton {
	a := &automaton{scope: newScope(p.global), name: name, locations: map[string]int{},
		edges: map[string][]*edge{"": nil}}
	a.addFunctions(n)
	p.locations(a, n)
	variables := n.get("variables").list()
	for _, v := range variables {
		own, prefix := v.need("name").text(), ""
		if locals[own] > 1 || p.taken[own] {
			prefix = name + "_"
		}
		declared := p.declare(a.scope, v, prefix)
		// Properties may name a local variable, if no other has its name.
		if prefix == "" {
			p.global.exported[own] = declared
		}
	}
	for _, v := range variables {
		p.variable(a.scope, v)
	}
	p.restrict(a.scope, n)
	p.transientValues(a, n.need("locations").list())
	for _, e := range n.need("edges").list() {
		name := ""
		if own := e.get("action"); own != nil {
			name = action(own, actions)
		}
		a.edges[name] = append(a.edges[name], p.edge(a, e))
	}
	return a
}

func (p *parser) assignments(a *automaton, list *node) (all []program.Definition) {
	set := map[string]bool{}
	for _, n := range list.list() {
		if index := n.get("index"); index != nil && index.token != json.Number("0") {
			fail(index.pos, "assignments with an index are not supported")
		}
		ref := n.need("ref")
		if ref.isObject() {
			fail(ref.pos, "arrays and datatypes are not supported")
		}
		target := a.find(ref)
		if target.constant {
			fail(ref.pos, "%s is a constant, so it cannot be set", target.name)
		}
		if set[target.name] {
			fail(ref.pos, "%s is set twice", target.name)
		}
		set[target.name] = true
		value := p.valueOf(target.kind, a.scope, n.need("value"))
		all = append(all, program.Definition{Pos: ref.pos, Name: target.name, Value: value})
	}
	return all
}

func (p *parser) edge(a *automaton, n *node) *edge {
	n.refuse("priority", "edge priorities")
	n.refuse("assignments", "assignments outside destinations")
	if n.get("rate") == nil {
		fail(n.pos, "this edge has no rate; in a CTMC every edge needs one")
	}
	e := &edge{guard: a.isAt(n.need("location")), rate: p.valueOf("double",
		a.scope, n.need("rate").need("exp")), pos: n.pos}
	if guard := n.get("guard"); guard != nil {
		e.guard = binary(guard.pos, e.guard, "&", p.valueOf("bool", a.scope, guard.need("exp")))
	}
	for _, d := range n.need("destinations").list() {
		e.destinations = append(e.destinations, p.destination(a, d))
	}
	if len(e.destinations) == 0 {
		fail(n.pos, "this edge has no destination")
	}
	return e
}

func (p *parser) destination(a *automaton, n *node) destination {
	d := destination{probability: integer(n.pos, 1), pos: n.pos}
	if probability := n.get("probability"); probability != nil {
		d.probability = p.valueOf("double", a.scope, probability.need("exp"))
	}
	target := a.location(n.need("location"))
	if a.variable != "" {
		d.updates = append(d.updates, program.Definition{Pos: n.pos, Name: a.variable, Value: target})
	}
	for _, set := range p.assignments(a, n.get("assignments")) {
		switch t := p.byName[set.Name]; {
		case t == nil:
			d.updates = append(d.updates, set)
		default:
			t.paid = true
			d.payments = append(d.payments, set)
		}
	}
	return d
}
