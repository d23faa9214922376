package guarded

import (
	"math/bits"

	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// maxMoves limits the transitions of one state.
const maxMoves = 1 << 22

// A stepper finds the transitions of one state after another, without allocating.
type stepper struct {
	*Machine
	env    *expr.Env
	cursor *mrm.Cursor
	state  []uint64
	out    *explore.Successors
	// limit is the length of out.Moves at which the current state has maxMoves transitions.
	limit int
	// passed is the set of commands that the sieve or the index let through.
	passed     commandSet
	candidates []int32
	memo       *memo

	// These serve one synchronising rule at a time.
	enabled []*command
	effects []effect
	ends    []int // where each group ends in enabled, and later in effects
	picks   []int // one effect of each group

	// shares has the probability that each event has been given in this state, and allotted the events with some.
	shares   []float64
	allotted []int
}

// An effect is a branch of an enabled command, with a positive weight.
type effect struct {
	weight  float64
	branch  *branch
	command *Command
	// sum is the total weight of the command's branches.
	sum float64
}

// NewStepper implements explore.System.
func (m *Machine) NewStepper() explore.Stepper {
	env := &expr.Env{Vars: make([]int, len(m.layout.Variables))}
	cursor := m.layout.NewCursor(env.Vars)
	st := &stepper{
		Machine: m, env: env, cursor: cursor, state: cursor.Words,
		passed: newCommandSet(m.sieve.width), shares: make([]float64, m.events),
	}
	if m.cached > 0 {
		st.memo = new(memo)
	}
	return st
}

// Step implements explore.Stepper.
func (st *stepper) Step(state []uint64, out *explore.Successors) *expr.Env {
	st.cursor.Move(state)
	state = st.state // a copy, in case the caller passed one of its own targets
	st.env.Fault = nil
	st.out, st.limit = out, len(out.Moves)+maxMoves
	for _, event := range st.allotted {
		st.shares[event] = 0
	}
	st.allotted = st.allotted[:0]
	st.findCandidates()
	// This is the inner loop of every build, so it keeps the lists in local variables.
	env, moves, targets := st.env, out.Moves, out.Targets
	var last *rule
	for _, i := range st.passed.words {
		for set := st.passed.bits[i] & st.sieve.gates[i]; set != 0; set &= set - 1 {
			c := &st.commands[64*i+bits.TrailingZeros64(set)]
			if c.rule != nil {
				if c.rule != last {
					last, out.Moves, out.Targets = c.rule, moves, targets
					st.synchronise(c.rule, c.action)
					moves, targets = out.Moves, out.Targets
				}
				continue
			}
			if !expr.Pass(c.tests, env.Vars) || c.rest != nil && !c.rest(env) {
				continue
			}
			for k := range c.branches {
				b := &c.branches[k]
				rate := st.weigh(b)
				if rate == 0 {
					continue
				}
				moves = append(moves, explore.Move{Rate: rate, Action: c.action})
				for w, e := range b.edits {
					targets = append(targets, state[w]&^e.reset+e.add)
				}
				if b.checks != nil || b.computed != nil {
					st.finish(b, targets[len(targets)-len(b.edits):])
				}
			}
		}
	}
	out.Moves, out.Targets = moves, targets
	return env
}

func (st *stepper) fail(pos logic.Pos, format string, args ...any) {
	if st.env.Fault == nil {
		st.env.Fault = tree.Errorf(pos, format, args...)
	}
}

func (st *stepper) failProduct(pos logic.Pos) {
	st.fail(pos, "this transition's rate is a product that underflows or overflows; it must be from 2.2e-308 to 1.8e308")
}

// weigh returns the weight of a branch, which is a rate or 0.
func (st *stepper) weigh(b *branch) float64 {
	if b.factors == nil {
		return b.fixed
	}
	return st.multiply(b)
}

func (st *stepper) multiply(b *branch) float64 {
	product, zero := b.fixed, b.fixed == 0
	for i := range b.factors {
		weight := st.recall(&b.factors[i])
		if weight == 0 {
			zero = true
		} else if !isRate(weight) {
			st.fail(b.factors[i].pos, "the rate is %g; it must be finite, and not negative or NaN", weight)
		}
		product = times(product, weight)
	}
	if isRate(product) {
		return product
	}
	if !zero {
		st.failProduct(b.sources[0].Pos)
	}
	return 0
}

// finish does the rest of a branch to a target that already has its edits: the range checks and the computed updates.
func (st *stepper) finish(b *branch, target []uint64) {
	inRange := expr.Pass(b.checks, st.env.Vars)
	for i := range b.computed {
		u := &b.computed[i]
		value := u.value(st.env)
		inRange = inRange && u.Low <= value && value <= u.High
		target[u.Word] += uint64(value-u.Low) << (u.Shift & 63)
	}
	if !inRange {
		for _, source := range b.sources {
			st.reportRange(source)
		}
	}
}

// reportRange finds the update that leaves its variable's range.
func (st *stepper) reportRange(b *Branch) {
	for _, u := range b.Updates {
		v, value := st.layout.Variables[u.Slot], u.Value.Stored()(st.env)
		if value < v.Low || value > v.High {
			st.fail(u.Pos, "this update sets %s to %d, outside its range [%d..%d]", v.Name, value, v.Low, v.High)
		}
	}
}

// synchronise adds a transition for each choice of one effect from each group.
func (st *stepper) synchronise(r *rule, action uint16) {
	if !st.enable(r) || !st.evaluate() {
		return
	}
	for more := true; more && st.env.Fault == nil; more = st.nextPicks() {
		move := explore.Move{Rate: 1, Action: action}
		for _, pick := range st.picks {
			move.Rate = times(move.Rate, st.effects[pick].weight)
		}
		if r.timed {
			st.time(&move)
		}
		first := st.effects[st.picks[0]].command
		if !isRate(move.Rate) {
			st.failProduct(first.Pos)
		}
		if len(st.out.Moves) >= st.limit {
			st.fail(first.Pos, "synchronising gives more than the limit of %d transitions in one state", maxMoves)
		}
		st.out.Moves, st.out.Targets = append(st.out.Moves, move), append(st.out.Targets, st.state...)
		target := st.out.Targets[len(st.out.Targets)-len(st.state):]
		for _, pick := range st.picks {
			b := st.effects[pick].branch
			for w, e := range b.edits {
				target[w] = target[w]&^e.reset + e.add
			}
			st.finish(b, target)
		}
	}
}

// enable lists the enabled commands, and reports whether every group has one.
func (st *stepper) enable(r *rule) bool {
	st.enabled, st.ends = st.enabled[:0], st.ends[:0]
	for _, group := range r.groups {
		before := len(st.enabled)
		for i := st.passed.next(group.from, group.to); i < group.to; i = st.passed.next(i+1, group.to) {
			c := &st.commands[i]
			if expr.Pass(c.tests, st.env.Vars) && (c.rest == nil || c.rest(st.env)) {
				st.enabled = append(st.enabled, c)
			}
		}
		if len(st.enabled) == before {
			return false
		}
		st.ends = append(st.ends, len(st.enabled))
	}
	return true
}

// evaluate turns the enabled commands into effects, and picks the first of each
// group. It reports whether every group has one.
func (st *stepper) evaluate() bool {
	st.effects, st.picks = st.effects[:0], st.picks[:0]
	from, complete := 0, true
	for g, end := range st.ends {
		st.picks = append(st.picks, len(st.effects))
		for _, c := range st.enabled[from:end] {
			first, sum := len(st.effects), 0.0
			for i := range c.branches {
				b := &c.branches[i]
				if weight := st.weigh(b); weight > 0 {
					st.effects = append(st.effects, effect{weight: weight, branch: b, command: c.source})
					sum += weight
				}
			}
			for i := first; i < len(st.effects); i++ {
				st.effects[i].sum = sum
			}
		}
		from, st.ends[g] = end, len(st.effects)
		complete = complete && st.picks[g] < st.ends[g]
	}
	return complete
}

// nextPicks advances the picks like an odometer, and reports false after the last choice.
func (st *stepper) nextPicks() bool {
	for g := len(st.picks) - 1; g > 0; g-- {
		st.picks[g]++
		if st.picks[g] < st.ends[g] {
			return true
		}
		st.picks[g] = st.ends[g-1]
	}
	st.picks[0]++
	return st.picks[0] < st.ends[0]
}
