package prism

import (
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
	"github.com/csrlcheck/csrlcheck/internal/syntax/program"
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
		c.rewards = append(c.rewards, s)
	}
	return nil
}

func (c *compiler) structure(source program.Rewards) (*explore.Structure, error) {
	s := &explore.Structure{Name: source.Name, Impulses: make([][]explore.Item, len(c.actions))}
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
	item := explore.Item{Guard: guard.Holds, Pos: source.Value.Position()}
	if call, ok := source.Value.(*logic.Call); ok && law.Known(call.Func) && source.Transition {
		item.Draw, err = c.randomImpulse(call)
		return item, err
	}
	value, err := c.global.as(expr.Double, source.Value, "a reward")
	item.Value = value.Real
	_, item.Literal = source.Value.(*logic.Number)
	return item, err
}

// randomImpulse compiles a distribution, and checks its parameters at once if they are constant.
func (c *compiler) randomImpulse(call *logic.Call) (func(*expr.Env) law.Law, error) {
	draw, constant, err := c.global.scope.Distribution(call, "a parameter")
	if err != nil || !constant {
		return draw, err
	}
	var env expr.Env
	draw(&env)
	return draw, env.Fault
}
