package checker

import (
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

var filters = strings.Fields("min max sum avg argmin argmax count forall exists first state print printall")

// prints reports whether a filter only chooses the states to show.
func prints(e *logic.Filter) bool { return e.Op == "print" || e.Op == "printall" }

func (c *Checker) filter(n *node, e *logic.Filter) error {
	if e.Op == "range" {
		return tree.Errorf(e.Pos, "filter(range) is not supported, since an interval here is an error bound; "+
			"ask for min and for max")
	}
	if !slices.Contains(filters, e.Op) || e.X == nil {
		return tree.Errorf(e.Pos, "unknown filter %s%s; there are: %s",
			e.Op, suggest.Hint(e.Op, filters), strings.Join(filters, ", "))
	}
	x, err := c.node(e.X)
	if err != nil {
		return err
	}
	states, err := c.condition(e.States)
	if err != nil {
		return err
	}
	n.args, n.kind = []*node{x, states}, x.kind
	switch e.Op {
	case "count", "forall", "exists":
		if x.kind != expr.Bool {
			return tree.Errorf(e.Pos, "type error: the filter %s needs true or false, not a number", e.Op)
		}
	case "min", "max", "sum", "avg", "argmin", "argmax":
		if x.kind == expr.Bool {
			return tree.Errorf(e.Pos, "type error: the filter %s needs a number, such as a query with =?", e.Op)
		}
	}
	switch e.Op {
	case "count":
		n.kind = expr.Int
	case "avg":
		n.kind = expr.Double
	case "argmin", "argmax":
		n.kind = expr.Bool
	}
	return nil
}

// A selection is a filter's operand in the states that possibly pass the filter.
type selection struct {
	values
	states []int32
	member []truth
}

// reduce evaluates a filter.
func (r *run) reduce(n *node, e *logic.Filter, f focus, epsilon float64) (values, error) {
	if prints(e) {
		return r.evaluate(n.args[0], f, epsilon)
	}
	passing, err := r.satisfying(n.args[1])
	if err != nil {
		return values{}, err
	}
	s := selection{states: passing.possible.Members()}
	if e.Op == "first" && passing.sure.Any() {
		s.states = s.states[:slices.IndexFunc(s.states, func(state int32) bool { return passing.sure[state] })+1]
	}
	for _, state := range s.states {
		s.member = append(s.member, truthOf(passing.sure[state], false))
	}
	needsState := !slices.Contains([]string{"count", "sum", "forall", "exists"}, e.Op)
	switch {
	case needsState && len(s.states) == 0:
		return values{}, tree.Errorf(e.Pos, "no state satisfies this filter")
	case e.Op == "state" && len(s.states) > 1:
		return values{}, tree.Errorf(e.Pos, "this filter needs exactly one state, but %d may satisfy it; "+
			"use min, max or first", len(s.states))
	case len(s.states) > 0:
		s.values, err = r.evaluate(n.args[0], focus{states: s.states}, epsilon)
		if s.width() == 0 {
			return values{}, err
		}
	}
	result := values{early: s.early}
	result.inherit(s.values)
	result.Method = result.Join(passing.Method)
	switch {
	case e.Op == "argmin" || e.Op == "argmax":
		result.truths = s.extremal(e.Op == "argmax", f)
	case n.kind == expr.Bool:
		result.truths = slices.Repeat([]truth{s.holds(e.Op)}, f.width())
	default:
		result.numbers, result.early = interval.Fill(f.width(), s.amount(e.Op)), false
	}
	return result, err
}

func (s selection) holds(op string) truth {
	all, some := yes, no
	for i, t := range s.truths {
		all, some = min(all, s.member[i].implies(t)), max(some, min(s.member[i], t))
	}
	switch op {
	case "forall":
		return all
	case "exists":
		return some
	}
	return truthOf(slices.Min(s.truths) == yes, slices.Max(s.truths) == no)
}

// amount takes undecided members both ways.
func (s selection) amount(op string) interval.Interval {
	var sum interval.Interval
	if op == "count" {
		counts := [...]interval.Interval{maybe: {Upper: 1}, yes: interval.Point(1)}
		for i, t := range s.truths {
			sum = interval.Add(sum, counts[min(t, s.member[i])])
		}
		return sum
	}
	var hull interval.Interval
	least, most := interval.Point(math.Inf(1)), interval.Point(math.Inf(-1))
	for i, x := range s.numbers {
		if i == 0 {
			hull = x
		}
		hull = interval.Hull(hull, x)
		if s.member[i] == yes {
			sum, least, most = interval.Add(sum, x), interval.Min(least, x), interval.Max(most, x)
		} else {
			sum = interval.Add(sum, interval.Hull(x, interval.Point(0)))
		}
	}
	decided := !slices.Contains(s.member, maybe)
	switch {
	case op == "sum":
		return sum
	case op == "avg" && decided:
		return interval.Clamp(interval.Div(sum, interval.Point(float64(len(s.states)))), hull.Lower, hull.Upper)
	case op == "min":
		least.Lower = hull.Lower
		return interval.Clamp(least, hull.Lower, hull.Upper)
	case op == "max":
		most.Upper = hull.Upper
		return interval.Clamp(most, hull.Lower, hull.Upper)
	}
	return hull
}

// extremal says of each focus state whether it passes the filter and no other state beats it.
func (s selection) extremal(greatest bool, f focus) []truth {
	sign := func(x interval.Interval) interval.Interval {
		if greatest {
			return interval.Neg(x)
		}
		return x
	}
	// The two least lower ends tell what each state's rivals might reach.
	best, rival, sure := math.Inf(1), math.Inf(1), math.Inf(1)
	for i, x := range s.numbers {
		x = sign(x)
		best, rival = min(best, x.Lower), min(rival, max(best, x.Lower))
		if s.member[i] == yes {
			sure = min(sure, x.Upper)
		}
	}
	truths := make([]truth, len(f.states))
	for k, state := range f.states {
		i, found := slices.BinarySearch(s.states, state)
		if found {
			x, others := sign(s.numbers[i]), best
			if x.Lower == best {
				others = rival
			}
			truths[k] = min(s.member[i], truthOf(x.Upper <= others, x.Lower > sure))
		}
	}
	return truths
}
