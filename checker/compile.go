package checker

import (
	"errors"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A node is a formula whose names are resolved and whose types are checked.
type node struct {
	source logic.Expr
	kind   expr.Type
	// plain is set if the formula holds no operator.
	plain *expr.Value
	// operator is set for P, S and R, and quantile for a quantile.
	operator *operator
	quantile *quantile
	// args holds the operands of anything else. A filter's second one is its states.
	args []*node
	// negatesUntil says that the path of an E or A is the opposite of that of its args.
	negatesUntil bool
}

// maxParts limits a formula, in which named properties may have been expanded.
const maxParts = 1_000_000

func (c *Checker) compile(formula logic.Expr) (*node, error) {
	if c.model == nil {
		return nil, errNoModel
	}
	if formula == nil {
		return nil, errors.New("there is no formula")
	}
	if tree.Exceeds(formula, maxParts) {
		return nil, tree.Errorf(formula.Position(),
			"with its named formulas expanded, this formula has more than the limit of %d parts", maxParts)
	}
	root, err := c.node(formula)
	if err != nil {
		return nil, err
	}
	root.each(foldComplement)
	return root, nil
}

// resolve gives a name its meaning: a variable, constant or formula of the
// model, else a label, else a built-in word.
func (c *Checker) resolve(name *logic.Name) (expr.Value, bool, error) {
	if !name.Quoted && c.model.Lookup != nil {
		v, found, err := c.model.Lookup(name.Name)
		if found || err != nil {
			return v, true, err
		}
	}
	label := c.model.Label(name.Name)
	if label != nil {
		return label.Value, true, nil
	}
	v, found := expr.Builtin(name.Name)
	return v, found && !name.Quoted, nil
}

// fewLabels is the most labels that a message lists.
const fewLabels = 12

// connectives has the signs for some words. A property file needs no semicolons, so it takes "a or b" for three properties.
var connectives = map[string]string{"and": "&", "or": "|", "not": "!", "implies": "=>"}

// atom is the scope of state formulas.
func (c *Checker) atom(name *logic.Name) (expr.Value, error) {
	v, found, err := c.resolve(name)
	if found {
		return v, err
	}
	if c.isReward(name) {
		return v, misplacedReward(name, "a label or a variable")
	}
	if sign := connectives[strings.ToLower(name.Name)]; sign != "" && !name.Quoted {
		return v, tree.Errorf(name.Pos, "unknown label %s; write %s for %[1]q", name.Name, sign)
	}
	labels := c.model.LabelNames()
	if name.Quoted || len(c.model.Names) == 0 {
		hint := suggest.Hint(name.Name, labels)
		if hint == "" && len(labels) <= fewLabels {
			hint = "; the labels are: " + strings.Join(labels, ", ")
		}
		return v, tree.Errorf(name.Pos, "unknown label %s%s", name.Name, hint)
	}
	hint := suggest.Hint(name.Name, slices.Concat(labels, c.model.Names))
	return v, tree.Errorf(name.Pos, "unknown label, variable or constant %s%s", name.Name, hint)
}

// constant is the scope of bounds and thresholds.
func (c *Checker) constant(name *logic.Name) (expr.Value, error) {
	v, found, err := c.resolve(name)
	if found {
		return v, err
	}
	if c.isReward(name) {
		return v, misplacedReward(name, "a constant")
	}
	return v, tree.Errorf(name.Pos, "the constant %s is undefined%s; give it a value with Options.Constants[%s]",
		name.Name, suggest.Hint(name.Name, c.model.Names), name.Name)
}

// structureNumber is the scope between the braces that choose a reward structure.
// A bare name there must be a whole constant; more often its quotes were forgotten, or a shell took them.
func (c *Checker) structureNumber(name *logic.Name) (expr.Value, error) {
	v, found, err := c.resolve(name)
	if found && (v.Constant && v.Type == expr.Int || !c.isReward(name)) {
		return v, err
	}
	if _, err := c.model.FindReward(name.Name); err != nil {
		return v, tree.Errorf(name.Pos, `%v. Write a name in quotes, and a number without`, err)
	}
	return v, tree.Errorf(name.Pos, `write {"%s"}: the name of a reward structure needs quotes. `+
		"If the shell took them, put the whole formula in single quotes", name.Name)
}

func (c *Checker) isReward(name *logic.Name) bool {
	return slices.Contains(c.model.RewardNames(), name.Name)
}

// misplacedReward explains a reward structure that stands in the place of something else.
func misplacedReward(name *logic.Name, wanted string) error {
	return tree.Errorf(name.Pos, `%s is a reward structure, not %s. The chance that it exceeds r by time t is `+
		`P=? [ F<=t,{"%[1]s"}>r true ], and its mean is R{"%[1]s"}=? [ C<=t ]`, name.Name, wanted)
}

func (c *Checker) node(e logic.Expr) (n *node, err error) {
	n = &node{source: e}
	switch e := e.(type) {
	case *logic.Probability, *logic.Steady, *logic.Reward:
		if n.operator, err = c.operator(e); err != nil {
			return nil, err
		}
		n.kind = expr.Double
		if n.operator.relation != "" {
			n.kind = expr.Bool
		}
		return n, nil
	case *logic.Quantile:
		n.kind = expr.Double
		n.quantile, err = c.quantile(e)
		return n, err
	case *logic.Filter:
		return n, c.filter(n, e)
	case *logic.Quantified:
		return n, c.quantified(n, e)
	}
	if !tree.HasOperator(e) {
		v, err := expr.Scope(c.atom).Compile(e)
		n.plain, n.kind = &v, v.Type
		return n, err
	}
	var types []expr.Value
	for _, child := range tree.Children(e) {
		arg, err := c.node(child)
		if err != nil {
			return nil, err
		}
		n.args, types = append(n.args, arg), append(types, expr.Value{Type: arg.kind})
	}
	v, err := expr.Apply(e, types)
	n.kind = v.Type
	return n, err
}

// condition compiles an operand that must be true or false. Nil stands for true.
func (c *Checker) condition(e logic.Expr) (*node, error) {
	if e == nil {
		e = &logic.Bool{Value: true}
	}
	n, err := c.node(e)
	if err == nil && n.kind != expr.Bool {
		err = tree.Errorf(e.Position(),
			"type error: this must be true or false, but it is a number; compare it with something")
	}
	return n, err
}

// each visits n and all nodes inside it.
func (n *node) each(visit func(*node)) {
	visit(n)
	for _, arg := range n.args {
		arg.each(visit)
	}
	if n.quantile != nil {
		n.quantile.sample.each(visit)
	}
	if n.operator != nil {
		n.operator.stay.each(visit)
		n.operator.goal.each(visit)
	}
}
