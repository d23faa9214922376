package explore

import (
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/logic"
)

// Item i pays i where x=i, as a rate and for a rise. Each guard counts how often it is tested.
func TestManyItemsCostLittleInEachState(t *testing.T) {
	const n = 2000
	tested := 0
	var items []Item
	for i := range n {
		guard, err := expr.Apply(&logic.Binary{Op: "="}, []expr.Value{expr.Variable(0, false), expr.IntConstant(i)})
		if err != nil {
			t.Fatal(err)
		}
		holds := guard.Holds
		guard.Holds = func(env *expr.Env) bool { tested++; return holds(env) }
		items = append(items, Item{Guard: guard, Value: expr.IntConstant(i).Real})
	}
	m := &mrm.Model{Layout: mrm.NewLayout([]mrm.Variable{{High: n - 1}}), Actions: []string{"", "rise"}}
	Attach(m, lattice{layout: m.Layout, top: n - 1}, []Reward{
		{Compile: func() (*Structure, error) {
			return &Structure{Rates: items, Impulses: map[uint16][]Item{1: items}}, nil
		}},
		{Compile: func() (*Structure, error) { t.Error("an unused structure was compiled"); return nil, nil }},
	})
	c, err := m.Rewarded(&job.Job{Context: t.Context(), Threads: 1}, 0)
	if err != nil {
		t.Fatal(err)
	}
	for s := range n - 1 {
		if rise := c.Start[s]; c.Reward[s] != float64(s) || c.Impulse[rise] != float64(s) {
			t.Fatalf("state %d: got the rate %v and the impulse %v", s, c.Reward[s], c.Impulse[rise])
		}
	}
	if tested > 4*n {
		t.Errorf("tested %d guards in %d states", tested, n)
	}
}
