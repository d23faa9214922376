package checker

import (
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A quantile is the least value of a variable at which an operator holds. This
// file compiles it, and least.go searches for it.
type quantile struct {
	variable string
	// sample is the operator with the bounds that hold the variable opened wide.
	sample *node
	// bounds holds those bounds, by their end of the window. The others are nil.
	bounds [windowEnds]logic.Expr
	// constants resolves the other names in them.
	constants expr.Scope
}

// The ends of a window.
const (
	timeLow = iota
	timeHigh
	rewardLow
	rewardHigh
	windowEnds
)

// widest is what stands in for the variable at each end, in a sample.
var widest = [windowEnds]float64{timeHigh: math.MaxFloat64, rewardHigh: math.MaxFloat64}

func (c *Checker) quantile(e *logic.Quantile) (*quantile, error) {
	q := &quantile{variable: e.Variable, constants: c.constant}
	sample, slots := q.copyWithSlots(e.X)
	for end, slot := range slots {
		if slot == nil || !q.occursIn(*slot) {
			continue
		}
		bound := *slot
		if !c.grows(bound, q) {
			return nil, tree.Errorf(bound.Position(), "a bound must grow with %s, as in %[1]s, 2*%[1]s or %[1]s+1",
				e.Variable)
		}
		q.bounds[end] = bound
		*slot = &logic.Number{Pos: bound.Position(), Value: widest[end]}
	}
	if sample == nil || q.inLowerBound() == q.inUpperBound() || q.occursIn(sample) {
		return nil, tree.Errorf(e.Pos, "a quantile needs one P or R[C] operator that changes in one direction: "+
			"use %s only in its upper bounds, or only in its lower bounds", e.Variable)
	}
	var err error
	if q.sample, err = c.condition(sample); err != nil {
		return nil, err
	}
	if q.bounds[rewardLow] != nil { // the sample may not bound reward at all, and so have no structure yet
		p := sample.(*logic.Probability)
		if q.sample.operator.reward, err = c.structure(p.Path.Structure, p.Pos); err != nil {
			return nil, err
		}
	}
	_, err = q.window(0)
	return q, err
}

// copyWithSlots copies an operator that a quantile can take, and points to the
// bounds in the copy. It returns nil for any other formula.
func (q *quantile) copyWithSlots(e logic.Expr) (logic.Expr, [windowEnds]*logic.Expr) {
	switch e := e.(type) {
	case *logic.Probability:
		p := *e
		q.bringForward(&p.Path)
		return &p, [windowEnds]*logic.Expr{
			timeLow: &p.Path.Time.Low, timeHigh: &p.Path.Time.High,
			rewardLow: &p.Path.Reward.Low, rewardHigh: &p.Path.Reward.High,
		}
	case *logic.Reward:
		if e.Op == "C" {
			r := *e
			return &r, [windowEnds]*logic.Expr{timeHigh: &r.Time}
		}
	}
	return nil, [windowEnds]*logic.Expr{}
}

// bringForward swaps a path's first reward bound with a further one that holds the variable.
func (q *quantile) bringForward(p *logic.Path) {
	for link := &p.Also; *link != nil; link = &(*link).Also {
		b := **link
		*link = &b
		if q.occursIn(b.Reward.Low) || q.occursIn(b.Reward.High) {
			p.Structure, b.Structure = b.Structure, p.Structure
			p.Reward, b.Reward = b.Reward, p.Reward
			return
		}
	}
}

func (q *quantile) isVariable(e logic.Expr) bool {
	name, ok := e.(*logic.Name)
	return ok && !name.Quoted && name.Name == q.variable
}

func (q *quantile) occursIn(e logic.Expr) bool { return tree.Any(e, q.isVariable) }

func (q *quantile) inLowerBound() bool { return q.bounds[timeLow] != nil || q.bounds[rewardLow] != nil }

func (q *quantile) inUpperBound() bool {
	return q.bounds[timeHigh] != nil || q.bounds[rewardHigh] != nil
}

// grows reports whether e is q's variable, scaled by positive constants and shifted.
func (c *Checker) grows(e logic.Expr, q *quantile) bool {
	b, ok := e.(*logic.Binary)
	if !ok {
		return q.isVariable(e)
	}
	varying, fixed := b.X, b.Y
	commutes := b.Op == "+" || b.Op == "*"
	if commutes && q.occursIn(fixed) {
		varying, fixed = fixed, varying
	}
	if q.occursIn(fixed) || !c.grows(varying, q) {
		return false
	}
	switch b.Op {
	case "+", "-":
		return true
	case "*", "/":
		factor, err := c.amount(fixed, b.Pos, "a factor")
		return err == nil && factor > 0
	}
	return false
}

// window returns the operator's bounds when the variable is x.
func (q *quantile) window(x float64) (query.Window, error) {
	scope := expr.Scope(func(name *logic.Name) (expr.Value, error) {
		if q.isVariable(name) {
			return expr.DoubleConstant(x), nil
		}
		return q.constants(name)
	})
	w := q.sample.operator.window
	ends := [windowEnds]*float64{
		timeLow: &w.Time.Low, timeHigh: &w.Time.High,
		rewardLow: &w.Reward.Low, rewardHigh: &w.Reward.High,
	}
	for end, bound := range q.bounds {
		if bound == nil {
			continue
		}
		v, err := scope.Constant(expr.Double, bound, "a bound")
		if err != nil {
			return w, err
		}
		value := v.Real(nil)
		if !(value >= 0) {
			return w, tree.Errorf(bound.Position(), "this bound is %v when %s is %v; it cannot be negative", value,
				q.variable, x)
		}
		if !math.IsInf(x, 1) {
			value = min(value, math.MaxFloat64) // overflow must not lift the bound
		}
		*ends[end] = value
	}
	w.Time.HighOpen = w.Time.HighOpen && !w.Time.Endless()
	w.Reward.HighOpen = w.Reward.HighOpen && !w.Reward.Endless()
	return w, nil
}

// curveOf returns the value of a quantile's operator as a function of its variable.
func (r *run) curveOf(q *quantile) curve {
	o := q.sample.operator
	at := func(xs []float64, f focus, want effort) ([]query.Row, error) {
		windows := make([]query.Window, len(xs))
		for k, x := range xs {
			var err error
			if windows[k], err = q.window(x); err != nil {
				return nil, err
			}
		}
		asked := *o
		if o.kind == query.Cumulative && math.IsInf(xs[0], 1) {
			asked.kind = query.Total
		}
		return r.measure(&asked, windows, f, want)
	}
	return curve{
		operator: o, at: at,
		rising: q.inUpperBound() != o.complement,
		timed:  q.bounds[timeLow] != nil || q.bounds[timeHigh] != nil,
	}
}
