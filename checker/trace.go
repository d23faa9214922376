package checker

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/trace"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// TraceSettings say which paths to list. The zero value works.
type TraceSettings struct {
	// Paths is the most paths from each reported state. Zero means 5.
	Paths int
	// NoLoops leaves out the paths that visit a state twice.
	NoLoops bool
}

const defaultPaths, maxPaths = 5, 10_000

// A Trace is the likeliest paths from one reported state.
type Trace struct {
	// Result is the formula's, if it has a threshold. For a query it only names the state.
	Result Result
	// Violating says that the paths violate the path formula. Otherwise they satisfy it.
	Violating bool
	// Paths has the likeliest first.
	Paths []Path
	// Partial says that the search was cut short, so likelier paths may exist.
	Partial bool
}

// A Path is a sequence of jumps.
type Path struct {
	// Result has the state in which the path starts, and the probability of its
	// jumps. If the path shows that an until or a next fails, the probability is
	// that of making those jumps before a bound runs out.
	Result Result
	Steps  []Step
	// Expires says that a bound runs out after the last step, and before any other.
	Expires bool
}

// A Step is one jump.
type Step struct {
	// Action is empty if the jump has none.
	Action string
	// State is the one entered, and Changes has the variables that differ there.
	State   int
	Changes []Variable
}

// Trace lists the likeliest paths that satisfy the path formula of a P operator,
// and can meet its bounds. If the operator is a requirement that is false, it lists the
// paths that break it: those that satisfy the path formula under < or <=, and otherwise
// those that violate it. A path ends as soon as it can decide the formula.
func (c *Checker) Trace(ctx context.Context, formula logic.Expr, settings TraceSettings) ([]Trace, error) {
	root, err := c.compile(formula)
	if err != nil {
		return nil, err
	}
	o := root.operator
	switch {
	case o == nil || o.kind != query.Until && o.kind != query.Next:
		return nil, tree.Errorf(formula.Position(),
			"a trace needs one P operator with a path formula, such as P=? [ F<=10 failed ]")
	case len(c.model.Events) > 0:
		return nil, errors.New("a trace needs a CTMC: with events, the chance of a jump depends on the running clocks")
	case len(o.budgets) >= trace.MaxBudgets:
		return nil, tree.Errorf(formula.Position(), "a trace takes at most %d reward bounds", trace.MaxBudgets)
	case settings.Paths < 0 || settings.Paths > maxPaths:
		return nil, fmt.Errorf("the number of paths is %d; it must be from 1 to %d", settings.Paths, maxPaths)
	case settings.Paths == 0:
		settings.Paths = defaultPaths
	}
	r, f, err := c.start(ctx, allStates)
	if errors.As(err, new(*mrm.TooLarge)) {
		return nil, job.Refuse("a trace needs all states of %s, which are too many to build; "+
			"use smaller constants, or put bounds on the variables", c.model.Name)
	} else if err != nil {
		return nil, err
	}
	r.warnOfTraps(root, f)
	results, err := r.results(values{}, f)
	if o.relation != "" {
		results, err = c.check(ctx, root, nil)
	}
	if err != nil {
		return nil, err
	}
	t := &tracer{run: r, operator: o, wanted: settings, finders: map[bool]*trace.Finder{}}
	var traces []Trace
	for i, result := range results {
		start := f
		if f.weights == nil {
			start = focus{states: f.states[i : i+1], weights: []float64{1}}
		}
		found, err := t.from(start, result)
		if err != nil && !r.stopped() {
			return nil, err
		}
		traces = append(traces, found)
		if err != nil {
			return traces, err
		}
	}
	return traces, nil
}

// A tracer is a run that lists the paths of one operator.
type tracer struct {
	*run
	operator *operator
	wanted   TraceSettings
	// finders has one for the paths on which the until holds, and one for those on which it fails.
	finders map[bool]*trace.Finder
	// listed is about the bytes of the paths found.
	listed int
}

func (t *tracer) from(start focus, result Result) (Trace, error) {
	o := t.operator
	atLeast := o.relation == ">" || o.relation == ">="
	found := Trace{Result: result, Violating: atLeast && result.Verdict == False, Partial: true}
	failing := found.Violating != o.complement
	if t.finders[failing] == nil {
		problem, err := t.problem(failing)
		if err != nil {
			return found, err
		}
		if t.finders[failing], err = trace.New(t.job, problem); err != nil {
			return found, err
		}
	}
	sure, err := t.finders[failing].Find(start.states, start.weights, func(p trace.Path) error {
		if err := t.reserve(p); err != nil {
			return err
		}
		found.Paths = append(found.Paths, t.describe(p))
		return nil
	})
	found.Partial = !sure
	return found, err
}

