package explore

import (
	"math"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// An evaluator applies a reward structure to a space. The space keeps no
// actions, so for impulses each state is expanded once more.
type evaluator struct {
	*source
	structure func() (*indexed, error)
}

// An impulse is a positive or random one, on the transition with a number.
type impulse struct {
	transition int32
	fixed      float64
	random     distribution.Sum
}

// each calls visit with the rewards of each kept state, from goroutines that it numbers.
func (e evaluator) each(j *job.Job, space *mrm.Space, structure *indexed,
	visit func(worker, state int, rate float64, paid []impulse)) error {
	n, pays := space.Kept(), structure.pays()
	_, err := share(j, n, func(part, from, to int) error {
		w, sums, env := e.newExpander(), e.newAdder(structure), e.model.NewEnv()
		cursor := w.layout.NewCursor(env.Vars)
		var paid []impulse
		for state := from; state < to; state++ {
			packed := row(space.Words, e.words, state)
			if pays {
				w.reset()
				env = w.stepper.Step(packed, &w.Successors)
				paid = e.impulses(paid[:0], sums, env, &w.Successors, space.Start[state])
			} else {
				cursor.Move(packed)
			}
			rate := sums.rate(env)
			if env.Fault != nil {
				return w.layout.Blame(env.Fault, env.Vars)
			}
			visit(part, state, rate, paid)
			if state%mostStates == 0 && j.Context.Err() != nil {
				return j.Context.Err()
			}
		}
		return nil
	})
	return err
}

// impulses appends those of a state's moves, whose numbers start at first.
func (e evaluator) impulses(paid []impulse, sums *adder, env *expr.Env, found *Successors, first int32) []impulse {
	for i, move := range found.Moves {
		if !sums.paysOn(move.Action) {
			continue
		}
		fixed, random := sums.impulse(move.Action, env, row(found.Targets, e.words, i))
		if fixed > 0 || random != nil {
			paid = append(paid, impulse{first + int32(i), fixed, random})
		}
	}
	return paid
}

// compute finds the rate of every state and the impulse of every transition.
func (e evaluator) compute(j *job.Job, space *mrm.Space) (chain.Rewards, error) {
	var r chain.Rewards
	structure, err := e.structure()
	if err != nil {
		return r, err
	}
	if len(structure.Rates) > 0 {
		r.Reward = huge.Make[float64](space.Len())
	}
	if structure.pays() {
		r.Impulse = huge.Make[float64](len(space.To))
	}
	if structure.draws {
		r.Random = make([]int32, len(space.To))
	}
	var distributions distribution.Table
	var tableMutex sync.Mutex
	err = e.each(j, space, structure, func(_, state int, rate float64, paid []impulse) {
		if r.Reward != nil {
			r.Reward[state] = rate
		}
		for _, p := range paid {
			r.Impulse[p.transition] = p.fixed
			if p.random != nil {
				tableMutex.Lock()
				r.Random[p.transition] = distributions.Number(p.random)
				tableMutex.Unlock()
			}
		}
	})
	r.Randoms = distributions.Sums()
	return r, err
}

// earn sums each state's earnings, with the same roundings as mrm.EarningsOf.
func (e evaluator) earn(j *job.Job, space *mrm.Space) (*mrm.Earnings, error) {
	structure, err := e.structure()
	if err != nil {
		return nil, err
	}
	earnings := &mrm.Earnings{Values: huge.Make[float64](space.Len()), Flows: mrm.NoFlows}
	flows := make([]mrm.Flows, j.Workers())
	for i := range flows {
		flows[i] = mrm.NoFlows
	}
	err = e.each(j, space, structure, func(worker, state int, sum float64, paid []impulse) {
		for _, p := range paid {
			mean := p.fixed
			if p.random != nil {
				mean += p.random.Mean()
			}
			flow := space.Rate[p.transition] * mean
			sum += flow
			// Writing only what is new keeps the workers out of each other's caches.
			own := flows[worker].With(mrm.Flows{Least: min(flow, math.MaxFloat64), Random: p.random != nil})
			if own != flows[worker] {
				flows[worker] = own
			}
		}
		earnings.Values[state] = sum
	})
	for _, own := range flows {
		earnings.Flows = earnings.With(own)
	}
	return earnings, err
}
