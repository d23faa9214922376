package checker

import (
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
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
	var f focus
	switch s := &r.settings; {
	case s.AllStates:
		f.states = chain.Identity(r.space.Len())
	case s.Initial != nil:
		if len(s.Initial) != r.space.Len() {
			return f, fmt.Errorf("the initial distribution has %d weights, but the model has %d states", len(s.Initial), r.space.Len())
		}
		f.states = chain.SetOf(len(s.Initial), func(state int32) bool { return s.Initial[state] > 0 }).Members()
		f.weights = chain.Pick(s.Initial, f.states)
		sum, largest := 0.0, chain.Largest(f.weights)
		for _, w := range f.weights {
			sum += w / largest
		}
		for i := range f.weights {
			f.weights[i] = f.weights[i] / largest / sum
		}
	case len(s.States) == 0:
		f.states = r.space.Initial
	default:
		for _, state := range s.States {
			if origin := r.model.Origin; state < 0 || state >= r.space.Len() {
				return f, fmt.Errorf("there is no state %d: the states of %s are %d to %d", state+origin, r.model.Name, origin, r.space.Len()-1+origin)
			}
			f.states = append(f.states, int32(state))
		}
	}
	return f, nil
}

// startingSpace returns the whole space if that is small or already built, and
// otherwise one that has only the initial states.
func (r *run) startingSpace() (*mrm.Space, error) {
	const small = 50_000
	if r.memory.starts == nil {
		space, err := r.model.SpaceWithin(r.job, small)
		if space != nil || err != nil {
			return space, err
		}
		words, err := r.model.Source.Starts(r.job)
		if err != nil {
			return nil, err
		}
		r.memory.starts = &mrm.Space{Words: words, Initial: chain.Identity(len(words) / r.model.Layout.Words)}
	}
	return r.memory.starts, nil
}

// number returns the number of a state, in which env is. Without the whole
// space only the least valuation has a known one.
func (r *run) number(state int32, env *expr.Env) int {
	for k := 0; r.space.Chain == nil && k < len(env.Vars); k++ {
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
	sum, hull := interval.Point(0), row.Values[0]
	for i, v := range row.Values {
		sum, hull = interval.Add(sum, interval.Mul(interval.Point(f.weights[i]), v)), interval.Hull(hull, v)
	}
	slack := float64(len(f.weights)+4) * interval.Unit * max(-hull.Lower, sum.Upper)
	if sum.Lower != sum.Upper || sum.Lower < hull.Upper {
		sum = interval.Widen(sum, min(slack, 1e300), slack)
	}
	row.Values = []interval.Interval{interval.Clamp(sum, hull.Lower, hull.Upper)}
	row.Positive, row.BelowOne = []bool{slices.Contains(row.Positive, true)}, []bool{slices.Contains(row.BelowOne, true)}
	return row
}
