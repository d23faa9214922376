package jani

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
)

// A sketch is a model with the variable x from 0 to 9, the transient c, and one automaton. Its fields are JSON.
type sketch struct{ constants, initialCost, locations, initial, edges, more, query string }

func (s sketch) String() string {
	return fmt.Sprintf(`{"jani-version": 1, "type": "ctmc", "constants": [%s],
		"variables": [{"name": "x", "type": {"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 9}, "initial-value": 0},
			{"name": "c", "type": "int", "transient": true, "initial-value": %s}],
		"automata": [{"name": "a", "locations": [%s], "initial-locations": [%s], "edges": [%s] %s}],
		"system": {"elements": [{"automaton": "a"}]}, "properties": [{"name": "p", "expression": %s}]}`,
		s.constants, cmp.Or(s.initialCost, "0"), cmp.Or(s.locations, `{"name": "l"}`), cmp.Or(s.initial, `"l"`),
		s.edges, s.more, cmp.Or(s.query, "1"))
}

func op(left any, name string, right any) string {
	return fmt.Sprintf(`{"op": %q, "left": %v, "right": %v}`, name, left, right)
}

// from writes an edge that is enabled for one value of x.
func from(x int, rate any, destinations ...string) string {
	return fmt.Sprintf(`{"location": "l", "guard": {"exp": %s}, "rate": {"exp": %v}, "destinations": [%s]}`,
		op(`"x"`, "=", x), rate, strings.Join(destinations, ", "))
}

// to writes a destination that sets x and c.
func to(probability, x, c any) string {
	return fmt.Sprintf(`{"location": "l", "probability": {"exp": %v},
		"assignments": [{"ref": "x", "value": %v}, {"ref": "c", "value": %v}]}`, probability, x, c)
}

// The expected values are worked by hand from JANI's specification.
func TestEdgesAndLocations(t *testing.T) {
	const x, c = `"x"`, `"c"`
	reach := `{"op": "Pmin", "exp": {"op": "F", "exp": ` + op(x, "=", 1) + `}}`
	perStep := func(e string) string { return `{"op": "Emin", "accumulate": ["steps"], "exp": ` + e + `}` }
	longRun := func(more string) string { return `{"op": "Smin", "exp": "c"` + more + `}` }
	sum := func(e string) string { return `{"op": "filter", "fun": "sum", "states": true, "values": ` + e + `}` }
	costing := func(name string, cost int) string {
		return fmt.Sprintf(`{"name": %q, "transient-values": [{"ref": "c", "value": %d}]}`, name, cost)
	}
	four, costly := op(x, "+", 4), costing("l", 3)
	five := costing("l", 1) + `, {"name": "m"}, ` + costing("n", 10) + ", " + costing("o", 100) + `, {"name": "p"}`
	for name, test := range map[string]struct {
		sketch
		want float64
	}{
		"rate 0":                  {sketch{edges: from(0, x, to(1, 1, 0)), query: reach}, 0},
		"rate 0 and shares of it": {sketch{edges: from(0, x, to(op(1, "/", x), 1, 0), to(op(1, "-", op(1, "/", x)), 2, 0)), query: reach}, 0},
		"constant rate 0":         {sketch{edges: from(0, 0, to(op(1, "/", 0), 1, 0)), query: reach}, 0},
		"probability 0":           {sketch{edges: from(0, 1, to(x, 1, 0), to(0, 99, 0), to(1, 2, 0)), query: reach}, 0},
		"shares of the rate": {sketch{edges: from(0, four, to(op(1, "/", four), 1, 0), to(op(3, "/", four), 2, 0)) + ", " +
			from(0, 4, to(op(1, "/", 2), 3, 0), to(op(2, "/", 4), 3, 0)), query: reach}, 0.125},
		"all of the rate": {sketch{edges: from(0, four, to(op(four, "/", four), 1, 0)) + ", " + from(0, 1, to(1, 2, 0)), query: reach}, 0.8},

		"a variable after each step": {sketch{edges: from(0, 1, to(0.5, 2, 0), to(0.5, 4, 0)) + ", " + from(2, 1, to(1, 9, 0)), query: perStep(x)}, 7.5},
		"a payment reads the source": {sketch{edges: from(0, 1, to(1, 2, four)), query: perStep(op(c, "*", x))}, 8},
		"an unpaid step": {sketch{initialCost: "5", edges: from(0, 1, to(1, 1, 2)) + ", " +
			from(1, 1, `{"location": "l", "assignments": [{"ref": "x", "value": 2}]}`), query: perStep(c)}, 7},
		"a step resets transients":     {sketch{locations: costly, edges: from(0, 1, to(1, op(c, "+", 1), op(c, "+", 2))), query: perStep(op(c, "*", x))}, 2},
		"a guard reads the location's": {sketch{locations: costly, edges: from(0, c, to(1, 1, 0)) + ", " + from(0, 1, to(1, 2, 0)), query: reach}, 0.75},

		"long run":          {sketch{locations: costly, edges: from(0, 2, to(1, 0, 5)), query: longRun("")}, 13},
		"long run of time":  {sketch{locations: costly, edges: from(0, 2, to(1, 0, 5)), query: longRun(`, "accumulate": ["time"]`)}, 3},
		"long run of steps": {sketch{locations: costly, edges: from(0, 2, to(1, 0, 5)), query: longRun(`, "accumulate": ["steps"]`)}, 10},

		"all locations":  {sketch{initialCost: "1000", locations: five, initial: `"p", "o", "n", "m", "l"`, query: sum(c)}, 2111},
		"some locations": {sketch{initialCost: "1000", locations: five, initial: `"p", "l", "o", "l"`, query: sum(c)}, 1101},
		"a restriction": {sketch{more: `, "variables": [{"name": "y", "type": {"kind": "bounded", "base": "int", "lower-bound": 1, "upper-bound": 5}}],
			"restrict-initial": {"exp": ` + op(`"y"`, "≠", 2) + `}`, query: sum(`"y"`)}, 13},
	} {
		if got, err := answer(t.Context(), test.String()); err != nil || !(math.Abs(got.Value-test.want) < 1e-9) {
			t.Errorf("%s: got %v and %v, want %v", name, got.Value, err, test.want)
		}
	}
}

