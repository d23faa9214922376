// Package names resolves the constants, formulas and variables of a model.
package names

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Table holds a model's names. They may be used before they are declared.
type Table struct {
	// Mutex must be held to use a scope once the model is published, since scopes remember what they compile.
	Mutex sync.Mutex

	declared  map[string]logic.Pos
	constants map[string]program.Constant
	formulas  map[string]logic.Expr
	// values holds the variables, and the constants known so far.
	values map[string]expr.Value
	given  map[string]any
	// busy holds the definitions being compiled.
	busy map[string]bool
	// open has the places of the constants that cannot be evaluated.
	open map[logic.Pos]bool
}

// NewTable returns an empty table. The given values override those of constants.
func NewTable(given map[string]any) *Table {
	return &Table{
		declared: map[string]logic.Pos{}, constants: map[string]program.Constant{}, formulas: map[string]logic.Expr{},
		values: map[string]expr.Value{}, given: given, busy: map[string]bool{}, open: map[logic.Pos]bool{},
	}
}

// AddConstant declares a constant.
func (n *Table) AddConstant(c program.Constant) error {
	n.constants[c.Name] = c
	n.open[c.Pos] = c.Value == nil && n.given[c.Name] == nil || c.Type == "distribution"
	return n.declare(c.Name, c.Pos)
}

// AddFormula declares a name that stands for an expression.
func (n *Table) AddFormula(name string, value logic.Expr, pos logic.Pos) error {
	n.formulas[name] = value
	return n.declare(name, pos)
}

// AddVariable declares the variable in a slot.
func (n *Table) AddVariable(name string, slot int, isBool bool, pos logic.Pos) error {
	n.values[name] = expr.Variable(slot, isBool)
	return n.declare(name, pos)
}

// Constant returns the declaration of a constant, or the zero one.
func (n *Table) Constant(name string) program.Constant { return n.constants[name] }

// IsFormula reports whether a name is a formula's.
func (n *Table) IsFormula(name string) bool { return n.formulas[name] != nil }

func (n *Table) declare(name string, pos logic.Pos) error {
	if earlier, ok := n.declared[name]; ok {
		return tree.Errorf(pos, "%s is already declared on line %d", name, earlier.Line)
	}
	n.declared[name] = pos
	return nil
}

// maxDefinitions limits how deeply definitions refer to one another.
const maxDefinitions = 1000

// enter guards against a definition that uses itself.
func (n *Table) enter(name *logic.Name) (leave func(), err error) {
	if n.busy[name.Name] {
		return nil, tree.Errorf(name.Pos, "%s is defined in terms of itself", name.Name)
	}
	if len(n.busy) > maxDefinitions {
		return nil, tree.Errorf(name.Pos, "definitions are nested deeper than the limit of %d", maxDefinitions)
	}
	n.busy[name.Name] = true
	return func() { delete(n.busy, name.Name) }, nil
}

// Scope returns the scope inside a module with a renaming. As in PRISM,
// formulas are expanded first, so that the renaming reaches into them.
func (n *Table) Scope(r Renaming) expr.Scope {
	var scope expr.Scope
	expanded := map[string]expr.Value{}
	scope = func(name *logic.Name) (expr.Value, error) {
		if name.Quoted {
			return expr.Value{}, tree.Errorf(name.Pos,
				"a label cannot be used inside a model; declare a formula instead")
		}
		if v, ok := expanded[name.Name]; ok {
			return v, nil
		}
		body := n.formulas[name.Name]
		if body == nil && r[name.Name] != "" {
			return n.Scope(nil)(&logic.Name{Pos: name.Pos, Name: r[name.Name]})
		}
		if body == nil {
			return n.value(name)
		}
		leave, err := n.enter(name)
		if err != nil {
			return expr.Value{}, err
		}
		defer leave()
		v, err := scope.Compile(r.Calls(body))
		if err == nil {
			expanded[name.Name] = v
		}
		return v, err
	}
	return scope
}

func (n *Table) value(name *logic.Name) (expr.Value, error) {
	if v, ok := n.values[name.Name]; ok {
		return v, nil
	}
	c, ok := n.constants[name.Name]
	if !ok {
		if v, ok := expr.Builtin(name.Name); ok && v.Type == expr.Bool {
			return v, nil
		}
		hint := suggest.Hint(name.Name, slices.Collect(maps.Keys(n.declared)))
		return expr.Value{}, tree.Errorf(name.Pos, "undefined name %s%s", name.Name, hint)
	}
	leave, err := n.enter(name)
	if err != nil {
		return expr.Value{}, err
	}
	defer leave()
	v, err := n.Scope(nil).Declared(c, n.given)
	if err == nil {
		n.values[name.Name] = v
	}
	return v, err
}

// Check compiles the constants and formulas that nothing else may use. Those
// that wait for a constant without a value are left until they are needed.
func (n *Table) Check(global expr.Scope) error {
	for _, name := range slices.Sorted(maps.Keys(n.declared)) {
		if _, err := global(&logic.Name{Pos: n.declared[name], Name: name}); err != nil && !n.Waits(err) {
			return err
		}
	}
	return nil
}

// Waits reports whether an error only says that some constant has no value.
func (n *Table) Waits(err error) bool {
	var placed *logic.Error
	return errors.As(err, &placed) && n.open[placed.Pos]
}

// Publish lets formulas about the model use its names.
func (n *Table) Publish(m *mrm.Model, global expr.Scope) {
	m.Names = slices.Sorted(maps.Keys(n.declared))
	m.Lookup = func(name string) (expr.Value, bool, error) {
		pos, ok := n.declared[name]
		if !ok {
			return expr.Value{}, false, nil
		}
		n.Mutex.Lock()
		defer n.Mutex.Unlock()
		v, err := global(&logic.Name{Pos: pos, Name: name})
		return v, true, err
	}
}
