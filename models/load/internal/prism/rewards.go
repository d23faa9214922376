package prism

import (
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A structure is a compiled reward structure.
type structure struct {
	model *mrm.Model
	rates []item
	// impulses has the items of each action.
	impulses    [][]item
	paid, drawn bool // whether there are impulses, and random ones
}

// An item has either a value or a distribution.
type item struct {
	guard   func(*expr.Env) bool
	value   func(*expr.Env) float64
	draw    func(*expr.Env) law.Law
	literal bool
	pos     logic.Pos
}

func (c *compiler) compileRewards() error {
	for _, source := range c.program.Rewards {
		if source.Name != "" && slices.Contains(c.model.RewardNames(), source.Name) {
			return tree.Errorf(source.Pos, "there is already a reward structure %q", source.Name)
		}
		s := &structure{model: c.model, impulses: make([][]item, len(c.actions))}
		for _, declared := range source.Items {
			compiled, err := c.item(declared)
			if err != nil {
				return err
			}
			action, known := c.actions[declared.Action]
			switch {
			case !declared.Transition:
				s.rates = append(s.rates, compiled)
			case !known:
				return tree.Errorf(declared.Pos, "no command has the action %s%s", declared.Action, suggest.Hint(declared.Action, slices.Collect(maps.Keys(c.actions))))
			default:
				s.impulses[action], s.paid, s.drawn = append(s.impulses[action], compiled), true, s.drawn || compiled.draw != nil
			}
		}
		c.rewards, c.model.Rewards = append(c.rewards, s), append(c.model.Rewards, &mrm.Reward{Name: source.Name, Compute: s.compute})
	}
	return nil
}

func (c *compiler) item(source program.RewardItem) (item, error) {
	guard, err := c.scope.As(expr.Bool, source.Guard, "a reward's guard")
	if err != nil {
		return item{}, err
	}
	compiled := item{guard: guard.Holds, pos: source.Value.Position()}
	if call, ok := source.Value.(*logic.Call); ok && law.Known(call.Func) && source.Transition {
		var constant bool
		if compiled.draw, constant, err = c.scope.Distribution(call, "a parameter"); err == nil && constant {
			var env expr.Env
			compiled.draw(&env)
			err = env.Fault
		}
		return compiled, err
	}
	value, err := c.scope.As(expr.Double, source.Value, "a reward")
	compiled.value = value.Real
	_, compiled.literal = source.Value.(*logic.Number)
	return compiled, err
}

// A tidier remembers recent results of exact.Tidy, which is slow.
type tidier [256][2]float64

func (t *tidier) tidy(x float64) float64 {
	entry := &t[math.Float64bits(x)*0x9e3779b97f4a7c15>>56]
	if entry[0] != x {
		*entry = [2]float64{x, exact.Tidy(x)}
	}
	return entry[1]
}

// total adds up the items that apply in a state.
func (t *tidier) total(items []item, env *expr.Env) (fixed float64, random law.Sum) {
	var last *item
	computed := false
	for i := range items {
		if !items[i].guard(env) {
			continue
		}
		computed = last != nil || !items[i].literal
		if last = &items[i]; last.value != nil {
			fixed += last.value(env)
		} else if l := last.draw(env); l.Name == law.Dirac {
			fixed += l.A
		} else {
			random = append(random, l)
		}
	}
	if !(fixed >= 0 && fixed <= math.MaxFloat64) && env.Fault == nil {
		env.Fault = tree.Errorf(last.pos, "the reward is %g; it must be finite, and not negative or NaN", fixed)
	}
	if computed {
		fixed = t.tidy(fixed)
	}
	return fixed, random
}

func (s *structure) items(action uint16) []item {
	if action == noAction {
		return nil
	}
	return s.impulses[action]
}

func (s *structure) compute(j *job.Job, space *mrm.Space) (chain.Rewards, error) {
	var r chain.Rewards
	if len(s.rates) > 0 {
		r.Reward = make([]float64, space.Len())
	}
	if s.paid {
		r.Impulse = make([]float64, len(space.To))
	}
	if s.drawn {
		r.Law = make([]int32, len(space.To))
	}
	var laws law.Table
	var mutex sync.Mutex
	tidiers := sync.Pool{New: func() any { return new(tidier) }}
	err := s.model.Visit(j, space, nil, func(state int, env *expr.Env) {
		t := tidiers.Get().(*tidier)
		defer tidiers.Put(t)
		if r.Reward != nil {
			r.Reward[state], _ = t.total(s.rates, env)
		}
		for e := space.Start[state]; e < space.Start[state+1] && s.paid; e++ {
			items := s.items(space.Action[e])
			if len(items) == 0 {
				continue
			}
			var random law.Sum
			if r.Impulse[e], random = t.total(items, env); random != nil {
				mutex.Lock()
				r.Law[e] = laws.Number(random)
				mutex.Unlock()
			}
		}
	})
	r.Laws = laws.Sums()
	return r, err
}

// Expander implements mrm.Source.
func (m *machine) Expander(reward int) func(state []uint64) (*mrm.Expansion, error) {
	st, t := m.stepper(), new(tidier)
	x := &mrm.Expansion{Env: st.env}
	return func(state []uint64) (*mrm.Expansion, error) {
		if err := st.expand(state); err != nil {
			return nil, err
		}
		x.Moves = x.Moves[:0]
		for i, found := range st.moves {
			move := mrm.Move{Target: st.targets[i*m.layout.Words:][:m.layout.Words], Rate: found.rate, Event: int(found.event)}
			if reward >= 0 {
				move.Impulse, move.Random = t.total(m.rewards[reward].items(found.action), st.env)
			}
			x.Moves = append(x.Moves, move)
		}
		if reward >= 0 {
			x.Reward, _ = t.total(m.rewards[reward].rates, st.env)
		}
		return x, m.layout.Blame(st.env.Fault, st.env.Vars)
	}
}
