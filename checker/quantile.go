package checker

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/search"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A quantile is the least value of a variable at which an operator holds.
type quantile struct {
	// sample is the operator with its variable bounds left out.
	sample *node
	// window gives the bounds for a value of the variable.
	window func(x float64) (query.Window, error)
	// rising says that the operator's number rises with the variable, and timed
	// that the variable bounds time.
	rising, timed bool
}

func (c *Checker) quantile(e *logic.Quantile) (*quantile, error) {
	isVariable := func(x logic.Expr) bool {
		name, ok := x.(*logic.Name)
		return ok && !name.Quoted && name.Name == e.Variable
	}
	// The slots are the four ends of the window, as in ends below.
	var slots [4]*logic.Expr
	var sample logic.Expr
	switch x := e.X.(type) {
	case *logic.Probability:
		p := *x
		sample, slots = &p, [4]*logic.Expr{&p.Path.Time.Low, &p.Path.Time.High, &p.Path.Reward.Low, &p.Path.Reward.High}
	case *logic.Reward:
		if r := *x; r.Op == "C" {
			sample, slots[1] = &r, &r.Time
		}
	}
	var bounds [4]logic.Expr
	for i, slot := range slots {
		if slot == nil || !tree.Any(*slot, isVariable) {
			continue
		}
		if !c.grows(*slot, isVariable) {
			return nil, tree.Errorf((*slot).Position(), "a bound must grow with %s, as in %[1]s, 2*%[1]s or %[1]s+1", e.Variable)
		}
		bounds[i], *slot = *slot, &logic.Number{Pos: (*slot).Position(), Value: float64(i%2) * math.MaxFloat64}
	}
	lower, upper := bounds[0] != nil || bounds[2] != nil, bounds[1] != nil || bounds[3] != nil
	if sample == nil || lower == upper || tree.Any(sample, isVariable) {
		return nil, tree.Errorf(e.Pos, "a quantile needs one P or R[C] operator that changes in one direction: use %s only in its upper bounds, or only in its lower bounds", e.Variable)
	}
	n, err := c.condition(sample)
	if err != nil {
		return nil, err
	}
	o := n.operator
	if p, ok := sample.(*logic.Probability); ok && bounds[2] != nil {
		if o.reward, err = c.structure(p.Path.Structure, p.Pos); err != nil {
			return nil, err
		}
	}
	q := &quantile{sample: n, rising: upper != o.complement, timed: bounds[0] != nil || bounds[1] != nil}
	q.window = func(x float64) (w query.Window, err error) {
		w = o.window
		ends := [4]*float64{&w.Time.Low, &w.Time.High, &w.Reward.Low, &w.Reward.High}
		scope := expr.Scope(func(name *logic.Name) (expr.Value, error) {
			if isVariable(name) {
				return expr.DoubleConstant(x), nil
			}
			return c.constant(name)
		})
		for i, bound := range bounds {
			if bound == nil {
				continue
			}
			v, err := scope.Constant(expr.Double, bound, "a bound")
			if err != nil {
				return w, err
			}
			if *ends[i] = v.Real(nil); !(*ends[i] >= 0) {
				return w, tree.Errorf(bound.Position(), "this bound is %v when %s is %v; it cannot be negative", *ends[i], e.Variable, x)
			}
		}
		w.Time.HighOpen, w.Reward.HighOpen = w.Time.HighOpen && !w.Time.Endless(), w.Reward.HighOpen && !w.Reward.Endless()
		return w, nil
	}
	_, err = q.window(0)
	return q, err
}

// grows reports whether e is the variable, scaled by positive constants and shifted.
func (c *Checker) grows(e logic.Expr, isVariable func(logic.Expr) bool) bool {
	b, ok := e.(*logic.Binary)
	if !ok {
		return isVariable(e)
	}
	x, y := b.X, b.Y
	if (b.Op == "+" || b.Op == "*") && tree.Any(y, isVariable) {
		x, y = y, x
	}
	if tree.Any(y, isVariable) || !c.grows(x, isVariable) {
		return false
	}
	factor, err := c.amount(y, b.Pos, "a factor")
	return b.Op == "+" || b.Op == "-" || (b.Op == "*" || b.Op == "/") && err == nil && factor > 0
}

