package jani

import (
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/models/load/internal/guarded"
)

// JANI puts impulses on destinations, but a transition's impulse must follow from
// its action. So each of JANI's actions becomes several of the same name, one for
// each way of setting the transient variables.

// A variant is some commands whose branches all make the same payments.
type variant struct {
	// key spells the payments.
	key      string
	payments []program.Definition
	commands []*guarded.Command
}

// A choice is one variant from each of some parties.
type choice struct {
	key      string
	payments []program.Definition
	groups   [][]*guarded.Command
}

// compose makes the rules, and numbers the actions.
func (c *compiler) compose() {
	numbers := map[[2]string]uint16{{}: 0}
	c.model.Actions, c.payments = []string{""}, make([][]program.Definition, 1)
	for _, s := range c.syncs {
		for _, chosen := range c.choices(s) {
			key := [2]string{s.action, chosen.key}
			if _, ok := numbers[key]; !ok {
				if len(numbers) == explore.MaxActions {
					tooManyActions(s.pos)
				}
				numbers[key] = uint16(len(numbers))
				c.model.Actions, c.payments = append(c.model.Actions, s.action), append(c.payments, chosen.payments)
			}
			c.rules = append(c.rules, guarded.Rule{Action: numbers[key], Groups: chosen.groups})
		}
	}
}

func tooManyActions(pos logic.Pos) {
	fail(pos, "the model has more than the limit of %d actions and ways to set transient variables", explore.MaxActions)
}

func (c *compiler) choices(s sync) []choice {
	choices := []choice{{}}
	for _, party := range s.parties {
		variants := c.party(party)
		if len(choices)*len(variants) > explore.MaxActions {
			tooManyActions(s.pos)
		}
		var longer []choice
		for _, before := range choices {
			if len(variants) > 1 { // a single variant can extend the groups in place, which keeps many parties linear
				before.groups = slices.Clip(before.groups)
			}
			for _, v := range variants {
				longer = append(longer, before.with(v))
			}
		}
		choices = longer
	}
	return choices
}

func (c choice) with(v variant) choice {
	for _, payment := range v.payments {
		if paid(c.payments, payment.Name) != nil {
			fail(payment.Pos, "two synchronising automata both set %s", payment.Name)
		}
	}
	return choice{c.key + v.key, slices.Concat(c.payments, v.payments), append(c.groups, v.commands)}
}

// party sorts the commands of some edges into variants.
func (c *compiler) party(edges []*edge) (variants []variant) {
	positions := map[string]int{}
	for _, e := range edges {
		if c.variants[e] == nil {
			c.variants[e] = c.edge(e)
		}
		for _, own := range c.variants[e] {
			at, ok := positions[own.key]
			if !ok {
				at, positions[own.key] = len(variants), len(variants)
				variants = append(variants, variant{key: own.key, payments: own.payments})
			}
			variants[at].commands = append(variants[at].commands, own.commands...)
		}
	}
	return variants
}

// edge compiles an edge to one command for each run of destinations with the same payments.
func (c *compiler) edge(e *edge) (variants []variant) {
	guard, weights := c.as(expr.Bool, e.guard, "a guard"), c.weights(e)
	for i, d := range e.destinations {
		var key strings.Builder
		for _, payment := range d.payments {
			key.WriteString(payment.Name + "\x00" + payment.Value.String() + "\x00")
		}
		if i == 0 || variants[len(variants)-1].key != key.String() {
			variants = append(variants, variant{key.String(), d.payments,
				[]*guarded.Command{{Guard: guard, Pos: e.pos}}})
		}
		branch := guarded.Branch{Weight: weights[i], Pos: e.rate.Position()}
		for _, u := range d.updates {
			slot := c.slots[u.Name]
			value, err := expr.Scope(c.beforeStep).As(c.layout.Variables[slot].Type(), u.Value, "the new value of "+u.Name)
			check(err)
			branch.Updates = append(branch.Updates, guarded.Update{Slot: slot, Value: value, Pos: u.Pos})
		}
		command := variants[len(variants)-1].commands[0]
		command.Branches = append(command.Branches, branch)
	}
	return variants
}

// weights returns the rate of each destination: the edge's rate times its probability.
func (c *compiler) weights(e *edge) []expr.Value {
	rate := c.as(expr.Double, e.rate, "a rate").NoUnderflow(e.rate.Position(), "the rate")
	// Converters from the PRISM language write a branch of rate x as the probability x/rate.
	if len(e.destinations) == 1 && numerator(e.destinations[0].probability, e.rate) == e.rate {
		return []expr.Value{rate}
	}
	var weights, probabilities []expr.Value
	for _, d := range e.destinations {
		probability := c.as(expr.Double, d.probability, "a probability")
		probabilities = append(probabilities, probability)
		product := numerator(d.probability, e.rate)
		if product == nil {
			product = binary(d.pos, asReal(e.rate), "*", d.probability)
		}
		weight := c.as(expr.Double, product, "a rate").NoUnderflow(d.pos, "the rate times this probability")
		weights = append(weights, unlessIdle(weight, rate))
	}
	weights[0] = checked(weights[0], rate, probabilities, e.pos)
	return weights
}

// numerator returns x if the probability is x/rate, and the rate itself if it is 1. Otherwise it returns nil.
func numerator(probability, rate logic.Expr) logic.Expr {
	if literal, ok := probability.(*logic.Number); ok && literal.Value == 1 {
		return rate
	}
	quotient, ok := probability.(*logic.Binary)
	if !ok || quotient.Op != "/" {
		return nil
	}
	spelling := rate.String()
	if quotient.Y.String() != spelling {
		return nil
	}
	if quotient.X.String() == spelling {
		return rate
	}
	return quotient.X
}

// unlessIdle returns a weight that is 0 where the rate is. Such an edge never moves,
// whatever its probabilities come to there: they may be 0/0 or 1/0.
func unlessIdle(weight, rate expr.Value) expr.Value {
	return expr.Derived(func(env *expr.Env) float64 {
		if rate.Real(env) == 0 {
			return 0
		}
		return weight.Real(env)
	}, weight, rate)
}

// checked returns a weight that also tests whether its edge's probabilities are a distribution.
func checked(weight, rate expr.Value, probabilities []expr.Value, pos logic.Pos) expr.Value {
	return expr.Derived(func(env *expr.Env) float64 {
		if rate.Real(env) == 0 {
			return weight.Real(env)
		}
		sum := 0.0
		for _, probability := range probabilities {
			sum += probability.Real(env)
		}
		if !(math.Abs(sum-1) <= guarded.Tolerance) && env.Fault == nil {
			env.Fault = tree.Errorf(pos, "the probabilities of this edge's destinations must add up to 1, not %g", sum)
		}
		return weight.Real(env)
	}, slices.Concat([]expr.Value{weight, rate}, probabilities)...)
}
