package checker

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// An operator is a P, S or R, with G and W rewritten as complements of U.
type operator struct {
	kind       query.Kind
	stay, goal *node
	complement bool
	window     query.Window
	// reward is the index of the structure, or -1.
	reward int
	// budgets are the bounds on further structures.
	budgets []query.Budget
	// relation is empty for a query.
	relation  string
	threshold float64
	// key is the same for operators that differ only in window and threshold.
	key string
}

func (o *operator) nests() bool { return o.stay.plain == nil || o.goal.plain == nil }

func (c *Checker) operator(e logic.Expr) (o *operator, err error) {
	o = &operator{window: query.Always, reward: -1}
	var stay, goal logic.Expr
	var threshold logic.Threshold
	switch e := e.(type) {
	case *logic.Steady:
		o.kind, goal, threshold = query.Steady, e.X, e.Threshold
	case *logic.Reward:
		goal, threshold, err = e.Goal, e.Threshold, c.expectation(o, e)
	case *logic.Probability:
		stay, goal, err = c.path(o, e)
		threshold = e.Threshold
	}
	if err != nil {
		return nil, err
	}
	if o.stay, err = c.condition(stay); err != nil {
		return nil, err
	}
	if o.goal, err = c.condition(goal); err != nil {
		return nil, err
	}
	if len(c.model.Events) > 0 && o.nests() {
		return nil, tree.Errorf(e.Position(), "an operator cannot be nested in this one: "+
			"with general delays its value depends on the running clocks as well as on the state")
	}
	o.key = fmt.Sprint(o.kind, o.complement, o.reward, o.budgets, " ", o.stay.source, "\x00", o.goal.source)
	o.relation = threshold.Op
	switch o.relation {
	case "":
		return o, nil
	case "<", "<=", ">", ">=":
	default:
		return nil, tree.Errorf(e.Position(), "a threshold needs one of < <= > >=, not %s", o.relation)
	}
	o.threshold, err = c.amount(threshold.Bound, e.Position(), "a threshold")
	if err == nil && o.kind.IsProbability() && o.threshold > 1 {
		err = tree.Errorf(threshold.Bound.Position(),
			"the threshold %v is no probability: it must lie between 0 and 1", o.threshold)
	}
	return o, err
}

func (c *Checker) path(o *operator, e *logic.Probability) (stay, goal logic.Expr, err error) {
	p := e.Path
	not := func(x logic.Expr) logic.Expr { return &logic.Unary{Pos: x.Position(), Op: "!", X: x} }
	o.kind, stay, goal = query.Until, p.Left, p.Right
	binary := p.Op == "U" || p.Op == "W"
	switch {
	case p.Right == nil || binary != (p.Left != nil):
		return nil, nil, tree.Errorf(e.Pos, "the path operator %s has the wrong number of operands", p.Op)
	case p.Op == "X":
		o.kind = query.Next
	case p.Op == "G":
		o.complement, goal = true, not(p.Right)
	case p.Op == "W":
		o.complement, stay = true, not(p.Right)
		goal = &logic.Binary{Pos: e.Pos, Op: "&", X: not(p.Left), Y: not(p.Right)}
	case p.Op != "U" && p.Op != "F":
		return nil, nil, tree.Errorf(e.Pos, "unknown path operator %s", p.Op)
	}
	o.complement = o.complement != p.Negated
	if o.window.Time, err = c.span(p.Time, e.Pos, "time"); err != nil {
		return nil, nil, err
	}
	if o.window.Reward, err = c.span(p.Reward, e.Pos, "reward"); err != nil {
		return nil, nil, err
	}
	if !o.window.Reward.Unlimited() || p.Structure != nil || p.Also != nil {
		o.reward, err = c.structure(p.Structure, e.Pos)
	}
	for b := p.Also; b != nil && err == nil; b = b.Also {
		err = c.budget(o, b, e.Pos)
	}
	return stay, goal, err
}