// reserve refuses a path that does not fit beside those listed so far.
func (t *tracer) reserve(p trace.Path) error {
	const (
		bytesPerPath, bytesPerStep = 256, 112 // a step changes one or two variables
		// The search may take as much again.
		withSearch = 2
	)
	t.listed += bytesPerPath + bytesPerStep*len(p.Jumps)
	return t.job.Reserve(withSearch*float64(t.listed), "listing the paths found so far",
		"ask for fewer paths, or from fewer states")
}

func (t *tracer) problem(failing bool) (p trace.Request, err error) {
	o := t.operator
	if failing && !(o.window.Time.FromZero() && o.window.Reward.FromZero() && len(o.budgets) == 0) {
		return p, errors.New("with a lower bound or several budgets, a trace can list only " +
			"the paths that reach a goal: those that satisfy F, U or X, or that violate G or W")
	}
	p = trace.Request{
		Chain: t.space.Chain, Window: o.window, Next: o.kind == query.Next, Failing: failing,
		Action: t.actions(), Within: t.within, Count: t.wanted.Paths, Simple: t.wanted.NoLoops,
	}
	if o.reward >= 0 {
		if p.Chain, err = t.model.Rewarded(t.job, o.reward); err != nil {
			return p, err
		}
	}
	for _, b := range o.budgets {
		rewarded, err := t.model.Rewarded(t.job, b.Reward)
		if err != nil {
			return p, err
		}
		p.Budgets = append(p.Budgets, trace.Budget{Rewards: &rewarded.Rewards, Span: b.Span})
	}
	if p.Stay, err = t.surely(o.stay, failing); err != nil {
		return p, err
	}
	p.Goal, err = t.surely(o.goal, failing)
	return p, err
}

// surely returns the states of an operand, counting undecided ones against the paths sought.
func (t *tracer) surely(n *node, failing bool) (chain.Set, error) {
	x, err := t.operand(n)
	if err != nil {
		return nil, err
	}
	if failing {
		return t.model.Where(t.job, t.space, x.possible)
	}
	return t.model.Where(t.job, t.space, x.sure)
}

// actions returns the function that names the transitions of a state.
func (t *tracer) actions() func(s int32) ([]string, error) {
	m, space := t.model, t.space
	var expand func([]uint64) (*mrm.Expansion, error)
	if m.Source != nil {
		expand = m.Source.Expander(-1)
	}
	return func(s int32) ([]string, error) {
		names := make([]string, space.Start[s+1]-space.Start[s])
		if space.Deadlock != nil && space.Deadlock[s] { // its loop is no command's
			return names, nil
		}
		if expand != nil {
			x, err := expand(space.Words[int(s)*m.Layout.Words:][:m.Layout.Words])
			for i := 0; err == nil && i < min(len(names), len(x.Moves)); i++ {
				names[i] = m.Actions[x.Moves[i].Action]
			}
			return names, err
		}
		return names, nil
	}
}

// within returns the chance that a line of states reaches its end inside the operator's window.
func (t *tracer) within(line *chain.Chain) (query.Row, error) {
	const fine = 1e-10 // the results are subtracted from one another
	m := &mrm.Model{Rewards: []*mrm.Reward{mrm.FixedReward("", line.Rewards)}}
	space := &mrm.Space{Chain: line.With(chain.Rewards{})}
	m.SetSpace(space)
	q := &query.Question{
		Kind: query.Until, Space: space, Focus: []int32{0}, Windows: []query.Window{t.operator.window},
		Stay: expr.BoolConstant(true),
		Goal: expr.Predicate(func(env *expr.Env) bool { return int(env.State) == line.Len()-1 }),
	}
	if !line.HasRandom() {
		q.Epsilon = fine
	}
	quiet, auto := *t.job, numeric.Auto{}
	quiet.Log, quiet.Progress = nil, nil
	rows, err := ctmc.Solver{Model: m, Engine: auto, Abilities: auto.Abilities()}.Solve(&quiet, q)
	if err != nil {
		return query.Row{}, err
	}
	return rows[0], nil
}

func (t *tracer) describe(p trace.Path) Path {
	env := t.model.NewEnv()
	before := t.place(env, p.Start)
	path := Path{Result: before, Expires: p.Expires, Steps: slices.Grow([]Step(nil), len(p.Jumps))}
	x := &path.Result
	x.HasValue, x.Value, x.Lower, x.Upper = true, p.Chance.Value, p.Chance.Lower, p.Chance.Upper
	x.Bound, x.Engine = p.Bound, p.Engine
	for _, jump := range p.Jumps {
		after := t.place(env, jump.To)
		step := Step{Action: jump.Action, State: after.State}
		for k, v := range after.Variables {
			if v != before.Variables[k] {
				step.Changes = append(step.Changes, v)
			}
		}
		path.Steps, before = append(path.Steps, step), after
	}
	return path
}
