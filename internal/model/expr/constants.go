package expr

import (
	"math"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
)

// Builtin resolves the names that mean something unless the model has its own.
func Builtin(name string) (Value, bool) {
	switch strings.ToLower(name) {
	case "tt", "true":
		return BoolConstant(true), true
	case "ff", "false":
		return BoolConstant(false), true
	case "inf", "infinity":
		return DoubleConstant(math.Inf(1)), true
	}
	return Value{}, false
}

// Declared evaluates a declared constant. A value that the user gave overrides
// the one in the declaration.
func (scope Scope) Declared(c program.Constant, given map[string]any) (Value, error) {
	want := Type(c.Type)
	if want != Bool && want != Int && want != Double {
		return Value{}, tree.Errorf(c.Pos, "%s is a %s, which can only be the delay of an event", c.Name, c.Type)
	}
	if value, ok := given[c.Name]; ok {
		v, fits := Given(value, want)
		if !fits {
			return v, tree.Errorf(c.Pos, "the constant %s must be %s, not %v", c.Name, want.Article(), value)
		}
		return v, nil
	}
	if c.Value == nil {
		return Value{}, tree.Errorf(c.Pos, "the constant %s is undefined; give it a value with Options.Constants[%s]",
			c.Name, c.Name)
	}
	return scope.Constant(want, c.Value, "the constant "+c.Name)
}
