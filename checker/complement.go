package checker

import (
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A float near 1 has no room for the digits of a small chance of failure. This
// file finds that chance by asking the opposite question.

// nearOne is the chance from which the usual error leaves its complement fewer than three digits.
const nearOne = 0.999

// opposite returns the query for one minus the chance of o, or nil if there is none.
func (o *operator) opposite() *operator {
	if o == nil {
		return nil
	}
	other := *o
	other.relation, other.key = "", "1 - "+o.key
	switch o.kind {
	case query.Until:
		other.complement = !o.complement
	case query.Steady:
		other.goal = negation(o.goal)
	default:
		return nil
	}
	return &other
}

func negation(n *node) *node {
	source := &logic.Unary{Pos: n.source.Position(), Op: "!", X: n.source}
	if n.plain == nil {
		return &node{source: source, kind: expr.Bool, args: []*node{n}}
	}
	not := expr.Predicate(func(env *expr.Env) bool { return !n.plain.Holds(env) })
	return &node{source: source, kind: expr.Bool, plain: &not}
}

// foldComplement makes n one operator if it is 1 minus a chance, so that nothing is subtracted.
func foldComplement(n *node) {
	difference, isBinary := n.source.(*logic.Binary)
	if !isBinary || difference.Op != "-" || n.plain != nil {
		return
	}
	minuend, isNumber := difference.X.(*logic.Number)
	if isNumber && minuend.Value == 1 {
		n.operator = n.args[1].operator.opposite()
	}
}

// decideCertainty settles undecided comparisons with 1 by comparing the opposite chance with 0.
// Rounding leaves an interval at 1 as wide as it was, however little error is asked for, but not one at 0.
func (r *run) decideCertainty(o *operator, v values, f focus, epsilon float64) (values, error) {
	opposite := o.opposite()
	if opposite == nil || o.threshold != 1 || v.Bound != numeric.Proved || !slices.Contains(v.truths, maybe) {
		return v, nil
	}
	opposite.relation, opposite.threshold = strings.NewReplacer("<", ">", ">", "<").Replace(o.relation), 0
	row, err := r.recall(opposite, f, epsilon)
	if err != nil && !r.stopped() {
		return v, nil // the first answer stands
	}
	if row.Bound != numeric.Proved {
		return v, err
	}
	v.numbers, v.truths = slices.Clone(v.numbers), slices.Clone(v.truths)
	for i, verdict := range opposite.judge(row).truths {
		v.numbers[i] = interval.Intersect(v.numbers[i], interval.Complement(row.Values[i]))
		if v.truths[i] == maybe {
			v.truths[i] = verdict
		}
	}
	return v, err
}

// withComplements adds the complements of the chances near 1 that have too few
// digits, and narrows those chances to match. Nothing but a stop makes it fail.
func (r *run) withComplements(o *operator, v values, f focus) (values, error) {
	opposite := o.opposite()
	if opposite == nil || v.Bound != numeric.Proved || r.settings.Epsilon != 0 || r.fixedEngine(v) {
		return v, nil
	}
	if o.relation != "" && o.threshold < nearOne { // the formula is not about the nines
		return v, nil
	}
	var places []int
	needy, epsilon := focus{weights: f.weights}, noRetry
	for i, x := range v.numbers {
		rest := interval.Complement(x)
		if x.Lower >= nearOne && lacksDigits(rest) {
			places, needy.states = append(places, i), append(needy.states, f.states[i])
			epsilon = min(epsilon, errorForDigits(rest, fourDigits, query.Aim(0, numeric.Proved)))
		}
	}
	if places == nil {
		return v, nil
	}
	if f.weights != nil {
		needy = f
	}
	var found []values
	var err error
	refused := r.patience.Optionally(cost.OptionalComplement, cost.OptionalComplementTimes, func() {
		found, err = r.refineFrom(epsilon, func(epsilon float64) ([]values, error) {
			row, err := r.recall(opposite, needy, epsilon)
			if row.Values == nil {
				return nil, err
			}
			return []values{opposite.judge(row)}, err
		})
	})
	if refused {
		r.job.Logf("more digits of the chance of failure would take much longer; ask for 1 - P=? [ ... ] to get them")
	}
	if !r.stopped() {
		err = nil
	}
	if found == nil || found[0].Bound != numeric.Proved {
		return v, err
	}
	v.numbers, v.truths = slices.Clone(v.numbers), slices.Clone(v.truths)
	v.complements = make([]*interval.Interval, len(v.numbers))
	for k, i := range places {
		rest := interval.Intersect(found[0].numbers[k], interval.Complement(v.numbers[i]))
		v.numbers[i], v.complements[i] = interval.Intersect(interval.Complement(rest), v.numbers[i]), &rest
		if o.relation != "" && v.truths[i] == maybe {
			v.truths[i] = compare(o.relation, v.numbers[i], interval.Point(o.threshold))
		}
	}
	return v, err
}
