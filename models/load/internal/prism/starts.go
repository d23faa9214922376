package prism

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
)

// maxTrials limits the search for the states of an init block.
const maxTrials = 1 << 30

// Starts implements mrm.Source. It tries the values of one variable after
// another, and tests each part of an init block as soon as it can.
func (m *machine) Starts(j *job.Job) ([]uint64, error) {
	packed := make([]uint64, m.layout.Words)
	if m.conditions == nil {
		m.layout.Pack(packed, m.start)
		return packed, nil
	}
	ranges, due := slices.Clone(m.layout.Variables), make([][]expr.Value, len(m.layout.Variables)+1)
	for _, condition := range m.conditions {
		due[condition.Depth] = append(due[condition.Depth], condition)
		for _, t := range condition.Tests {
			ranges[t.Slot].Low, ranges[t.Slot].High = max(ranges[t.Slot].Low, t.Low), min(ranges[t.Slot].High, t.High)
		}
	}
	var starts []uint64
	env, trials := m.model.NewEnv(), 0
	var search func(slot int)
	search = func(slot int) {
		if trials++; trials > maxTrials || 64*float64(len(starts)) > j.Memory() {
			env.Fault = tree.Errorf(m.initPos, "the init block has too many states to try, after %d were found; narrow it", len(starts)/len(packed))
		} else if trials%(1<<16) == 0 && env.Fault == nil {
			env.Fault = j.Step("finding the initial states", -1)
		}
		if slices.ContainsFunc(due[slot], func(v expr.Value) bool { return !v.Holds(env) }) {
			return
		}
		if slot == len(ranges) {
			m.layout.Pack(packed, env.Vars)
			starts = append(starts, packed...)
			return
		}
		for value := ranges[slot].Low; value <= ranges[slot].High && env.Fault == nil; value++ {
			env.Vars[slot] = value
			search(slot + 1)
		}
	}
	if search(0); env.Fault == nil && len(starts) == 0 {
		return nil, tree.Errorf(m.initPos, "no state satisfies the init block")
	}
	return starts, env.Fault
}
