package checker

import (
	"cmp"
	"errors"
	"math"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Verdict says whether a formula holds. A query has the empty Verdict.
type Verdict string

// The verdicts.
const (
	True    Verdict = "true"
	False   Verdict = "false"
	Unknown Verdict = "unknown" // the threshold lies inside the interval
)

// NoState is the State of a result for an initial distribution, or for an
// initial state of a model whose states were never numbered.
const NoState = -1

// A Result is the answer in one state.
type Result struct {
	// State counts from 0.
	State int
	// Variables describes the state, if the model has variables.
	Variables []Variable
	Verdict   Verdict

	// HasValue is false for a formula that is neither a query nor one operator
	// with a threshold. Otherwise the truth lies from Lower to Upper, as surely
	// as Bound says.
	HasValue            bool
	Value, Lower, Upper float64
	// Bound and Engine tell of the weakest method that the result rests on.
	// They are empty for a formula that needed none and has no value.
	Bound  numeric.Bound
	Engine string
	// Missed says that the interval is wider than the error allowed.
	Missed bool
	// Complement, if set, holds one minus a probability near 1, with digits
	// that Value has no room for.
	Complement *numeric.Interval
}

// A Variable has an int or a bool for its Value.
type Variable struct {
	Name  string
	Value any
}

// place returns a result that only names a state. It overwrites env.
func (r *run) place(env *expr.Env, state int32) Result {
	r.model.Enter(env, r.space, state)
	result := Result{State: r.number(state, env), Variables: make([]Variable, len(env.Vars))}
	for k := range env.Vars {
		result.Variables[k] = Variable{r.model.Layout.Variables[k].Name, r.model.Layout.Value(env.Vars, k)}
	}
	return result
}

// reserveResults refuses some rows of results, one for each of some states, that would not fit.
func (r *run) reserveResults(rows, states int) error {
	const bytesPerResult, bytesPerVariable = 128, 40
	each := bytesPerResult + bytesPerVariable*len(r.model.NewEnv().Vars)
	task, remedy := "a result for each reported state", "report fewer states"
	if rows > 1 {
		task, remedy = "the table of results", "ask for fewer times, points or states"
	}
	return r.job.Reserve(float64(rows)*float64(states)*float64(each), task, remedy)
}

func (r *run) results(v values, f focus) ([]Result, error) {
	if err := r.reserveResults(1, f.width()); err != nil {
		return nil, err
	}
	env := r.model.NewEnv()
	results := make([]Result, f.width())
	for i := range results {
		result := Result{State: NoState}
		if f.weights == nil {
			result = r.place(env, f.states[i])
		}
		result.Bound, result.Engine = v.Bound, v.Engine
		if v.truths != nil {
			result.Verdict = [...]Verdict{no: False, maybe: Unknown, yes: True}[v.truths[i]]
		}
		if v.numbers != nil {
			x := v.numbers[i]
			if math.IsNaN(x.Value) || math.IsNaN(x.Lower) || math.IsNaN(x.Upper) {
				return nil, errors.New("the result is not a number: " +
					"the formula divides 0 by 0, subtracts infinities, or does something like it")
			}
			result.HasValue, result.Value, result.Lower, result.Upper = true, x.Value, x.Lower, x.Upper
			result.Bound, result.Engine = cmp.Or(v.Bound, numeric.Proved), cmp.Or(v.Engine, "exact")
			result.Missed = r.missed(v, x)
			if v.complements != nil {
				result.Complement = v.complements[i]
			}
		}
		results[i] = result
	}
	return results, nil
}
