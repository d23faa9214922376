// Package guarded runs synchronising guarded commands on packed states. The
// PRISM language and JANI both compile to them.
package guarded

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Rule makes a transition from one branch of an enabled command in each of
// its groups. Its rate is the product of their weights.
type Rule struct {
	Action uint16
	Groups [][]*Command
}

// A Command offers its branches in the states that satisfy its guard.
type Command struct {
	Guard    expr.Value
	Branches []Branch
	// Event triggers the command. It is nil for a command with rates, and for a slave.
	Event *Event
	// Slave says that the command follows the one it synchronises with.
	Slave bool
	Pos   logic.Pos
}

// A Branch has a rate, or a probability if its command has an event or is a slave.
type Branch struct {
	Weight  expr.Value
	Updates []Update
	Pos     logic.Pos
}

// An Update sets the variable in a slot. All of a transition's updates read the old state.
type Update struct {
	Slot  int
	Value expr.Value
	Pos   logic.Pos
}

// An Event is a delay that triggers commands.
type Event struct {
	mrm.Event
	// Index counts all events from 0.
	Index int
	// Number counts the model's general events from 1. It is 0 for an exponential one.
	Number uint16
}

// A Machine is an explore.System.
type Machine struct {
	Initial
	layout *mrm.Layout
	// sources are the rules of each action, as they were given.
	sources map[uint16][]Rule
	rules   []*rule
	// commands lists the groups of each rule in turn. A shared command is in it several times.
	commands []command
	sieve    sieve
	// index, if it is not nil, finds the candidates in place of the sieve's tables.
	index  *expr.Index
	events int
	// cached is the number of factors whose values are kept in a memo.
	cached uint32
}

// A span is a range of commands.
type span struct{ from, to int }

type rule struct {
	groups []span
	// timed says that some command has an event or is a slave.
	timed bool
}

type command struct {
	// The guard is the conjunction of tests, which each bound one variable, and rest. The sieve takes over most tests.
	tests    []expr.Test
	rest     func(*expr.Env) bool
	cover    expr.Cover
	branches []branch
	action   uint16
	// rule is nil if the command moves alone.
	rule   *rule
	source *Command
}

func (c *command) timed() bool { return c.source.Event != nil || c.source.Slave }

// A branch edits each word of a state, and then applies the computed updates.
// The edits keep variables in range if the checks pass.
type branch struct {
	// The weight is fixed times the factors.
	fixed    float64
	factors  []factor
	edits    []edit
	checks   []expr.Test
	computed []computed
	sources  []*Branch
}

// An edit clears some bits of a word, and then adds to it.
type edit struct{ reset, add uint64 }

type computed struct {
	mrm.Variable
	slot  int
	value func(*expr.Env) int
}

// maxCommands limits the commands of all rules together.
const maxCommands = 1 << 20

// New prepares rules for running. Events is the number of events that they may refer to.
func New(layout *mrm.Layout, initial Initial, rules []Rule, events int) (*Machine, error) {
	m := &Machine{Initial: initial, layout: layout, sources: map[uint16][]Rule{}, events: events}
	prepared := map[*Command]command{}
	for _, r := range rules {
		if err := m.checkWriters(r); err != nil {
			return nil, err
		}
		m.sources[r.Action] = append(m.sources[r.Action], r)
		groups := make([][]command, len(r.Groups))
		for g, group := range r.Groups {
			for _, c := range group {
				if _, ok := prepared[c]; !ok {
					prepared[c] = m.prepare(c)
				}
				groups[g] = append(groups[g], prepared[c])
			}
		}
		m.addRule(r.Action, groups)
		if len(m.commands) > maxCommands {
			pos := m.commands[maxCommands].source.Pos
			return nil, tree.Errorf(pos, "synchronising gives more than the limit of %d commands", maxCommands)
		}
	}
	m.buildSieve()
	return m, nil
}

func (m *Machine) addRule(action uint16, groups [][]command) {
	if slices.ContainsFunc(groups, func(group []command) bool { return len(group) == 0 }) {
		return // it is blocked
	}
	if fusible(groups) {
		groups = [][]command{fuse(groups)}
	}
	r, first := new(rule), len(m.commands)
	for _, group := range groups {
		r.groups = append(r.groups, span{len(m.commands), len(m.commands) + len(group)})
		for _, c := range group {
			r.timed = r.timed || c.timed()
			c.action = action
			m.commands = append(m.commands, c)
		}
	}
	m.rules = append(m.rules, r)
	if r.timed || len(groups) > 1 {
		for i := first; i < len(m.commands); i++ {
			m.commands[i].rule = r
		}
	}
}

