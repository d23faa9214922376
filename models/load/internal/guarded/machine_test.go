package guarded

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// The variables are a to f: narrow and wide ones, over two words.
var variables = []mrm.Variable{
	{Name: "a", Low: -1, High: 2}, {Name: "b", High: 2}, {Name: "c", Low: -1, High: 1 << 40},
	{Name: "d", High: 2}, {Name: "e", High: 1 << 30}, {Name: "f", Low: -1, High: 2},
}

func compile(t *testing.T, format string, args ...any) expr.Value {
	e, err := parser.Formula(fmt.Sprintf(format, args...))
	if err != nil {
		t.Fatal(err)
	}
	v, err := scope.Compile(e)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// drawRule makes a rule in which group g writes only the variables 2g and 2g+1.
func drawRule(t *testing.T, random *rand.Rand, size int) Rule {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	name := func() string { return pick("a", "b", "c", "d", "e", "f") }
	r := Rule{Action: uint16(random.IntN(3)), Groups: make([][]*Command, 1+random.IntN(3))}
	for g := range r.Groups {
		for range 1 + random.IntN(size) {
			c := &Command{Guard: compile(t, "%s%s & %s%s",
				name(), pick("<2", ">0", "=1"), name(), pick(">=0", "!=1", "+a<4"))}
			for range 1 + random.IntN(2) {
				slot := 2*g + random.IntN(2)
				value := compile(t, "%s", strings.ReplaceAll(pick("1", "0", "#", "#+1", "#-1", "b", "max(a,d)"), "#",
					variables[slot].Name))
				weight := compile(t, "%s", pick("2", "0.5", "0", "b", "d+1", "(a+1)*(f+2)*(c+3)", "(d+1)*(e+2)*(b+3)"))
				c.Branches = append(c.Branches, Branch{Weight: weight, Updates: []Update{{Slot: slot, Value: value}}})
			}
			r.Groups[g] = append(r.Groups[g], c)
		}
	}
	return r
}

// plainMoves applies the definition of a rule to unpacked values.
func plainMoves(groups [][]*Command, env *expr.Env, move explore.Move, target []int, emit func(explore.Move, []int)) {
	if len(groups) == 0 {
		emit(move, target)
		return
	}
	for _, c := range groups[0] {
		for _, b := range c.Branches {
			if !c.Guard.Holds(env) || b.Weight.Real(env) == 0 {
				continue
			}
			next := slices.Clone(target)
			next[b.Updates[0].Slot] = b.Updates[0].Value.Whole(env)
			plainMoves(groups[1:], env, explore.Move{Rate: move.Rate * b.Weight.Real(env), Action: move.Action}, next,
				emit)
		}
	}
}

func TestStepsFollowTheDefinition(t *testing.T) {
	random, layout := rand.New(rand.NewPCG(1, 2)), mrm.NewLayout(variables)
	compared, faults := 0, 0
	for round := range 60 {
		rules := []Rule{drawRule(t, random, 2), drawRule(t, random, 2+round%5)} // some too large to fuse
		m, err := New(layout, Initial{}, rules, 0)
		if err != nil {
			t.Fatal(err)
		}
		st, state := m.NewStepper(), make([]uint64, layout.Words)
		for range 50 {
			env := &expr.Env{Vars: make([]int, len(variables))}
			for i, v := range variables {
				env.Vars[i] = v.Low + random.IntN(3-v.Low)
			}
			var got, want []string
			inRange := true
			for _, r := range rules {
				plainMoves(r.Groups, env, explore.Move{Rate: 1, Action: r.Action}, env.Vars,
					func(move explore.Move, target []int) {
						want = append(want, fmt.Sprint(move, target))
						for i, v := range variables {
							inRange = inRange && v.Low <= target[i] && target[i] <= v.High
						}
					})
			}
			var found explore.Successors
			layout.Pack(state, env.Vars)
			if fault := st.Step(state, &found).Fault; inRange != (fault == nil) {
				t.Fatalf("at %v: got the fault %v for the moves %v", env.Vars, fault, want)
			}
			if !inRange {
				faults++
				continue
			}
			for i, move := range found.Moves {
				target := make([]int, len(variables))
				layout.Unpack(target, found.Targets[i*layout.Words:])
				got = append(got, fmt.Sprint(move, target))
			}
			slices.Sort(got)
			slices.Sort(want)
			if !slices.Equal(got, want) {
				t.Fatalf("at %v: got %v, want %v", env.Vars, got, want)
			}
			compared += len(want)
		}
	}
	if compared < 1000 || faults < 100 {
		t.Errorf("only %d moves and %d faults were drawn", compared, faults)
	}
}

func TestUpdatesStayInRangeAtBothEnds(t *testing.T) {
	layout := mrm.NewLayout(variables)
	for value, want := range map[string]string{
		"b-2": "to -1", "-1": "to -1", "a-2*b": "to -1", "a-2": "to -1",
		"b+2": "to 3", "3": "to 3", "a+2*b": "to 3",
	} {
		branch := Branch{Weight: expr.IntConstant(1), Updates: []Update{{Slot: 1, Value: compile(t, "%s", value)}}}
		command := &Command{Guard: compile(t, "b=1"), Branches: []Branch{branch}}
		m, err := New(layout, Initial{}, []Rule{{Groups: [][]*Command{{command}}}}, 0)
		if err != nil {
			t.Fatal(err)
		}
		state := make([]uint64, layout.Words)
		layout.Pack(state, []int{1, 1, 0, 0, 0, 0})
		fault := m.NewStepper().Step(state, new(explore.Successors)).Fault
		if fault == nil || !strings.Contains(fault.Error(), "sets b "+want) {
			t.Errorf("b'=%s: got %v, want a fault with %q", value, fault, want)
		}
	}
}

var scope = expr.Scope(func(name *logic.Name) (expr.Value, error) {
	return expr.Variable(int(name.Name[0]-'a'), false), nil
})

// Command i of n is enabled only where the variable is i, and has the rate i+1. The rule has
// two such groups, so state i has one move, of the rate (i+1)². The wide variable needs the index.
func TestManyCommandsCostLittleInEachState(t *testing.T) {
	const n = 1000
	for _, c := range []struct {
		high    int
		guard   string
		indexed bool
	}{
		{n - 1, "a=%d", false}, {1 << 20, "a=%d", true}, {1 << 20, "b=0 & a>=%d & a<%[1]d+1", true},
		{1 << 20, "(a=%d | a=-5) & b=0", true}, {1 << 20, "a=%d*1.0", true},
	} {
		layout := mrm.NewLayout([]mrm.Variable{{Name: "a", High: c.high}, {Name: "b", High: 1}})
		var group []*Command
		for i := range n {
			group = append(group, &Command{Guard: compile(t, c.guard, i), Branches: []Branch{{Weight: expr.IntConstant(i + 1)}}})
		}
		backwards := slices.Clone(group)
		slices.Reverse(backwards)
		m, err := New(layout, Initial{}, []Rule{{Groups: [][]*Command{group, backwards}}, {1, [][]*Command{group}}}, 0)
		if err != nil {
			t.Fatal(err)
		}
		st, state := m.NewStepper().(*stepper), make([]uint64, layout.Words)
		for i := range n {
			var found explore.Successors
			layout.Pack(state, []int{i, 0})
			st.Step(state, &found)
			rate := float64(i + 1)
			if want := []explore.Move{{Rate: rate * rate}, {Rate: rate, Action: 1}}; !slices.Equal(found.Moves, want) {
				t.Fatalf("%s in state %d: got %v, want %v", c.guard, i, found.Moves, want)
			}
			tested := 0
			for _, word := range st.passed.bits {
				tested += bits.OnesCount64(word)
			}
			if tested > 6 || c.indexed && len(st.passed.words) > 6 {
				t.Fatalf("%s in state %d: looked at %d commands in %d words", c.guard, i, tested, len(st.passed.words))
			}
		}
	}
}
