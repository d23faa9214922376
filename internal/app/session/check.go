package session

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/logic"
)

// An outcome is a record or the reason that there is none.
type outcome struct {
	record report.Record
	err    error
}

// Check passes on a record or an error for each point of the sweep and then each
// property. Points that share a model are checked together, whatever their order, as far as memory allows.
// If the context ends, it passes on what is finished and the best intervals known
// for what was under way, and returns the cause.
func (s *Session) Check(ctx context.Context, properties []property.Property, sink Sink) error {
	const (
		// The rest of the memory is for the model and its solvers.
		waitingShare = 1.0 / 8
		// What it takes to find the group of a point that has a model of its own.
		bytesPerPoint = 256
	)
	from, to := s.Shard.Span(s.Constants.Len())
	c := &sweepRun{
		Session: s, properties: properties, sink: sink, waiting: map[int]outcome{},
		room: waitingShare * s.Memory(), total: (to - from) * len(properties),
	}
	size := int(min(c.room/bytesPerPoint, float64(to))) + 1
	for from < to {
		c.next, c.end = from*len(properties), min(from+size, to)
		if err := c.block(ctx, from); err != nil {
			return err
		}
		from, size = c.end, c.end-from // a block that had to be shortened sets the size of the next
	}
	return nil
}

// A sweepRun is one call of Check. It takes the sweep in blocks of consecutive points.
// Each point has a slot in the output for each property.
type sweepRun struct {
	*Session
	properties []property.Property
	sink       Sink
	// next is the slot to be passed on next, and end the point before which the block ends.
	next, end int
	// waiting has the outcomes that came before their turn. held is the bytes that they take, and room the most they may.
	waiting    map[int]outcome
	held, room float64
	// done of the total slots have been passed on.
	done, total int
}

// block checks the points from one on, a model at a time.
func (c *sweepRun) block(ctx context.Context, from int) error {
	var cause error
	c.count(ctx)
	for _, group := range c.groups(from) {
		for slot, o := range c.checkGroup(ctx, group) {
			if o.err != nil && ctx.Err() != nil {
				cause, o.err = context.Cause(ctx), nil
				if len(o.record.Results) == 0 {
					return cmp.Or(c.flush(true), cause)
				}
			}
			c.waiting[slot], c.held = o, c.held+o.record.Bytes()
			if err := c.flush(false); err != nil {
				return err
			}
			c.shorten()
			c.count(ctx)
		}
	}
	return cause
}

func (c *sweepRun) count(ctx context.Context) {
	units := "formulas"
	if c.Constants.Len() > 1 {
		units = "results of the sweep"
	}
	job.JournalOf(ctx).Count(c.done+len(c.waiting), c.total, units)
}

// groups divides the block's points by their model.
func (c *sweepRun) groups(from int) (groups [][]int) {
	byModel := map[string]int{}
	for i := from; i < c.end; i++ {
		key := c.Own(c.Constants.Point(i)).String()
		if _, ok := byModel[key]; !ok {
			byModel[key], groups = len(groups), append(groups, nil)
		}
		groups[byModel[key]] = append(groups[byModel[key]], i)
	}
	return groups
}

// flush passes on the outcomes whose turn has come or, with skipGaps, all that wait.
func (c *sweepRun) flush(skipGaps bool) error {
	for ; len(c.waiting) > 0; c.next++ {
		o, ready := c.waiting[c.next]
		if !ready && skipGaps {
			continue
		} else if !ready {
			break
		}
		delete(c.waiting, c.next)
		c.held, c.done = c.held-o.record.Bytes(), c.done+1
		if o.err != nil {
			c.sink.Fail(o.err)
		} else if err := c.sink.Write([]report.Record{o.record}); err != nil {
			return err
		}
	}
	return nil
}

// shorten halves what is left of the block while its waiting outcomes take too much memory.
// The outcomes beyond its new end are computed again in a later block.
func (c *sweepRun) shorten() {
	width := len(c.properties)
	for current := c.next / width; c.held > c.room && c.end > current+1; {
		c.end = (current + c.end + 1) / 2
		maps.DeleteFunc(c.waiting, func(slot int, o outcome) bool {
			if slot >= c.end*width {
				c.held -= o.record.Bytes()
			}
			return slot >= c.end*width
		})
	}
}

// checkGroup yields the outcomes at some points that share a model, each with its slot, until the block ends.
func (c *sweepRun) checkGroup(ctx context.Context, group []int) iter.Seq2[int, outcome] {
	// The checker shares work among no more formulas than this, so more need not be bound at once.
	const batch = 512
	width := len(c.properties)
	return func(yield func(int, outcome) bool) {
		if group[0] >= c.end {
			return
		}
		checker, loadErr := c.Checker(ctx, c.Constants.Point(group[0]))
		var formulas []logic.Expr
		var slots []int
		checkBatch := func() (goOn bool) {
			began := time.Now()
			for results, err := range checker.CheckAll(ctx, formulas) {
				record := c.heading(c.properties[slots[0]%width], c.Constants.Point(slots[0]/width))
				record.Results, record.Seconds = results, time.Since(began).Seconds()
				if slots[0] >= c.end*width || !yield(slots[0], outcome{record, err}) {
					return false
				}
				slots, began = slots[1:], time.Now()
			}
			formulas = formulas[:0]
			return true
		}
		for n := 0; n < len(group)*width && group[n/width] < c.end; n++ {
			i, k := group[n/width], n%width
			var e logic.Expr
			err := loadErr
			if err == nil {
				e, err = c.properties[k].Bind(c.Loaded(), c.Constants.Point(i))
			}
			if err == nil {
				formulas, slots = append(formulas, e), append(slots, i*width+k)
			} else if !yield(i*width+k, outcome{err: err}) {
				return
			}
			// Outside a sweep each formula goes alone, so that a slow one holds back no quick one.
			full := err == nil && (len(group) == 1 || len(formulas) == batch)
			if full && !checkBatch() {
				return
			}
		}
		if len(formulas) > 0 {
			checkBatch()
		}
	}
}
