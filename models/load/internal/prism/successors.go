package prism

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
)

// A stepper finds the transitions of one state after another, without allocating.
type stepper struct {
	*machine
	env   *expr.Env
	state []uint64
	// The transitions found. Each has layout.Words entries in targets.
	moves   []move
	targets []uint64

	enabled []*command
	ends    []int // where each group's commands, and later its effects, end
	effects []effect
	flips   []uint64 // the bits that each effect changes
	picks   []int
	shares  []float64 // the probability that each event has been given
}

type move struct {
	rate          float64
	action, event uint16
}

// An effect is one branch of an enabled command.
type effect struct {
	weight  float64
	command *command
	// sum is the total weight of the command's branches.
	sum float64
	// fault matters only if the branch is taken.
	fault error
}

func (m *machine) stepper() *stepper {
	return &stepper{machine: m, env: m.model.NewEnv(), shares: make([]float64, len(m.events))}
}

// expand finds the transitions of a state. One without any gets a loop of rate 1, as in PRISM.
func (st *stepper) expand(state []uint64) error {
	env := st.env
	st.layout.Unpack(env.Vars, state)
	st.state, st.moves, st.targets, env.Fault = state[:st.layout.Words], st.moves[:0], st.targets[:0], nil
	clear(st.shares)
	for i := range st.rules {
		if r := &st.rules[i]; st.enable(r) {
			st.evaluate()
			st.multiply(r)
		}
	}
	if env.Deadlock = len(st.moves) == 0; env.Deadlock {
		st.moves, st.targets = append(st.moves, move{rate: 1, action: noAction}), append(st.targets, st.state...)
	}
	if env.Fault != nil {
		return st.layout.Blame(env.Fault, env.Vars)
	}
	return nil
}

func (st *stepper) fail(err error) {
	if st.env.Fault == nil {
		st.env.Fault = err
	}
}

// enable reports whether every group of the rule has an enabled command.
func (st *stepper) enable(r *rule) bool {
	enabled, ends, vars := st.enabled[:0], st.ends[:0], st.env.Vars
	for _, group := range r.groups {
		before := len(enabled)
		for i := range group {
			if c := &group[i]; expr.Pass(c.tests, vars) && (c.rest == nil || c.rest(st.env)) {
				enabled = append(enabled, c)
			}
		}
		if len(enabled) == before {
			return false
		}
		ends = append(ends, len(enabled))
	}
	st.enabled, st.ends = enabled, ends
	return true
}

// evaluate turns the enabled commands into effects.
func (st *stepper) evaluate() {
	st.effects, st.flips = st.effects[:0], st.flips[:0]
	from := 0
	for g, end := range st.ends {
		for _, c := range st.enabled[from:end] {
			first, sum := len(st.effects), 0.0
			for i := range c.branches {
				b := &c.branches[i]
				weight := b.fixed
				if b.weight != nil {
					weight = b.weight(st.env)
				}
				if !(weight >= 0 && weight <= math.MaxFloat64) {
					st.fail(tree.Errorf(b.pos, "the rate is %g; it must be finite, and not negative or NaN", weight))
				} else if weight > 0 {
					st.effects, sum = append(st.effects, effect{weight: weight, command: c, fault: st.apply(b)}), sum+weight
				}
			}
			for i := first; i < len(st.effects); i++ {
				st.effects[i].sum = sum
			}
		}
		from, st.ends[g] = end, len(st.effects)
	}
}

// apply appends the bits that a branch changes.
func (st *stepper) apply(b *branch) (fault error) {
	at, vars := len(st.flips), st.env.Vars
	for range st.state {
		st.flips = append(st.flips, 0)
	}
	for i := range b.updates {
		u := &b.updates[i]
		var value int
		if u.value == nil {
			value = vars[u.source] + u.offset
		} else {
			value = u.value(st.env)
		}
		v := &u.variable
		if value < v.Low || value > v.High {
			fault = tree.Errorf(u.pos, "this update sets %s to %d, outside its range [%d..%d]", v.Name, value, v.Low, v.High)
		}
		st.flips[at+v.Word] |= uint64((value-v.Low)^(vars[u.slot]-v.Low)) << (v.Shift & 63)
	}
	return fault
}

// maxMoves limits the transitions of one state.
const maxMoves = 1 << 22

// multiply adds a transition for each choice of one effect from each group.
func (st *stepper) multiply(r *rule) {
	picks, first := st.picks[:0], 0
	for _, end := range st.ends {
		if end == first {
			return
		}
		picks, first = append(picks, first), end
	}
	for st.picks = picks; st.env.Fault == nil; {
		m, at := move{rate: 1, action: r.action}, len(st.targets)
		//lint:ignore S1011 for one or two words, a loop is quicker than a copy
		for _, word := range st.state {
			st.targets = append(st.targets, word)
		}
		for _, pick := range picks {
			e := &st.effects[pick]
			if m.rate *= e.weight; e.fault != nil {
				st.fail(e.fault)
			}
			for w := range st.state {
				st.targets[at+w] ^= st.flips[pick*len(st.state)+w]
			}
		}
		if r.timed {
			st.time(&m)
		}
		if st.moves = append(st.moves, m); !(0 < m.rate && m.rate <= math.MaxFloat64) || len(st.moves) > maxMoves {
			st.fail(tree.Errorf(st.effects[picks[0]].command.pos, "synchronising gives the rate %g, or more than %d transitions", m.rate, maxMoves))
		}
		g := len(picks) - 1
		for ; g >= 0; g-- {
			if picks[g]++; picks[g] < st.ends[g] {
				break
			}
			if g > 0 {
				picks[g] = st.ends[g-1]
			}
		}
		if g < 0 {
			return
		}
	}
}

// time applies the rules of GSMP models to the picked effects. Commands with
// events, and slaves, give probabilities. Exponential events multiply like
// rates, and a general event must be the only one that sets the pace.
func (st *stepper) time(m *move) {
	const tolerance = 1e-6
	var general *command
	masters, paced, share := 0, 0, m.rate
	for _, pick := range st.picks {
		if c := st.effects[pick].command; c.event != nil && c.event.number != 0 {
			general = c
		}
	}
	for _, pick := range st.picks {
		e := &st.effects[pick]
		c := e.command
		if c.event == nil && !c.slave && general == nil {
			masters, share = masters+1, share/e.sum
			continue
		}
		if math.Abs(e.sum-1) > tolerance {
			st.fail(tree.Errorf(c.pos, "the probabilities of a command that an event triggers must add up to 1, not %g", e.sum))
		}
		if m.rate /= e.sum; c.event != nil {
			masters, paced = masters+1, paced+1
			if m.event = max(m.event, c.event.number); c.event.number == 0 {
				m.rate *= c.event.Delay.A
			}
		}
	}
	for _, pick := range st.picks {
		c := st.effects[pick].command
		switch {
		case masters == 0:
			st.fail(tree.Errorf(c.pos, "this slave command synchronises with no command that has an event or a rate"))
		case general != nil && paced > 1:
			st.fail(tree.Errorf(general.pos, "the event %s is not exponential, so the commands it synchronises with must be slaves", general.event.Name))
		case c.event != nil && masters == 1:
			if st.shares[c.event.index] += share; st.shares[c.event.index] > 1+10*tolerance {
				st.fail(tree.Errorf(c.pos, "the event %s triggers more than one command; make their guards exclusive, or write one command with probabilities", c.event.Name))
			}
		}
	}
}
