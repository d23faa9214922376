package checker

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// E and A are CTL's, and are decided on the graph (Clarke, Emerson and Sistla,
// 1986). They count the paths of probability 0 too, so A [ F a ] is stronger than P>=1 [ F a ].

// quantified compiles E or A. The node's operands are the stay and the goal of an until.
func (c *Checker) quantified(n *node, e *logic.Quantified) error {
	switch {
	case e.Op != "E" && e.Op != "A":
		return tree.Errorf(e.Pos, "unknown path quantifier %s", e.Op)
	case e.Path.Bounded():
		return tree.Errorf(e.Pos, "%s takes no time or reward bounds; use P>0 or P>=1", e.Op)
	case len(c.model.Events) > 0:
		return tree.Errorf(e.Pos, "%s needs a CTMC, since timers rule out some paths of the graph; use P>0 or P>=1",
			e.Op)
	}
	var o operator
	stay, goal, err := c.path(&o, &logic.Probability{Pos: e.Pos, Path: e.Path})
	if err != nil {
		return err
	}
	n.kind, n.negatesUntil = expr.Bool, o.complement
	for _, operand := range []logic.Expr{stay, goal} {
		arg, err := c.condition(operand)
		if err != nil {
			return err
		}
		n.args = append(n.args, arg)
	}
	return nil
}

// quantify evaluates E or A. Both are monotone in their operands, so undecided ones are tried both ways.
func (r *run) quantify(n *node, e *logic.Quantified, f focus) (values, error) {
	stay, err := r.satisfying(n.args[0])
	if err != nil {
		return values{}, err
	}
	goal, err := r.satisfying(n.args[1])
	if err != nil {
		return values{}, err
	}
	// E [ !path ] is !A [ path ], and A [ !path ] is !E [ path ].
	all := (e.Op == "A") != n.negatesUntil
	decide := untilOnGraph
	if e.Path.Op == "X" {
		decide = nextOnGraph
	}
	sure := decide(r.space.Chain, all, stay.sure, goal.sure)
	possible := decide(r.space.Chain, all, stay.possible, goal.possible)
	truths := make([]truth, len(f.states))
	for i, state := range f.states {
		truths[i] = truthOf(sure[state], !possible[state])
		if n.negatesUntil {
			truths[i] = truths[i].not()
		}
	}
	return values{truths: truths, Method: stay.Join(goal.Method)}, nil
}

// nextOnGraph returns the states with a transition into the goal and, if all is set, none out of it.
func nextOnGraph(c *chain.Chain, all bool, _, goal chain.Set) chain.Set {
	return chain.SetOf(c.Len(), func(s int32) bool {
		targets := chain.Pick(goal, c.To[c.Start[s]:c.Start[s+1]])
		return targets.Any() && (!all || targets.All())
	})
}

// untilOnGraph returns the states from which some path, or all paths, stay until they meet the goal.
func untilOnGraph(c *chain.Chain, all bool, stay, goal chain.Set) chain.Set {
	reverse := c.Reverse(false)
	if !all {
		return reverse.CanReach(goal, stay)
	}
	// A state joins when the last of its transitions is known to lead into the set.
	holds, joined := slices.Clone(goal), make([]int32, c.Len())
	for queue := goal.Members(); len(queue) > 0; queue = queue[1:] {
		for _, s := range reverse.From[reverse.Start[queue[0]]:reverse.Start[queue[0]+1]] {
			joined[s]++
			if stay[s] && !holds[s] && joined[s] == c.Start[s+1]-c.Start[s] {
				holds[s], queue = true, append(queue, s)
			}
		}
	}
	return holds
}
