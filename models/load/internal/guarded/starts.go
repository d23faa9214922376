package guarded

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// Initial describes the initial states: the one with Values or, if there are
// Conditions, all that satisfy them.
type Initial struct {
	Values     []int
	Conditions []expr.Value
	// Name and Pos are those of the conditions, for errors.
	Name string
	Pos  logic.Pos
}

// Require adds a condition, split into its conjuncts.
func (i *Initial) Require(scope expr.Scope, e logic.Expr) error {
	if and, ok := e.(*logic.Binary); ok && and.Op == "&" {
		if err := i.Require(scope, and.X); err != nil {
			return err
		}
		return i.Require(scope, and.Y)
	}
	condition, err := scope.As(expr.Bool, e, i.Name)
	i.Conditions = append(i.Conditions, condition)
	return err
}

func allHold(conditions []expr.Value, env *expr.Env) bool {
	return !slices.ContainsFunc(conditions, func(v expr.Value) bool { return !v.Holds(env) })
}

// Starts implements explore.System.
func (m *Machine) Starts(j *job.Job) ([]uint64, error) {
	packed := make([]uint64, m.layout.Words)
	if m.Conditions == nil {
		m.layout.Pack(packed, m.Values)
		return packed, nil
	}
	slots := len(m.layout.Variables)
	s := &startSearch{
		Machine: m, job: j, env: &expr.Env{Vars: make([]int, slots)}, packed: packed,
		ranges: slices.Clone(m.layout.Variables), due: make([][]expr.Value, slots+1),
	}
	for _, condition := range m.Conditions {
		s.due[condition.Depth] = append(s.due[condition.Depth], condition)
		for _, t := range condition.Tests {
			r := &s.ranges[t.Slot]
			r.Low, r.High = max(r.Low, t.Low), min(r.High, t.High)
		}
	}
	if err := s.try(0); err != nil {
		return nil, err
	}
	if len(s.found) == 0 {
		return nil, tree.Errorf(m.Pos, "no state satisfies %s", m.Name)
	}
	return s.found, nil
}

// A startSearch tries the values of one variable after another, and tests each
// condition as soon as its variables are set.
type startSearch struct {
	*Machine
	job    *job.Job
	env    *expr.Env
	ranges []mrm.Variable
	// due[i] has the conditions that can be tested once the slots before i are set.
	due           [][]expr.Value
	packed, found []uint64
	trials        int
}

func (s *startSearch) try(slot int) error {
	if err := s.count(); err != nil {
		return err
	}
	if !allHold(s.due[slot], s.env) || s.env.Fault != nil {
		return s.env.Fault
	}
	if slot == len(s.ranges) {
		s.layout.Pack(s.packed, s.env.Vars)
		s.found = append(s.found, s.packed...)
		return nil
	}
	for value := s.ranges[slot].Low; value <= s.ranges[slot].High; value++ {
		s.env.Vars[slot] = value
		if err := s.try(slot + 1); err != nil {
			return err
		}
	}
	return nil
}

// count notes a trial, and returns the reason to stop if there is one.
func (s *startSearch) count() error {
	const (
		maxTrials    = 1 << 30 // some ten seconds
		betweenLooks = 1 << 12
		bytesPerWord = 64 // with the copies and tables that exploring will need
	)
	s.trials++
	if s.trials%betweenLooks != 0 {
		return nil
	}
	if s.trials > maxTrials || bytesPerWord*float64(len(s.found)) > s.job.Memory() {
		return tree.Errorf(s.Pos, "%s has too many states to try, after %d were found; narrow it",
			s.Name, len(s.found)/len(s.packed))
	}
	return s.job.Step("finding the initial states", -1)
}
