package projection

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/explore"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// An explorer chooses the states to keep. It lets a mass flow from the starts
// along the jump chain, and keeps the states in which enough of it arrives.
// No bound rests on this choice.
type explorer struct {
	model  *mrm.Model
	expand func(state []uint64) (*mrm.Expansion, error)
	// ends reports whether the question is decided on entering a state.
	ends func(*expr.Env) bool

	known  *explore.Index
	starts []int32
	// mass and place have an entry for each known state. The place is one in kept, or absent.
	mass  []float64
	place []int32
	kept  []keptState
	// The transitions of the kept states, in order, without loops.
	to   []int32
	rate []float64
	// decay is what the mass has been flowing with, and threshold the mass that moves on.
	decay     decay
	threshold float64
	// wide says that random paths have been seen to escape from a large set of kept states.
	wide bool
	// supersolutionIsSharp says that paths return to the start so soon that a supersolution
	// bounds the escape probability closely, at less cost than a transient pass.
	supersolutionIsSharp bool
	trend                trend
}

const absent = -1

type keptState struct {
	number int32
	// Its transitions run from those of the state before up to end.
	end           int
	exit, earning float64
}

// A decay makes mass die out, per unit of time and of reward, so that it stays within a question's bounds.
type decay struct{ time, reward float64 }

// decayFor returns the decay for a question. Mass that has used up a bound is left
// with exp(-4). More would keep states that are reached too late, and less too many early ones.
func decayFor(q *query.Question) decay {
	const exponent = 4
	time, reward := 0.0, 0.0
	for _, w := range q.Windows {
		time, reward = max(time, w.Time.High), max(reward, w.Reward.High)
	}
	if math.IsInf(time, 1) {
		return decay{reward: min(exponent/reward, math.MaxFloat32)}
	}
	return decay{time: min(exponent/time, math.MaxFloat32)}
}

// newExplorer keeps the initial states and the given starts.
func newExplorer(j *job.Job, m *mrm.Model, reward int, starts []uint64, ends func(*expr.Env) bool) (*explorer, error) {
	words := m.Layout.Words
	x := &explorer{model: m, expand: m.Source.Expander(reward), ends: ends, known: explore.NewIndex(words)}
	initial, err := m.Source.Starts(j)
	if err != nil {
		return nil, err
	}
	for state := range slices.Chunk(starts, words) {
		x.starts = append(x.starts, x.intern(state))
	}
	for state := range slices.Chunk(initial, words) {
		x.intern(state)
	}
	x.restart(decay{})
	return x, x.keepAllKnown()
}

// intern returns the number of a state, which becomes known if it was not.
func (x *explorer) intern(state []uint64) int32 {
	number, isNew := x.known.Add(state)
	if isNew {
		x.mass, x.place = append(x.mass, 0), append(x.place, absent)
	}
	return number
}

// keep finds the transitions of a known state.
func (x *explorer) keep(number int32) error {
	found, err := x.expand(x.known.State(number))
	if err != nil {
		return err
	}
	moves := found.Moves
	if x.ends(found.Env) {
		moves = nil
	}
	if found.Env.Fault != nil {
		return x.model.Layout.Blame(found.Env.Fault, found.Env.Vars)
	}
	s := keptState{number: number, earning: found.Reward}
	isLoop := func(move mrm.Move) bool { return slices.Equal(move.Target, x.known.State(number)) }
	for _, move := range moves {
		s.earning += move.Rate * (move.Impulse + move.Random.Mean())
		if !isLoop(move) {
			s.exit += move.Rate
		}
	}
	for _, move := range moves {
		if !isLoop(move) {
			x.to, x.rate = append(x.to, x.intern(move.Target)), append(x.rate, move.Rate)
		}
	}
	s.end = len(x.to)
	x.place[number], x.kept = int32(len(x.kept)), append(x.kept, s)
	return nil
}

// keepAllKnown keeps the states known now, which makes their successors known.
func (x *explorer) keepAllKnown() error {
	for number := range int32(x.known.Len()) {
		if x.place[number] != absent {
			continue
		}
		if err := x.keep(number); err != nil {
			return err
		}
	}
	return nil
}

// closed reports whether no transition leaves the kept states.
func (x *explorer) closed() bool { return len(x.kept) == x.known.Len() }

// restart puts all mass back in the starts.
func (x *explorer) restart(d decay) {
	clear(x.mass)
	for _, number := range x.starts {
		x.mass[number] = 1
	}
	const firstThreshold = 0.5 // below the mass of a start, so that this moves on
	x.decay, x.threshold, x.trend = d, firstThreshold, trend{}
	x.wide, x.supersolutionIsSharp = false, false
}

// row returns the range of the transitions of a kept state.
func (x *explorer) row(place int32) (from, to int) {
	if place > 0 {
		from = x.kept[place-1].end
	}
	return from, x.kept[place].end
}

