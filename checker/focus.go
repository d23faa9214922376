package checker

import (
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
)

// A focus is the states in which a formula's value is wanted. With weights,
// which sum to 1, it is one value for their distribution.
type focus struct {
	states  []int32
	weights []float64
}

func (f focus) width() int {
	if f.weights != nil {
		return 1
	}
	return len(f.states)
}

// reported returns the focus that the settings ask for.
func (r *run) reported() (focus, error) {
	s := &r.settings
	if s.reportsInitialStates() {
		return focus{states: r.space.Initial}, nil
	}
	n := r.space.Len()
	switch {
	case s.AllStates:
		return focus{states: chain.Identity(n)}, nil
	case s.Initial != nil && len(s.Initial) != n:
		return focus{}, fmt.Errorf("the initial distribution has %d weights, but the model has %d states",
			len(s.Initial), n)
	case s.Initial != nil:
		return weighted(s.Initial), nil
	}
	var f focus
	for _, state := range s.States {
		if state < 0 || state >= n {
			first := r.model.Origin
			return f, fmt.Errorf("there is no state %d: the states of %s are %d to %d",
				first+state, r.model.Name, first, first+n-1)
		}
		f.states = append(f.states, int32(state))
	}
	return f, nil
}

// weighted returns the focus of a distribution, given a weight for every state.
func weighted(weights []float64) focus {
	states := chain.SetOf(len(weights), func(s int32) bool { return weights[s] > 0 }).Members()
	f := focus{states, chain.Pick(weights, states)}
	sum, largest := 0.0, chain.Largest(f.weights) // dividing by the largest first avoids overflow
	for _, w := range f.weights {
		sum += w / largest
	}
	for i, w := range f.weights {
		f.weights[i] = w / largest / sum
	}
	return f
}

// number returns the number of a state, in which env is. Without the whole
// space a simulation gives one to the least valuation only, and likely states have none.
func (r *run) number(state int32, env *expr.Env) int {
	if r.partial() && !r.settings.Simulate {
		return NoState
	}
	for k := 0; r.partial() && k < len(env.Vars); k++ {
		if env.Vars[k] != r.model.Layout.Variables[k].Low {
			return NoState
		}
	}
	return int(state)
}

// mix averages a row over the focus's distribution, unless a solver already has.
func (f focus) mix(row query.Row) query.Row {
	if f.weights == nil || len(row.Values) == 1 {
		return row
	}
	row.Values = []interval.Interval{f.mean(row.Values)}
	row.Positive = []bool{slices.Contains(row.Positive, true)}
	row.BelowOne = []bool{slices.Contains(row.BelowOne, true)}
	return row
}

// summarize gives a whole formula its one value under a distribution: a number
// is averaged, and a condition must hold in every state.
func (f focus) summarize(v values) values {
	if f.weights != nil && len(v.truths) > 1 {
		v.truths = []truth{slices.Min(v.truths)}
	}
	if f.weights != nil && len(v.numbers) > 1 {
		v.numbers = []interval.Interval{f.mean(v.numbers)}
	}
	return v
}

// mean averages one number for each state.
func (f focus) mean(numbers []interval.Interval) interval.Interval {
	// Scaling has rounded each weight once for every term of their sum.
	const ownUlps = 4 // reading the weight and the others, the quotient, and its product with a number
	weightError := float64(len(f.weights)+ownUlps) * interval.Unit
	sum, hull := interval.Point(0), numbers[0]
	for i, x := range numbers {
		hull = interval.Hull(hull, x)
		weight := interval.Stretch(interval.Point(f.weights[i]), weightError)
		if f.weights[i] < safe.LeastNormal { // underflow has taken its digits, but it is positive
			weight = interval.Between(math.SmallestNonzeroFloat64, safe.LeastNormal)
			if !math.IsInf(x.Value, 0) {
				weight.Lower = 0
			}
		}
		sum = interval.Add(sum, interval.Mul(weight, x))
	}
	return interval.Clamp(sum, hull.Lower, hull.Upper)
}