// search evaluates a quantile in each state of the focus.
func (r *run) search(q *quantile, f focus, epsilon float64) (values, error) {
	o := q.sample.operator
	curve := func(f focus) curve {
		return func(xs []float64, epsilon float64) ([]query.Row, error) {
			op, windows := *o, make([]query.Window, len(xs))
			for k, x := range xs {
				var err error
				if windows[k], err = q.window(x); err != nil {
					return nil, err
				}
			}
			if op.kind == query.Cumulative && math.IsInf(xs[0], 1) {
				op.kind = query.Total
			}
			return r.measure(&op, windows, f, epsilon)
		}
	}
	return r.least(o, q.rising, q.timed, curve, f, epsilon)
}

// A curve gives a row with one value at each of some points. A point may be
// infinite if it is alone, and nil rows then mean that the limit is not known.
type curve func(xs []float64, epsilon float64) ([]query.Row, error)

// least finds, for each state, the least point at which a monotone curve meets o's threshold.
func (r *run) least(o *operator, rising, timed bool, curveOf func(focus) curve, f focus, epsilon float64) (values, error) {
	var result values
	for i := range f.width() {
		one := f
		if f.weights == nil {
			one.states = f.states[i : i+1]
		}
		x, err := r.leastOf(o, rising, timed, curveOf(one), &result.Method, epsilon)
		if err != nil {
			return values{}, err
		}
		result.numbers = append(result.numbers, x)
	}
	return result, nil
}

func (r *run) leastOf(o *operator, rising, timed bool, c curve, method *query.Method, epsilon float64) (interval.Interval, error) {
	sign := 1.0
	if !rising {
		sign = -1
	}
	evaluate := func(xs []float64, epsilon float64) ([]search.Probe, error) {
		rows, err := c(xs, epsilon)
		probes := make([]search.Probe, len(rows))
		for k, row := range rows {
			*method = row.Join(*method)
			probes[k] = search.Probe{X: xs[k], Y: sign * row.Values[0].Value, Side: int(o.judge(row).truths[0] - maybe)}
		}
		return probes, err
	}
	guess, answers := r.scale(o, timed), [...]interval.Interval{interval.Point(math.Inf(1)), interval.Between(0, math.Inf(1)), interval.Point(0)}
	at, settled := math.Inf(1), false
	switch {
	case rising != (o.relation[0] == '>'): // the formula holds at once or never
		at, settled = 0, true
	case o.extreme() && timed && o.window.Reward.Unlimited() && o.window.Time.FromZero() && o.window.Time.High == math.MaxFloat64 && len(r.model.Events) == 0:
		at, settled = guess, true // what is possible or certain in some time is so in any
	}
	// The limit tells whether there is a quantile at all, if it is as easy to find as other values.
	_, auto := r.settings.Engine.(numeric.Auto)
	if settled || auto && !r.settings.Simulate && (len(r.model.Events) == 0 || o.reward < 0 || !timed) {
		probes, err := evaluate([]float64{at}, 0)
		if len(probes) > 0 && (settled || probes[0].Side < 0) || err != nil && (settled || r.job.Context.Err() != nil) {
			return answers[1+slices.Concat(probes, []search.Probe{{}})[0].Side], err
		}
		*method = query.Method{}
	}
	return search.Least(search.Problem{
		Target: sign * o.threshold, Guess: guess, Most: guess * 1e15, Evaluate: evaluate,
		Tolerance: func(x float64) float64 { return query.Aim(epsilon, method.Bound) * max(1, x*0.99) },
		Errors:    func() (float64, float64) { return query.Aim(0, method.Bound), query.Floor(method.Bound) },
	})
}

// scale returns a time, or an amount of reward, that takes a few transitions.
func (r *run) scale(o *operator, timed bool) float64 {
	if r.space.Chain == nil {
		return 1
	}
	guess := 8 / r.space.MaxExit()
	if !timed {
		c, err := r.model.Rewarded(r.job, o.reward)
		if err != nil {
			return 1
		}
		guess = max(chain.Largest(c.Reward)*min(guess, o.window.Time.High), chain.Largest(c.Impulse))
	}
	if !(guess > 0 && guess < 1e290) {
		return 1
	}
	// A power of two keeps the points of the search short, and so their exact arithmetic quick.
	return math.Exp2(math.Ceil(math.Log2(guess)))
}
