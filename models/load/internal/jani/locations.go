package jani

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/logic"
)

// locations numbers an automaton's locations from 0, and makes the variable for them.
func (p *parser) locations(a *automaton, n *node) {
	for i, location := range n.need("locations").list() {
		location.refuse("time-progress", "time progress conditions")
		name := location.need("name").text()
		if _, ok := a.locations[name]; ok {
			fail(location.pos, "there is already a location %s", name)
		}
		a.locations[name] = i
	}
	initial := n.need("initial-locations").list()
	if len(initial) == 0 {
		fail(n.pos, "the automaton %s has no initial location", a.name)
	}
	p.count(n.pos, len(a.locations)+len(initial))
	first := a.location(initial[0])
	if len(a.locations) == 1 {
		return
	}
	a.variable = p.unique(a.name + "_location")
	v := program.Variable{Pos: n.pos, Name: a.variable, Low: integer(n.pos, 0),
		High: integer(n.pos, len(a.locations)-1)}
	if len(initial) == 1 {
		v.Init = first
	} else {
		var numbers []int
		for _, location := range initial {
			numbers = append(numbers, a.number(location))
		}
		slices.Sort(numbers)
		p.restrictions = append(p.restrictions, a.isAmong(n.pos, slices.Compact(numbers)))
	}
	p.variables = append(p.variables, v)
}

// number returns that of the location that n names.
func (a *automaton) number(n *node) int {
	number, ok := a.locations[n.text()]
	if !ok {
		fail(n.pos, "the automaton %s has no location %s", a.name, n.text())
	}
	return number
}

// location returns the same as a literal.
func (a *automaton) location(n *node) logic.Expr { return integer(n.pos, a.number(n)) }

// isAt returns the condition of being in the location that n names.
func (a *automaton) isAt(n *node) logic.Expr {
	number := a.location(n)
	if a.variable == "" {
		return &logic.Bool{Pos: n.pos, Value: true}
	}
	return binary(n.pos, &logic.Name{Pos: n.pos, Name: a.variable}, "=", number)
}

// compare returns a comparison of the present location with a number.
func (a *automaton) compare(pos logic.Pos, op string, number int) logic.Expr {
	return binary(pos, &logic.Name{Pos: pos, Name: a.variable}, op, integer(pos, number))
}

// isAmong returns the condition of being in one of some locations, given in rising order.
// Like pick it searches by halves, so that a state does not take longer with every location.
func (a *automaton) isAmong(pos logic.Pos, numbers []int) logic.Expr {
	first, last, half := numbers[0], numbers[len(numbers)-1], len(numbers)/2
	switch {
	case first == last:
		return a.compare(pos, "=", first)
	case last-first+1 == len(numbers):
		return binary(pos, a.compare(pos, ">=", first), "&", a.compare(pos, "<=", last))
	}
	return &logic.Conditional{Pos: pos, If: a.compare(pos, "<", numbers[half]),
		Then: a.isAmong(pos, numbers[:half]), Else: a.isAmong(pos, numbers[half:])}
}

// pick returns the value of the present location, which must be among the numbers.
func (a *automaton) pick(numbers []int, values []logic.Expr) logic.Expr {
	if len(numbers) == 1 {
		return values[0]
	}
	half := len(numbers) / 2
	pos := values[half].Position()
	return &logic.Conditional{Pos: pos, If: a.compare(pos, "<", numbers[half]),
		Then: a.pick(numbers[:half], values[:half]), Else: a.pick(numbers[half:], values[half:])}
}

// transientValues gives the transients their values in an automaton's locations.
func (p *parser) transientValues(a *automaton, locations []*node) {
	numbers, values := map[*transient][]int{}, map[*transient][]logic.Expr{}
	for number, location := range locations {
		for _, set := range p.assignments(a, location.get("transient-values")) {
			t := p.setByLocation(a, set)
			numbers[t], values[t] = append(numbers[t], number), append(values[t], set.Value)
		}
	}
	for t, own := range numbers {
		value := a.pick(own, values[t])
		if len(own) < len(locations) {
			pos := value.Position()
			value = &logic.Conditional{Pos: pos, If: a.isAmong(pos, own), Then: value, Else: t.value}
		}
		t.value = value
	}
}

// setByLocation returns the transient that a location of an automaton sets, if it may.
func (p *parser) setByLocation(a *automaton, set program.Definition) *transient {
	t := p.byName[set.Name]
	switch {
	case t == nil:
		fail(set.Pos, "a location can set only transient variables, and %s is none", set.Name)
	case t.setter == nil:
		t.setter, t.literal = a, set.Value
	}
	if t.literal != nil && !sameLiteral(t.literal, set.Value) {
		t.literal = nil
	}
	if t.setter != a && t.literal == nil {
		fail(set.Pos, "locations of both %s and %s set %s, which is not supported unless all give it the same literal",
			t.setter.name, a.name, t.Name)
	}
	if t.setter != a {
		t.setter = &automaton{name: t.setter.name} // from now on, every automaton is another
	}
	return t
}

func sameLiteral(a, b logic.Expr) bool {
	switch a.(type) {
	case *logic.Bool, *logic.Number:
		return a.String() == b.String()
	}
	return false
}
