package session

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"time"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/logic"
)

// An outcome is a record or the reason that there is none.
type outcome struct {
	record report.Record
	err    error
}

// Check passes on a record or an error for each point of the sweep and then each
// property. Points that share a model are checked together, whatever their order.
// If the context ends, it passes on what is finished and the best intervals known
// for what was under way, and returns the cause.
func (s *Session) Check(
	ctx context.Context, properties []property.Property, emit func(report.Record, error) error,
) error {
	points := sweep.Share(s.Constants.Points(), s.Shard)
	var groups [][]int
	byModel := map[string]int{}
	for i, point := range points {
		key := s.Own(point).String()
		if _, ok := byModel[key]; !ok {
			byModel[key], groups = len(groups), append(groups, nil)
		}
		groups[byModel[key]] = append(groups[byModel[key]], i)
	}
	waiting, next := map[int]outcome{}, 0
	flush := func(skipGaps bool) error {
		for ; len(waiting) > 0; next++ {
			o, ready := waiting[next]
			if !ready && !skipGaps {
				break
			}
			delete(waiting, next)
			if ready {
				if err := emit(o.record, o.err); err != nil {
					return err
				}
			}
		}
		return nil
	}
	var cause error
	for _, group := range groups {
		for slot, o := range s.checkGroup(ctx, properties, points, group) {
			if o.err != nil && ctx.Err() != nil {
				cause, o.err = context.Cause(ctx), nil
				if len(o.record.Results) == 0 {
					return cmp.Or(flush(true), cause)
				}
			}
			waiting[slot] = o
			if err := flush(false); err != nil {
				return err
			}
		}
	}
	return cause
}

// checkGroup yields the outcomes at some points that share a model, each with its place in the output.
func (s *Session) checkGroup(
	ctx context.Context, properties []property.Property, points []sweep.Point, group []int,
) iter.Seq2[int, outcome] {
	return func(yield func(int, outcome) bool) {
		c, loadErr := s.Checker(ctx, points[group[0]])
		var formulas []logic.Expr
		var slots []int
		for _, i := range group {
			for k, p := range properties {
				var e logic.Expr
				err := loadErr
				if err == nil {
					e, err = p.Bind(s.Loaded(), points[i])
				}
				slot := i*len(properties) + k
				if err == nil {
					formulas, slots = append(formulas, e), append(slots, slot)
				} else if !yield(slot, outcome{err: err}) {
					return
				}
			}
		}
		// Outside a sweep each formula goes alone, so that a slow one holds back no quick one.
		batch := max(len(formulas), 1)
		if len(group) == 1 {
			batch = 1
		}
		for chunk := range slices.Chunk(formulas, batch) {
			began := time.Now()
			for results, err := range c.CheckAll(ctx, chunk) {
				p := properties[slots[0]%len(properties)]
				record := report.Record{
					Name: p.Name, Formula: p.Text, Noun: Noun(p.Value), Constants: points[slots[0]/len(properties)],
					Results: results, Origin: s.Loaded().Origin, Decisive: s.decisive(s.Loaded()),
					Seconds: time.Since(began).Seconds(),
				}
				if !yield(slots[0], outcome{record, err}) {
					return
				}
				slots, began = slots[1:], time.Now()
			}
		}
	}
}

// decisive picks the initial states out of a report on all states.
func (s *Session) decisive(m *mrm.Model) func(state int) bool {
	if !s.AllStates {
		return nil
	}
	space, _ := m.SpaceWithin(nil, 0)
	if space == nil {
		return nil
	}
	initial := space.Initial
	return func(state int) bool { _, found := slices.BinarySearch(initial, int32(state)); return found }
}

// Noun says what the value of a formula is.
func Noun(e logic.Expr) string {
	switch e := e.(type) {
	case *logic.Probability:
		return "probability"
	case *logic.Steady:
		return "long-run probability"
	case *logic.Reward:
		if e.Elapsed {
			return "expected time"
		}
		return "expected reward"
	case *logic.Quantile:
		return "least " + e.Variable
	}
	return "value"
}