// budget adds a further reward bound to o.
func (c *Checker) budget(o *operator, b *logic.Budget, pos logic.Pos) error {
	reward, err := c.structure(b.Structure, pos)
	if err != nil {
		return err
	}
	bounds, err := c.span(b.Reward, pos, "reward")
	o.budgets = append(o.budgets, query.Budget{Reward: reward, Span: bounds})
	return err
}

// limitsReward reports whether o has an upper bound on some reward.
func (o *operator) limitsReward() bool {
	return !o.window.Reward.Endless() ||
		slices.ContainsFunc(o.budgets, func(b query.Budget) bool { return !b.Span.Endless() })
}

func (c *Checker) expectation(o *operator, e *logic.Reward) (err error) {
	kinds := map[string]query.Kind{
		"C": query.Cumulative, "I": query.Instant, "F": query.UntilGoal, "S": query.LongRunRate,
	}
	kind, known := kinds[e.Op]
	o.kind = kind
	if !known || e.Op == "I" && e.Time == nil || e.Op == "F" && e.Goal == nil {
		return tree.Errorf(e.Pos, "R takes C<=t, C, I=t, F with a goal, or S")
	}
	if e.Time != nil {
		if o.window.Time.High, err = c.amount(e.Time, e.Pos, "a time"); err != nil {
			return err
		}
	}
	if o.kind == query.Instant && o.window.Time.Endless() {
		return tree.Errorf(e.Time.Position(), "I needs a finite time; the long-run rate is R=? [ S ]")
	}
	if o.kind == query.Cumulative && o.window.Time.Endless() {
		o.kind = query.Total
	}
	if e.Elapsed {
		o.reward = mrm.Clock
		return nil
	}
	o.reward, err = c.structure(e.Structure, e.Pos)
	return err
}

// amount evaluates a constant that must not be negative.
func (c *Checker) amount(e logic.Expr, pos logic.Pos, what string) (float64, error) {
	if e == nil {
		return 0, tree.Errorf(pos, "%s is missing", what)
	}
	v, err := expr.Scope(c.constant).Constant(expr.Double, e, what)
	if err != nil {
		return 0, err
	}
	x := v.Real(nil)
	if !(x >= 0) {
		return 0, tree.Errorf(e.Position(), "%s is %v; it cannot be negative or NaN", what, x)
	}
	_, literal := e.(*logic.Number)
	if !literal {
		x = exact.Tidy(x)
	}
	return math.Abs(x), nil
}

func (c *Checker) span(i logic.Interval, pos logic.Pos, what string) (s span.Span, err error) {
	s = span.Span{High: math.Inf(1), LowOpen: i.LowOpen, HighOpen: i.HighOpen}
	if i.Low != nil {
		if s.Low, err = c.amount(i.Low, pos, "a "+what+" bound"); err != nil {
			return s, err
		}
	}
	if i.High != nil {
		if s.High, err = c.amount(i.High, pos, "a "+what+" bound"); err != nil {
			return s, err
		}
	}
	if s.Low > s.High || math.IsInf(s.Low, 1) {
		return s, tree.Errorf(i.Low.Position(), "the %s interval [%v,%v] is empty: "+
			"it must start at a finite number, and no later than it ends", what, s.Low, s.High)
	}
	s.HighOpen = s.HighOpen && !s.Endless()
	return s, nil
}

// structure finds the reward structure that e names, or the default one.
func (c *Checker) structure(e logic.Expr, pos logic.Pos) (int, error) {
	name := c.settings.Reward
	quoted, isName := e.(*logic.Name)
	if isName && quoted.Quoted {
		name, pos = quoted.Name, quoted.Pos
	} else if e != nil {
		v, err := expr.Scope(c.structureNumber).Constant(expr.Int, e, "the number of a reward structure")
		if err != nil {
			return 0, err
		}
		name, pos = strconv.Itoa(v.Whole(nil)), e.Position()
	}
	index, err := c.model.FindReward(name)
	if err != nil {
		return 0, tree.Errorf(pos, "%v", err)
	}
	return index, nil
}
