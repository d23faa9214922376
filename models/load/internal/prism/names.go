package prism

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// names resolves constants, formulas and variables. They may be used before
// they are declared.
type names struct {
	declared  map[string]logic.Pos
	constants map[string]program.Constant
	formulas  map[string]logic.Expr
	// values holds the variables, and the constants known so far.
	values map[string]expr.Value
	given  map[string]any
	// busy holds the definitions being compiled.
	busy map[string]bool
}

func newNames(given map[string]any) *names {
	return &names{
		declared: map[string]logic.Pos{}, constants: map[string]program.Constant{}, formulas: map[string]logic.Expr{},
		values: map[string]expr.Value{}, given: given, busy: map[string]bool{},
	}
}

func (n *names) declare(name string, pos logic.Pos) error {
	if earlier, ok := n.declared[name]; ok {
		return tree.Errorf(pos, "%s is already declared on line %d", name, earlier.Line)
	}
	n.declared[name] = pos
	return nil
}

// maxDefinitions limits how deeply definitions refer to one another.
const maxDefinitions = 1000

// enter guards against a definition that uses itself.
func (n *names) enter(name *logic.Name) (leave func(), err error) {
	if n.busy[name.Name] {
		return nil, tree.Errorf(name.Pos, "%s is defined in terms of itself", name.Name)
	}
	if len(n.busy) > maxDefinitions {
		return nil, tree.Errorf(name.Pos, "definitions are nested deeper than the limit of %d", maxDefinitions)
	}
	n.busy[name.Name] = true
	return func() { delete(n.busy, name.Name) }, nil
}

// scope returns the scope inside a module with a renaming. As in PRISM,
// formulas are expanded first, so that the renaming reaches into them.
func (n *names) scope(r renaming) expr.Scope {
	var scope expr.Scope
	expanded := map[string]expr.Value{}
	scope = func(name *logic.Name) (expr.Value, error) {
		if name.Quoted {
			return expr.Value{}, tree.Errorf(name.Pos, "a label cannot be used inside a model; declare a formula instead")
		}
		if v, ok := expanded[name.Name]; ok {
			return v, nil
		}
		body := n.formulas[name.Name]
		if body == nil && r[name.Name] != "" {
			return n.scope(nil)(&logic.Name{Pos: name.Pos, Name: r[name.Name]})
		}
		if body == nil {
			return n.value(name)
		}
		leave, err := n.enter(name)
		if err != nil {
			return expr.Value{}, err
		}
		defer leave()
		v, err := scope.Compile(r.renameCalls(body))
		if err == nil {
			expanded[name.Name] = v
		}
		return v, err
	}
	return scope
}

func (n *names) value(name *logic.Name) (expr.Value, error) {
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
	v, err := n.scope(nil).Declared(c, n.given)
	if err == nil {
		n.values[name.Name] = v
	}
	return v, err
}

// check compiles the constants and formulas that nothing else may use. Those
// that wait for a constant without a value are left until they are needed.
func (n *names) check(global expr.Scope) error {
	waiting := map[logic.Pos]bool{}
	for name, c := range n.constants {
		waiting[c.Pos] = c.Value == nil && n.given[name] == nil || c.Type == "distribution"
	}
	for _, name := range slices.Sorted(maps.Keys(n.declared)) {
		_, err := global(&logic.Name{Pos: n.declared[name], Name: name})
		var placed *logic.Error
		if errors.As(err, &placed) && !waiting[placed.Pos] {
			return err
		}
	}
	return nil
}

// publish lets formulas about the model use its names.
func (n *names) publish(m *mrm.Model, global expr.Scope) {
	var mutex sync.Mutex // the scope remembers what it has compiled
	m.Names = slices.Sorted(maps.Keys(n.declared))
	m.Lookup = func(name string) (expr.Value, bool, error) {
		pos, ok := n.declared[name]
		if !ok {
			return expr.Value{}, false, nil
		}
		mutex.Lock()
		defer mutex.Unlock()
		v, err := global(&logic.Name{Pos: pos, Name: name})
		return v, true, err
	}
}