// checkWriters refuses a rule in which two groups write the same variable.
func (m *Machine) checkWriters(r Rule) error {
	writers := map[int]int{}
	for g, group := range r.Groups {
		for _, c := range group {
			for _, b := range c.Branches {
				for _, u := range b.Updates {
					if other, ok := writers[u.Slot]; ok && other != g {
						name := m.layout.Variables[u.Slot].Name
						return tree.Errorf(u.Pos, "two synchronising modules both change %s", name)
					}
					writers[u.Slot] = g
				}
			}
		}
	}
	return nil
}

func (m *Machine) prepare(c *Command) command {
	prepared := command{tests: c.Guard.Tests, rest: c.Guard.Rest, cover: c.Guard.Cover(), source: c}
	for i := range c.Branches {
		source := &c.Branches[i]
		b := branch{fixed: 1, edits: make([]edit, m.layout.Words), sources: []*Branch{source}}
		weight := source.Weight.NoUnderflow(source.Pos, "the rate")
		folded, known := constant(weight)
		if known && (folded.Real(nil) == 0 || isRate(folded.Real(nil))) {
			b.fixed = folded.Real(nil)
		} else {
			b.factors = []factor{m.newFactor(weight, source.Pos)}
		}
		for _, u := range source.Updates {
			b.include(m.layout.Variables[u.Slot], u, c.Guard.Tests)
		}
		prepared.branches = append(prepared.branches, b)
	}
	return prepared
}

func isRate(x float64) bool { return 0 < x && x <= math.MaxFloat64 }

// times multiplies two weights. It gives NaN for a product of positive ones that overflows,
// or that underflows and so loses digits, which no later factor can hide.
func times(a, b float64) float64 {
	product := a * b
	if expr.IsNormal(product) || a == 0 || b == 0 || a == 1 || b == 1 {
		return product
	}
	return math.NaN()
}

// constant evaluates v, if that needs no state and meets no fault.
func constant(v expr.Value) (folded expr.Value, known bool) {
	if !v.Constant {
		return v, false
	}
	folded, err := v.Fold()
	return folded, err == nil
}

// include adds an update. Most set a constant or add one, which needs no unpacking.
func (b *branch) include(v mrm.Variable, u Update, guard []expr.Test) {
	if u.Value.Shifted && u.Value.Slot == u.Slot {
		offset := u.Value.Offset
		b.edits[v.Word].add += uint64(offset) << v.Shift
		low, high := narrow(v, u.Slot, guard)
		if low+offset < v.Low || high+offset > v.High {
			b.checks = append(b.checks, expr.Test{Slot: u.Slot, Low: v.Low - offset, High: v.High - offset})
		}
		return
	}
	b.edits[v.Word].reset |= v.Mask << v.Shift
	if folded, known := constant(u.Value); known {
		value := folded.Stored()(nil)
		if v.Low <= value && value <= v.High {
			b.edits[v.Word].add += uint64(value-v.Low) << v.Shift
			return
		}
	}
	b.computed = append(b.computed, computed{v, u.Slot, u.Value.Stored()})
}

// narrow returns the range that the tests leave to the variable in a slot.
func narrow(v mrm.Variable, slot int, tests []expr.Test) (low, high int) {
	low, high = v.Low, v.High
	for _, t := range tests {
		if t.Slot == slot {
			low, high = max(low, t.Low), min(high, t.High)
		}
	}
	return low, high
}

// MostRate implements explore.System. It takes all commands to be enabled at once.
func (m *Machine) MostRate(action uint16, variables []expr.Range) (total float64) {
	for _, r := range m.sources[action] {
		product := 1.0
		for _, group := range r.Groups {
			sum := 0.0
			for _, c := range group {
				for _, b := range c.Branches {
					sum += max(b.Weight.Ranger()(variables).High, 0)
				}
			}
			product *= sum
		}
		if product > 0 { // which leaves out 0 times infinity
			total += product
		}
	}
	return total
}

// Boxed implements explore.System.
func (m *Machine) Boxed() bool {
	return !slices.ContainsFunc(m.commands, func(c command) bool { return c.rest != nil })
}

// Install makes the machine the model's Source, and adds the labels "init" and "deadlock" unless it has them.
func (m *Machine) Install(model *mrm.Model, rewards []explore.Reward) {
	model.Layout = m.layout
	explore.Attach(model, m, rewards)
	model.AddLabel(mrm.Label{Name: "init", Value: expr.Predicate(func(env *expr.Env) bool {
		if m.Conditions == nil {
			return slices.Equal(env.Vars, m.Values)
		}
		return allHold(m.Conditions, env)
	})})
	model.AddLabel(mrm.Label{Name: "deadlock", Value: expr.Predicate(func(env *expr.Env) bool { return env.Deadlock })})
}
