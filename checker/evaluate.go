package checker

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/logic"
)

// evaluate works through a formula in post-order. Epsilon is the error allowed
// to each operator, or 0 for its default.
//
// Under a distribution an operator has one value, while an atom still has one
// for each state. Only the whole formula is summed up, by focus.summarize.
func (r *run) evaluate(n *node, f focus, epsilon float64) (values, error) {
	filter, isFilter := n.source.(*logic.Filter)
	quantified, isQuantified := n.source.(*logic.Quantified)
	switch {
	case isQuantified:
		return r.quantify(n, quantified, f)
	case n.plain != nil:
		return r.lookUp(*n.plain, f)
	case n.operator != nil:
		return r.operate(n, f, epsilon)
	case n.quantile != nil:
		return r.least(r.curveOf(n.quantile), f, epsilon)
	case isFilter:
		return r.reduce(n, filter, f, epsilon)
	}
	args := make([]values, len(n.args))
	var stop error
	learned := false
	for i, arg := range n.args {
		if stop == nil || arg.plain != nil {
			var err error
			args[i], err = r.evaluate(arg, f, epsilon)
			if err != nil && !r.stopped() {
				return values{}, err
			} else if err != nil {
				stop = err
			}
		}
		learned = learned || arg.plain == nil && args[i].width() > 0
		if args[i].width() == 0 {
			args[i] = unreached(arg, f)
		}
	}
	v, err := combine(n, args)
	switch {
	case stop == nil:
		return v, err
	case learned:
		return v, stop
	}
	return values{}, stop
}

// lookUp evaluates an expression without operators in each state. That is quick,
// and a stopped run needs it to report what it knows, so nothing interrupts it.
func (r *run) lookUp(v expr.Value, f focus) (values, error) {
	var found values
	var visit func(i int, env *expr.Env)
	if v.Type == expr.Bool {
		found.truths = make([]truth, len(f.states))
		visit = func(i int, env *expr.Env) { found.truths[i] = truthOf(v.Holds(env), true) }
	} else {
		found.numbers = make([]interval.Interval, len(f.states))
		visit = func(i int, env *expr.Env) { found.numbers[i] = interval.Point(v.Real(env)) }
	}
	if err := r.model.Visit(r.unstoppable(), r.space, f.states, visit); err != nil {
		return values{}, err
	}
	return found, nil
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
	if r.cache.sets[key] != nil {
		return r.cache.sets[key], nil
	}
	// Simulation could not give a confidence for all states at once.
	if r.settings.Simulate && len(r.model.Events) == 0 {
		r.settings.Simulate = false
		defer func() { r.settings.Simulate = true }()
	}
	s := &sat{sure: make(chain.Set, r.size()), possible: chain.Full(r.size())}
	for epsilon, retry := r.settings.Epsilon, false; epsilon != noRetry; retry = true {
		undecided := s.possible.Minus(s.sure).Members()
		v, err := r.evaluate(n, focus{states: undecided}, epsilon)
		if err != nil && (!retry || r.stopped()) {
			return nil, err
		}
		if retry && (err != nil || v.Weaker(s.Method)) {
			break // the earlier try stands
		}
		for i, state := range undecided {
			s.sure[state], s.possible[state] = v.truths[i] == yes, v.truths[i] != no
		}
		s.Method = s.Join(v.Method)
		epsilon = errorForVerdicts(v, epsilon)
	}
	r.cache.keepSet(key, s)
	return s, nil
}

// An operand holds the conditions under which a subformula surely and possibly holds.
type operand struct {
	sure, possible expr.Value
	// decided says that the two are the same.
	decided bool
	query.Method
}

func (r *run) operand(n *node) (operand, error) {
	if n.plain != nil {
		return operand{sure: *n.plain, possible: *n.plain, decided: true}, nil
	}
	s, err := r.satisfying(n)
	if err != nil {
		return operand{}, err
	}
	member := func(set chain.Set) expr.Value {
		return expr.Predicate(func(env *expr.Env) bool { return set[env.State] })
	}
	return operand{member(s.sure), member(s.possible), slices.Equal(s.sure, s.possible), s.Method}, nil
}

// operate evaluates an operator in its own window.
func (r *run) operate(n *node, f focus, epsilon float64) (values, error) {
	row, err := r.recall(n.operator, f, epsilon)
	if row.Values == nil {
		return values{}, err
	}
	r.job.Logf("%s: %s, by %s", n.source, row.Bound, row.Engine)
	v := n.operator.judge(row)
	if err != nil {
		return v, err
	}
	return r.decideCertainty(n.operator, v, f, epsilon)
}

// An effort says how well a question is to be answered.
type effort struct {
	// These are as in a query.Question.
	epsilon   float64
	runs      query.Runs
	graphOnly bool
}

// measure returns a row for each window. Every operator is monotone in its
// operands, so undecided ones are tried both ways.
func (r *run) measure(o *operator, windows []query.Window, f focus, want effort) ([]query.Row, error) {
	q := query.Question{
		Kind: o.kind, Key: o.key, Complement: o.complement, Reward: o.reward, Windows: windows, Budgets: o.budgets,
		Epsilon: want.epsilon, Extreme: o.extreme(), GraphOnly: want.graphOnly,
	}
	q.Runs = want.runs
	if r.partial() && o.nests() {
		q.Nested = r.nested(o)
		return r.ask(q, f)
	}
	stay, err := r.operand(o.stay)
	if err != nil {
		return nil, err
	}
	goal, err := r.operand(o.goal)
	if err != nil {
		return nil, err
	}
	q.Stay, q.Goal = stay.sure, goal.sure
	if o.relation != "" && want.epsilon == 0 && want.runs.Count == 0 && len(windows) == 1 && !o.extreme() {
		q.Enough = func(x interval.Interval) bool {
			return compare(o.relation, x, interval.Point(o.threshold)) != maybe
		}
	}
	rows, err := r.askForVerdict(q, f)
	if !stay.decided || !goal.decided {
		if err != nil {
			return nil, err
		}
		sure := rows
		q.Stay, q.Goal = stay.possible, goal.possible
		rows, err = r.askForVerdict(q, f)
		for k := range rows {
			rows[k] = sure[k].Hull(rows[k])
		}
	}
	for k := range rows {
		rows[k].Method = rows[k].Join(stay.Method).Join(goal.Method)
	}
	return rows, err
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
		// Any number on the same side of the threshold can stand in for one that reasoning has placed.
		switch {
		case o.threshold == 0 && row.Positive != nil && row.Positive[i]:
			x = interval.Point(math.SmallestNonzeroFloat64)
		case o.threshold == 1 && o.kind.IsProbability() && row.BelowOne != nil && row.BelowOne[i]:
			x = interval.Point(0)
		}
		v.truths[i] = compare(o.relation, x, interval.Point(o.threshold))
		if v.truths[i] == maybe {
			v.hangOn(o.threshold)
		}
	}
	return v
}