func TestASynchronisedEdgeOfRateZeroBlocksItsPartners(t *testing.T) {
	idle := strings.NewReplacer(`{"exp": "wear"}`, `{"exp": 0}`, `0.75`, op(1, "/", 0))
	if got, err := answer(t.Context(), idle.Replace(pump)); err != nil || got.Value != 0 {
		t.Errorf("got %v and %v, want 0", got.Value, err)
	}
}

func TestConstantsKeepWithinTheirBounds(t *testing.T) {
	model := sketch{constants: `{"name": "N", "type": "int"},
		{"name": "K", "type": {"kind": "bounded", "base": "int", "lower-bound": 1, "upper-bound": "N"}, "value": 2},
		{"name": "p", "type": {"kind": "bounded", "base": "real", "upper-bound": 0.5}}`}.String()
	for _, c := range []struct {
		given map[string]any
		want  string
	}{
		{nil, "<nil>"}, {map[string]any{"N": 2, "p": 0.5}, "<nil>"}, {map[string]any{"K": 1, "p": -3}, "<nil>"},
		{map[string]any{"N": 1}, "m.jani:2:3: the constant K is 2, above"},
		{map[string]any{"K": 0}, "K is 0, below"}, {map[string]any{"p": 0.6}, "p is 0.6, above"},
	} {
		if _, err := answerWith(t.Context(), model, c.given); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%v: got %v, want %s", c.given, err, c.want)
		}
	}
}

// Allocations stand for the work of reading. Location i pays i on its edge, and property i has a reward of its own.
func TestReadingManyEdgesAndPropertiesIsLinear(t *testing.T) {
	work := func(n int) float64 {
		var locations, edges, properties []string
		for i := range n {
			locations = append(locations, fmt.Sprintf(`{"name": "l%d", "transient-values": [{"ref": "c", "value": %[1]d}]}`, i))
			edges = append(edges, fmt.Sprintf(`{"location": "l%d", "rate": {"exp": 1},
				"destinations": [{"location": "l0", "assignments": [{"ref": "c", "value": %[1]d}]}]}`, i))
			properties = append(properties, fmt.Sprintf(`}, {"name": "p%d", "expression":
				{"op": "Emin", "accumulate": ["steps", "time"], "exp": %s}`, i, op(`"c"`, "+", i)))
		}
		text := sketch{locations: strings.Join(locations, ","), initial: `"l0"`, edges: strings.Join(edges, ","),
			query: "1" + strings.Join(properties, "")}.String()
		return testing.AllocsPerRun(1, func() {
			file, err := Parse("m.jani", text)
			if err != nil {
				t.Fatal(err)
			}
			m, err := file.Compile(nil)
			if err != nil {
				t.Fatal(err)
			}
			cost, _, _ := m.Lookup("c")
			if got := cost.Whole(&expr.Env{Vars: []int{0, n / 3}}); got != n/3 {
				t.Errorf("location %d costs %d", n/3, got)
			}
		})
	}
	if small, large := work(100), work(800); !(large < 10*small) {
		t.Errorf("eight times the model takes %v allocations, from %v", large, small)
	}
}
