package prism

import (
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

func (c *compiler) compileRewards() error {
	taken := map[string]bool{}
	for _, source := range c.program.Rewards {
		if source.Name != "" && taken[source.Name] {
			return tree.Errorf(source.Pos, "there is already a reward structure %q", source.Name)
		}
		taken[source.Name] = true
		s, err := c.structure(source)
		if err != nil {
			return err
		}
		compiled := func() (*explore.Structure, error) { return s, nil }
		c.rewards = append(c.rewards, explore.Reward{Name: source.Name, Compile: compiled})
	}
	return nil
}

func (c *compiler) structure(source program.Rewards) (*explore.Structure, error) {
	s := &explore.Structure{Impulses: map[uint16][]explore.Item{}}
	for _, declared := range source.Items {
		item, err := c.item(declared)
		if err != nil {
			return nil, err
		}
		action, known := c.actions[declared.Action]
		switch {
		case !declared.Transition:
			s.Rates = append(s.Rates, item)
		case known:
			s.Impulses[action] = append(s.Impulses[action], item)
		default:
			hint := suggest.Hint(declared.Action, c.model.Actions)
			return nil, tree.Errorf(declared.Pos, "no command has the action %s%s", declared.Action, hint)
		}
	}
	return s, nil
}

func (c *compiler) item(source program.RewardItem) (explore.Item, error) {
	guard, err := c.global.as(expr.Bool, source.Guard, "a reward's guard")
	if err != nil {
		return explore.Item{}, err
	}
	item := explore.Item{Guard: guard, Pos: source.Value.Position()}
	if call, ok := source.Value.(*logic.Call); ok && distribution.Known(call.Func) && source.Transition {
		return c.randomImpulse(item, call)
	}
	value, err := c.global.as(expr.Double, source.Value, "a reward")
	if err != nil {
		return item, err
	}
	item.Value, item.Range = value.NoUnderflow(item.Pos, "the reward").Real, value.Ranger()
	_, item.Literal = source.Value.(*logic.Number)
	return item, nil
}

// randomImpulse gives an item a distribution, and checks its parameters at once if they are constant.
func (c *compiler) randomImpulse(item explore.Item, call *logic.Call) (explore.Item, error) {
	draw, constant, err := c.global.scope.Distribution(call, "a parameter")
	item.Draw = draw
	if err != nil || !constant {
		return item, err
	}
	var env expr.Env
	drawn := draw(&env)
	if env.Fault == nil {
		item.Range = expr.DoubleConstant(drawn.Mean()).Ranger()
	}
	return item, env.Fault
}
