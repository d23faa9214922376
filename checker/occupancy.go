package checker

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/numerics/forward"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// Occupancy returns, for each time, the chance of being in each state. An infinite time stands for the
// long run. If by names a variable, or a formula or label of the model, it returns the chance of each of
// its values instead, in rising order: each Result then has NoState, and that one Variable.
//
// The model starts from Settings.Initial, from the one state in Settings.States, or from its one initial state.
func (c *Checker) Occupancy(ctx context.Context, times []float64, by string) ([][]Result, error) {
	for _, t := range times {
		if !(t >= 0) {
			return nil, fmt.Errorf("a time is %v; it cannot be negative or NaN", t)
		}
	}
	r, start, err := c.start(ctx, allStates)
	if err != nil {
		return nil, err
	}
	if start.width() != 1 {
		return nil, fmt.Errorf("there are %d states to start from; choose one with Settings.States, "+
			"or a distribution with Settings.Initial", start.width())
	}
	o, err := r.occupancy(start, by)
	if err != nil {
		return nil, err
	}
	if err := r.reserveResults(len(times), o.Groups); err != nil {
		return nil, err
	}
	table, err := o.sweep(times)
	if err != nil {
		return nil, err
	}
	var results [][]Result
	for k, t := range times {
		if err := o.polish(t, table[k]); err != nil {
			return results, err
		}
		row, err := o.describe(table[k])
		if err != nil {
			return nil, err
		}
		results = append(results, row)
	}
	return results, nil
}

// An occupancy is a question about all the groups of states at once.
type occupancy struct {
	*run
	forward.Problem
	from focus
	// values describes each group, unless the groups are the states.
	values []Variable
}

func (r *run) occupancy(start focus, by string) (*occupancy, error) {
	n := r.space.Len()
	o := &occupancy{run: r, from: start, Problem: forward.Problem{
		Chain: r.space.Chain, Start: make([]float64, n), Group: chain.Identity(n), Groups: n,
		Epsilon: query.Aim(r.settings.Epsilon, numeric.Proved),
	}}
	for i, s := range start.states {
		o.Start[s] = 1
		if start.weights != nil {
			o.Start[s] = start.weights[i]
		}
	}
	if by == "" {
		return o, nil
	}
	return o, o.groupBy(by)
}

func (o *occupancy) groupBy(name string) error {
	v, found, err := o.resolve(&logic.Name{Name: name})
	switch {
	case err != nil:
		return err
	case !found:
		hint := suggest.Hint(name, slices.Concat(o.model.Names, o.model.LabelNames()))
		return fmt.Errorf("the model has no variable, formula or label %s%s", name, hint)
	case v.Type == expr.Double:
		return errors.New(name + " is a double; states are grouped by whole numbers or truth values")
	}
	keys := make([]int, o.space.Len())
	err = o.model.Visit(o.job, o.space, nil, func(s int, env *expr.Env) {
		if v.Type == expr.Int {
			keys[s] = v.Whole(env)
		} else if v.Holds(env) {
			keys[s] = 1
		}
	})
	distinct := slices.Compact(slices.Sorted(slices.Values(keys)))
	for s, key := range keys {
		group, _ := slices.BinarySearch(distinct, key)
		o.Group[s] = int32(group)
	}
	for _, key := range distinct {
		value := Variable{name, key}
		if v.Type == expr.Bool {
			value.Value = key == 1
		}
		o.values = append(o.values, value)
	}
	o.Groups = len(distinct)
	return err
}

// A chain of up to tinyChain states is quicker by squaring, group by group, than by a pass of longSweep seconds.
const tinyChain, longSweep = 40, 0.1

// sweep returns the values of the groups at each time, where one forward pass finds them. Others stay empty.
func (o *occupancy) sweep(times []float64) ([][]values, error) {
	table := make([][]values, len(times))
	var suited []int32
	for k, t := range times {
		table[k] = make([]values, o.Groups)
		stiff := o.space.Len() <= tinyChain && t < math.Inf(1) && o.Seconds(t) > longSweep
		if !stiff && !o.settings.Simulate && len(o.model.Events) == 0 {
			suited = append(suited, int32(k))
		}
	}
	found, err := o.At(o.job, chain.Pick(times, suited))
	for i, row := range found {
		method := query.Method{Bound: numeric.Proved, Engine: "uniformization"}
		if math.IsInf(times[suited[i]], 1) {
			method.Engine = "linear-system"
		}
		for group := range row {
			table[suited[i]][group] = values{numbers: row[group : group+1], Method: method}
		}
	}
	return table, err
}

// Groups are asked about one by one to gain digits while that visits few transitions in all,
// and to meet the error allowed also when they are few.
const cheapPolish, fewGroups = 1e6, 64

// polish asks about single groups, as a formula would, where their values are missing or coarse.
func (o *occupancy) polish(time float64, row []values) error {
	var missing, missed, coarse []int
	for group, v := range row {
		switch {
		case v.numbers == nil:
			missing = append(missing, group)
		case o.missed(v, v.numbers[0]):
			missed = append(missed, group)
		case o.wantsRetry(v):
			coarse = append(coarse, group)
		}
	}
	cheap := func(groups []int) bool { return float64(len(groups))*float64(len(o.space.To)) <= cheapPolish }
	if len(missed) <= fewGroups || cheap(missed) {
		missing = append(missing, missed...)
	}
	if cheap(coarse) {
		missing = append(missing, coarse...)
	}
	for _, group := range missing {
		found, err := o.refine(func(epsilon float64) ([]values, error) { return o.single(time, group, epsilon) })
		if err != nil {
			return err
		}
		if row[group].numbers == nil {
			row[group] = found[0]
		}
		keepBetter(row[group:group+1], found)
	}
	return nil
}

// single is P=? [ F[t,t] group ], or S=? [ group ].
func (o *occupancy) single(time float64, group int, epsilon float64) ([]values, error) {
	inside := expr.Predicate(func(env *expr.Env) bool { return int(o.Group[env.State]) == group })
	q := query.Question{Kind: query.Steady, Stay: expr.BoolConstant(true), Goal: inside, Reward: -1, Epsilon: epsilon}
	q.Windows = []query.Window{query.Always}
	if time < math.Inf(1) {
		q.Kind, q.Windows[0].Time.Low, q.Windows[0].Time.High = query.Until, time, time
	}
	rows, err := o.ask(q, o.from)
	if err != nil {
		return nil, err
	}
	return []values{{numbers: rows[0].Values, Method: rows[0].Method}}, nil
}

func (o *occupancy) describe(row []values) ([]Result, error) {
	results := make([]Result, len(row))
	for group, v := range row {
		where := focus{states: []int32{int32(group)}}
		if o.values != nil {
			where.weights = []float64{1}
		}
		one, err := o.results(v, where)
		if err != nil {
			return nil, err
		}
		results[group] = one[0]
		if o.values != nil {
			results[group].Variables = []Variable{o.values[group]}
		}
	}
	return results, nil
}