// flow moves the mass of a kept state on to its successors.
func (x *explorer) flow(place int32) {
	const negligible = safe.LeastFactor // less is dropped, to stay clear of subnormal numbers
	s := &x.kept[place]
	mass := x.mass[s.number]
	x.mass[s.number] = 0
	if mass < negligible || s.exit == 0 {
		return
	}
	perRate := mass / (s.exit + x.decay.time + x.decay.reward*s.earning)
	for e, end := x.row(place); e < end; e++ {
		x.mass[x.to[e]] += perRate * x.rate[e]
	}
}

// waiting returns the mass in the states that are not kept, and that in the others.
func (x *explorer) waiting() (outside, inside float64) {
	for number, place := range x.place {
		if place == absent {
			outside += x.mass[number]
		} else {
			inside += x.mass[number]
		}
	}
	return outside, inside
}

// A growth says when to stop keeping more states: at the most, or at the least
// once the mass outside has shrunk by a factor.
type growth struct {
	least, most int
	shrink      float64
}

// grow keeps more states. It moves on every mass that reaches a threshold, keeping
// the states that hold it, and lowers the threshold when that has run its course.
func (x *explorer) grow(j *job.Job, g growth) error {
	const (
		step     = 3  // a larger step overshoots, and a smaller one takes more sweeps
		slowStep = 32 // a step that adds less than one state in so many makes the next one bolder
	)
	outside, _ := x.waiting()
	goal, factor := g.shrink*outside, float64(step)
	for !x.closed() {
		before := len(x.kept)
		if err := x.pushMass(j, g.most); err != nil {
			return err
		}
		outside, _ = x.waiting()
		if len(x.kept) >= g.most || len(x.kept) >= g.least && outside <= goal {
			break
		}
		if len(x.kept)-before < before/slowStep {
			factor *= step
		} else {
			factor = max(step, factor/step)
		}
		x.threshold /= factor
	}
	return nil
}

// pushMass sweeps until no mass reaches the threshold, or the rest only circulates among the kept states.
func (x *explorer) pushMass(j *job.Job, most int) error {
	const (
		// One sweep may move little only because of the order of the states, so a few are always made.
		leastSweeps = 3
		// Further sweeps sharpen the choice of states only a little, so they stop after following so many transitions.
		affordable = 2e6
		// A sweep gets somewhere if it takes this share of the mass out of the kept states, or adds this share to them.
		progress = 1.0 / 256
	)
	_, inside := x.waiting()
	for sweeps := 1; len(x.kept) < most; sweeps++ {
		keptBefore, insideBefore := len(x.kept), inside
		moved, err := x.sweep(most)
		if err == nil {
			err = j.Step("finding the likely states", -1)
		}
		if err != nil || !moved {
			return err
		}
		_, inside = x.waiting()
		drains, grows := inside < (1-progress)*insideBefore, float64(len(x.kept)) > (1+progress)*float64(keptBefore)
		worthwhile := (drains || grows) && sweeps*len(x.to) < affordable
		if sweeps >= leastSweeps && !worthwhile {
			break
		}
	}
	return nil
}

// sweep moves on each mass that reaches the threshold, against the order in which the states
// were found and then with it.
func (x *explorer) sweep(most int) (moved bool, err error) {
	for number, place := range slices.Backward(x.place) {
		if place != absent && x.mass[number] > x.threshold {
			x.flow(place)
			moved = true
		}
	}
	for number := int32(0); int(number) < len(x.mass) && len(x.kept) < most; number++ {
		if x.place[number] == absent && x.mass[number] >= x.threshold {
			if err := x.keep(number); err != nil {
				return false, err
			}
			moved = true
		}
		if x.mass[number] > x.threshold {
			x.flow(x.place[number])
			moved = true
		}
	}
	return moved, nil
}

// states returns the kept states, packed.
func (x *explorer) states() []uint64 {
	states := make([]uint64, 0, len(x.kept)*x.model.Layout.Words)
	for _, s := range x.kept {
		states = append(states, x.known.State(s.number)...)
	}
	return states
}

// The memory for each state, with its share of the solvers' copies.
const bytesPerKnown, bytesPerKept, bytesPerTransition = 40, 250, 110

// costPerState predicts the memory and the time that each kept state takes.
func (x *explorer) costPerState() (bytes, seconds float64) {
	const bytesPerWord = 2 * 8 // a packed state is in the index and in the projection
	kept, packed := float64(len(x.kept)), bytesPerWord*float64(x.model.Layout.Words)
	known, transitions := float64(x.known.Len())/kept, float64(len(x.to))/kept
	bytes = known*(bytesPerKnown+packed) + bytesPerKept + transitions*bytesPerTransition
	return bytes, (1 + transitions) * cost.ProjectedTransition
}
