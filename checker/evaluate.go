package checker

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A truth is a value of Kleene's three-valued logic.
type truth int8

const (
	no truth = iota
	maybe
	yes
)

func truthOf(surely, surelyNot bool) truth {
	switch {
	case surely:
		return yes
	case surelyNot:
		return no
	}
	return maybe
}

// values are those of a formula in a focus. An operator with a threshold has
// both truths and numbers. They may be shared, and never change.
type values struct {
	truths  []truth
	numbers []interval.Interval
	query.Method
	// early says that a sequential test stopped once the verdict was clear.
	early bool
}

// evaluate works through a formula in post-order. Epsilon is the error allowed
// to each operator, or 0 for its default.
func (r *run) evaluate(n *node, f focus, epsilon float64) (values, error) {
	switch filter, isFilter := n.source.(*logic.Filter); {
	case n.plain != nil:
		return r.lookUp(*n.plain, f)
	case n.operator != nil:
		return r.operate(n, n.operator, f, epsilon)
	case n.quantile != nil:
		return r.search(n.quantile, f, epsilon)
	case isFilter:
		return r.reduce(n, filter, f, epsilon)
	}
	args := make([]values, len(n.args))
	for i, arg := range n.args {
		var err error
		if args[i], err = r.evaluate(arg, f, epsilon); err != nil {
			return values{}, err
		}
	}
	return combine(n, args, f.width())
}

// lookUp evaluates an expression without operators. Under a distribution a
// number is averaged, and a condition must hold in every state.
func (r *run) lookUp(v expr.Value, f focus) (values, error) {
	if v.Type == expr.Bool {
		truths := make([]truth, len(f.states))
		err := r.model.Visit(r.job, r.space, f.states, func(i int, env *expr.Env) { truths[i] = truthOf(v.Holds(env), true) })
		if f.weights != nil {
			truths = []truth{slices.Min(truths)}
		}
		return values{truths: truths}, err
	}
	numbers := make([]interval.Interval, len(f.states))
	err := r.model.Visit(r.job, r.space, f.states, func(i int, env *expr.Env) { numbers[i] = interval.Point(v.Real(env)) })
	return values{numbers: f.mix(query.Row{Values: numbers}).Values}, err
}

// A sat holds the states that surely satisfy a formula, and those that possibly do.
type sat struct {
	sure, possible chain.Set
	query.Method
}

// satisfying returns the Sat sets of a formula, tightening the error in the
// states that are undecided.
func (r *run) satisfying(n *node) (*sat, error) {
	key := n.source.String()
	if known := r.memory.sets[key]; known != nil {
		return known, nil
	}
	// Simulation could not give a confidence for all states at once.
	if r.settings.Simulate && len(r.model.Events) == 0 {
		r.settings.Simulate = false
		defer func() { r.settings.Simulate = true }()
	}
	s := &sat{sure: make(chain.Set, r.space.Len()), possible: chain.Full(r.space.Len())}
	for epsilon, tries := r.settings.Epsilon, 0; ; tries++ {
		undecided := s.possible.Minus(s.sure).Members()
		v, err := r.evaluate(n, focus{states: undecided}, epsilon)
		if err != nil && (tries == 0 || r.job.Context.Err() != nil) {
			return nil, err
		} else if err != nil || tries > 0 && v.Weaker(s.Method) {
			break
		}
		for i, state := range undecided {
			s.sure[state], s.possible[state] = v.truths[i] == yes, v.truths[i] != no
		}
		s.Method = s.Join(v.Method)
		next := closer(epsilon, v)
		if !slices.Contains(v.truths, maybe) || next == 0 {
			break
		}
		epsilon = next
	}
	r.memory.keepSet(key, s)
	return s, nil
}

// operand returns the conditions under which an operand surely and possibly holds.
func (r *run) operand(n *node) (sure, possible expr.Value, method query.Method, decided bool, err error) {
	if n.plain != nil {
		return *n.plain, *n.plain, method, true, nil
	}
	s, err := r.satisfying(n)
	if err != nil {
		return sure, possible, method, false, err
	}
	member := func(set chain.Set) expr.Value {
		return expr.Predicate(func(env *expr.Env) bool { return set[env.State] })
	}
	return member(s.sure), member(s.possible), s.Method, slices.Equal(s.sure, s.possible), nil
}

// operate evaluates an operator in its own window.
func (r *run) operate(n *node, o *operator, f focus, epsilon float64) (values, error) {
	row, err := r.recall(o, f, epsilon)
	if err != nil {
		return values{}, err
	}
	r.job.Logf("%s: %s, by %s", n.source, row.Bound, row.Engine)
	return o.judge(row), nil
}

// measure returns a row for each window. Every operator is monotone in its
// operands, so undecided ones are tried both ways.
func (r *run) measure(o *operator, windows []query.Window, f focus, epsilon float64) ([]query.Row, error) {
	sureStay, possibleStay, stayMethod, stayDecided, err := r.operand(o.stay)
	if err != nil {
		return nil, err
	}
	sureGoal, possibleGoal, goalMethod, goalDecided, err := r.operand(o.goal)
	if err != nil {
		return nil, err
	}
	q := query.Question{Kind: o.kind, Stay: sureStay, Goal: sureGoal, Complement: o.complement, Reward: o.reward, Windows: windows, Epsilon: epsilon, Extreme: o.extreme()}
	if o.relation != "" && epsilon == 0 && len(windows) == 1 && !o.extreme() {
		q.Enough = func(x interval.Interval) bool { return compare(o.relation, x, interval.Point(o.threshold)) != maybe }
	}
	rows, err := r.ask(q, f)
	if err != nil {
		return nil, err
	}
	if !stayDecided || !goalDecided {
		q.Stay, q.Goal = possibleStay, possibleGoal
		others, err := r.ask(q, f)
		if err != nil {
			return nil, err
		}
		for k := range rows {
			rows[k] = hull(rows[k], others[k])
		}
	}
	for k := range rows {
		rows[k].Method = rows[k].Join(stayMethod).Join(goalMethod)
	}
	return rows, nil
}

func hull(a, b query.Row) query.Row {
	both := func(a, b []bool) []bool {
		if a == nil || b == nil {
			return nil
		}
		return chain.Set(a).And(b)
	}
	row := query.Row{Method: a.Join(b.Method), Positive: both(a.Positive, b.Positive), BelowOne: both(a.BelowOne, b.BelowOne), Early: a.Early}
	for i := range a.Values {
		row.Values = append(row.Values, interval.Hull(a.Values[i], b.Values[i]))
	}
	return row
}

// extreme reports whether the threshold is one that reasoning decides.
func (o *operator) extreme() bool {
	return o.relation != "" && (o.threshold == 0 || o.threshold == 1 && o.kind.IsProbability())
}

// judge compares a row with the threshold, if there is one.
func (o *operator) judge(row query.Row) values {
	v := values{numbers: row.Values, Method: row.Method, early: row.Early}
	if o.relation == "" {
		return v
	}
	v.truths = make([]truth, len(row.Values))
	for i, x := range row.Values {
		if row.Positive != nil && row.Positive[i] && o.threshold == 0 {
			x = interval.Point(math.SmallestNonzeroFloat64)
		} else if row.BelowOne != nil && row.BelowOne[i] && o.threshold == 1 && o.kind.IsProbability() {
			x = interval.Point(0.5)
		}
		v.truths[i] = compare(o.relation, x, interval.Point(o.threshold))
	}
	return v
}
