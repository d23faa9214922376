package timers

import (
	"cmp"
	"math"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// newTwin makes the cheapest of three. Rates has each state's value, and impulses says whether those count too.
func (t *task) newTwin(p *timed, rates []float64, impulses bool, defect float64) (*twin, error) {
	const (
		// Walks of so many steps in all are always quick enough, and none may have mostSteps.
		fewSteps, mostSteps = 2e5, 1e7
		// mostInGroup limits the states of one timer for transient analysis.
		mostInGroup = 400
	)
	groups, periods := p.groups(), make([]period, p.Len())
	w, relative := newWalk(p, rates, impulses, defect/mostSteps), 2*p.Delta()+earningsError(p.Chain)
	for timer, g := range groups {
		if len(g.states) == 0 {
			continue
		} else if timer == 0 || p.paused(g.states[0]) {
			for _, s := range g.states {
				periods[s] = p.plainPeriod(s, rates[s], impulses, relative)
			}
			continue
		}
		delay := p.delay(uint16(timer))
		steps, size := g.rate*delay.Beyond(safe.TinyTolerance*safe.TinyTolerance), float64(len(g.states))
		if steps*size > fewSteps && steps > size && delay.Name == distribution.Dirac && size <= mostInGroup {
			if err := newSubordinated(p, g.states, rates, impulses).findPeriods(t.job, periods, defect/size); err != nil {
				return nil, err
			}
			continue
		} else if steps > mostSteps {
			return nil, query.Decline("the delay %s is too long beside the exponential rates", delay)
		}
		if narrow, err := t.walkAll(w, g, countSteps(delay, g.rate, defect, p.rule), periods); err != nil {
			return nil, err
		} else if !narrow {
			return t.countingTwin(p, groups, rates, impulses, defect)
		}
	}
	return t.periodTwin(p, periods, rates, impulses, defect), nil
}

// walkAll finds the periods of a group, unless they have far more outcomes than a counting twin has transitions.
func (t *task) walkAll(w *walk, g group, counts *stepCounts, periods []period) (narrow bool, err error) {
	const outcomesPerStep = 4
	outcomes := 0
	for k, s := range g.states {
		periods[s] = w.period(s, counts, g.rate)
		if outcomes += len(periods[s].outcomes); outcomes > outcomesPerStep*len(counts.chance)*(k+1) {
			return false, nil
		}
		const walksPerReport = 256
		if k%walksPerReport > 0 {
			continue
		}
		if err := cmp.Or(t.afford(0, outcomes), t.job.Step("finding the embedded chain", float64(k)/float64(len(g.states)))); err != nil {
			return false, err
		}
	}
	return true, nil
}

// A group is the states of one timer, with their uniformization rate.
type group struct {
	states []int32
	rate   float64
}

// groups is indexed by timer. Group 0 has the states without one.
func (p *timed) groups() []group {
	groups := make([]group, len(p.events)+1)
	for s, timer := range p.timer {
		g := &groups[timer]
		g.states, g.rate = append(g.states, int32(s)), max(g.rate, chain.Headroom*p.exit(int32(s)))
	}
	for timer := 1; timer < len(groups); timer++ {
		if mean := p.delay(uint16(timer)).Mean(); mean > 0 {
			groups[timer].rate = max(groups[timer].rate, 1/mean)
		}
	}
	return groups
}

// exit is the total rate of a state's exponential transitions.
func (p *timed) exit(s int32) (rate float64) {
	for e := p.Start[s]; e < p.Start[s+1]; e++ {
		if p.event[e] == 0 && !p.Idle(s, e) {
			rate += p.Rate[e]
		}
	}
	return rate
}

// paused reports whether a state's timer has the length 0.
func (p *timed) paused(s int32) bool { return p.timer[s] > 0 && p.delay(p.timer[s]).Mean() == 0 }

// countingTwin pairs each state with the number of uniformization steps since its timer began. If N
// steps fit in the delay, then firing after n of them at the rate Λ·Pr{N = n}/Pr{N > n} gives
// every state the same mean time, and the same chance that the timer fires there.
func (t *task) countingTwin(p *timed, groups []group, rates []float64, impulses bool, defect float64) (*twin, error) {
	w, hazards, slack := &twin{shortest: math.MaxFloat64}, make([][]float64, len(groups)), 0.0
	for timer := 1; timer < len(groups); timer++ {
		g := groups[timer]
		switch {
		case len(g.states) == 0:
		case p.paused(g.states[0]):
			hazards[timer], w.shortest = []float64{1 / p.pause}, min(w.shortest, p.pause)
		case g.rate*p.delay(uint16(timer)).Mean()*float64(len(g.states)) > chain.MaxSize:
			return nil, query.Decline("its delays are too long beside its rates, for so many states")
		default:
			c := countSteps(p.delay(uint16(timer)), g.rate, defect, p.rule)
			hazards[timer], slack = c.hazards(g.rate), max(slack, 2*c.relative)
			w.defect, w.shortest = max(w.defect, c.timeDefect()/g.rate), min(w.shortest, c.beyond()[0]/g.rate)
		}
	}
	w.defect /= w.shortest
	moves := func(list []chain.Move, from chain.Pair) []chain.Move {
		s, timer := from.State, p.timer[from.State]
		later := min(from.Mode+1, int32(max(len(hazards[timer])-1, 0)))
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			switch {
			case p.event[e] > 0:
				list = append(list, chain.Move{To: chain.Pair{State: p.To[e]}, Rate: hazards[timer][from.Mode], Share: p.Rate[e] / p.total(s, timer), Edge: e})
			case p.paused(s) || p.Idle(s, e):
			case p.keeps(s, e):
				list = append(list, p.Follow(e, later))
			default:
				list = append(list, p.Follow(e, 0))
			}
		}
		if later > from.Mode {
			list = append(list, chain.Move{To: chain.Pair{State: s, Mode: later}, Rate: groups[timer].rate - p.exit(s), Edge: chain.NoEdge})
		}
		return list
	}
	base := p.Chain
	if !impulses {
		base = p.With(chain.Rewards{})
	}
	product, err := base.Product(chain.Automaton{Moves: moves, Afford: t.afford}, inFirstMode(p.focus))
	if err != nil {
		return nil, err
	}
	t.job.Logf("embedded chain: %d states, with the steps that their timers have counted", product.Len())
	// Λ less an exit rate is at least a 51st of Λ.
	const deltasOfADifference = 53
	product.Slack = slack + deltasOfADifference*p.Delta()
	w.Question = chain.Question{Chain: product.With(chain.Rewards{}), Value: meanImpulses(product.Chain), Focus: product.Starts}
	w.relative = earningsError(product.Chain)
	for s, pair := range product.Pairs {
		if w.origin = append(w.origin, pair.State); !p.paused(pair.State) {
			w.Value[s] += rates[pair.State]
		}
	}
	return w, nil
}
