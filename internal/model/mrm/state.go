package mrm

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Variable is a field of a packed state.
type Variable struct {
	Name      string
	Bool      bool
	Low, High int
	// Unbounded says that the model leaves one end of the range open, or both.
	// Those ends are then the ones of a 32-bit integer.
	Unbounded bool
	// The value less Low is Mask & (word Word >> Shift).
	Word  int
	Shift uint
	Mask  uint64
}

// Type is the type of the variable's values.
func (v Variable) Type() expr.Type {
	if v.Bool {
		return expr.Bool
	}
	return expr.Int
}

// A Layout packs variables into words, the first in the highest bits, so that
// packed states sort as their values do.
type Layout struct {
	Variables []Variable
	Words     int

	// owners has the index of the variable that each bit of each word belongs to.
	owners [][64]int32
}

// NewLayout places variables that have their names and ranges.
func NewLayout(variables []Variable) *Layout {
	l := &Layout{Variables: variables, Words: 1, owners: make([][64]int32, 1)}
	free := 64
	for i := range variables {
		v := &variables[i]
		width := bits.Len64(uint64(v.High - v.Low))
		if width > free {
			l.Words++
			l.owners = append(l.owners, [64]int32{})
			free = 64
		}
		free -= width
		v.Word, v.Shift, v.Mask = l.Words-1, uint(free)&63, 1<<width-1
		for bit := free; bit < free+width; bit++ {
			l.owners[v.Word][bit] = int32(i)
		}
	}
	return l
}

// Pack writes values, which must be in range, into words.
func (l *Layout) Pack(words []uint64, values []int) {
	clear(words)
	for i, v := range l.Variables {
		words[v.Word] |= uint64(values[i]-v.Low) << v.Shift
	}
}

// Unpack is the inverse of Pack.
func (l *Layout) Unpack(values []int, words []uint64) {
	values = values[:len(l.Variables)]
	for i := range values {
		v := &l.Variables[i]
		values[i] = int(words[v.Word]>>(v.Shift&63)&v.Mask) + v.Low
	}
}

// A Cursor unpacks one state after another. It reads only the variables that
// changed, which are few between neighbours.
type Cursor struct {
	// Words is the current state.
	Words  []uint64
	layout *Layout
	values []int
}

// NewCursor returns a cursor that keeps values up to date. Nothing else may write to them.
func (l *Layout) NewCursor(values []int) *Cursor {
	c := &Cursor{Words: make([]uint64, l.Words), layout: l, values: values}
	l.Unpack(values, c.Words)
	return c
}

// Move goes to the state at the start of words.
func (c *Cursor) Move(words []uint64) {
	for w, old := range c.Words {
		word, owners := words[w], &c.layout.owners[w]
		for changed := old ^ word; changed != 0; {
			i := owners[bits.TrailingZeros64(changed)&63]
			v := &c.layout.Variables[i]
			c.values[i] = int(word>>(v.Shift&63)&v.Mask) + v.Low
			changed &^= v.Mask << (v.Shift & 63)
		}
		c.Words[w] = word
	}
}

// Value returns variable i as an int or a bool.
func (l *Layout) Value(values []int, i int) any {
	if l.Variables[i].Bool {
		return values[i] != 0
	}
	return values[i]
}

// Describe shows a state as (x=1, b=true).
func (l *Layout) Describe(values []int) string {
	parts := make([]string, len(l.Variables))
	for i, v := range l.Variables {
		parts[i] = fmt.Sprintf("%s=%v", v.Name, l.Value(values, i))
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// Blame adds the state to an error that was met in it.
func (l *Layout) Blame(err error, values []int) error {
	if err == nil {
		return nil
	}
	var placed *logic.Error
	if l != nil && errors.As(err, &placed) {
		return &logic.Error{Pos: placed.Pos, Message: placed.Message + ", in state " + l.Describe(values)}
	}
	return err
}

// SetVariables gives variables to a model that has no Source, for use in formulas.
func (m *Model) SetVariables(variables []Variable) *Layout {
	slots := map[string]int{}
	m.Layout, m.Names = NewLayout(variables), nil
	for slot, v := range variables {
		if _, twice := slots[v.Name]; !twice {
			slots[v.Name] = slot
		}
		m.Names = append(m.Names, v.Name)
	}
	m.Lookup = func(name string) (expr.Value, bool, error) {
		slot, found := slots[name]
		if !found {
			return expr.Value{}, false, nil
		}
		return expr.Variable(slot, variables[slot].Bool), true, nil
	}
	return m.Layout
}

// NewEnv returns an environment with room for the model's variables.
func (m *Model) NewEnv() *expr.Env {
	if m.Layout == nil {
		return new(expr.Env)
	}
	return &expr.Env{Vars: make([]int, len(m.Layout.Variables))}
}

// Enter puts env in state s.
func (m *Model) Enter(env *expr.Env, space *Space, s int32) {
	env.State, env.Deadlock = s, space.Deadlock != nil && space.Deadlock[s]
	if m.Layout != nil {
		m.Layout.Unpack(env.Vars, space.Words[int(s)*m.Layout.Words:])
	}
}

// Visit calls visit in each of the listed states, or in all if states is nil,
// with its index in the list. Calls may be concurrent. It stops at a Fault.
func (m *Model) Visit(j *job.Job, space *Space, states []int32, visit func(i int, env *expr.Env)) error {
	const batch = 1 << 14 // states between looks at the context
	n := len(states)
	if states == nil {
		n = space.Len()
	}
	return j.Each((n+batch-1)/batch, func(_, k int) error {
		env := m.NewEnv()
		var cursor *Cursor
		if m.Layout != nil {
			cursor = m.Layout.NewCursor(env.Vars)
		}
		for i := k * batch; i < min((k+1)*batch, n); i++ {
			s := int32(i)
			if states != nil {
				s = states[i]
			}
			env.State, env.Deadlock = s, space.Deadlock != nil && space.Deadlock[s]
			if cursor != nil {
				cursor.Move(space.Words[int(s)*m.Layout.Words:])
			}
			visit(i, env)
			if env.Fault != nil {
				return m.Layout.Blame(env.Fault, env.Vars)
			}
		}
		return nil
	})
}

// Where returns the states in which a bool holds.
func (m *Model) Where(j *job.Job, space *Space, v expr.Value) (chain.Set, error) {
	set := make(chain.Set, space.Len())
	return set, m.Visit(j, space, nil, func(i int, env *expr.Env) { set[i] = v.Holds(env) })
}
