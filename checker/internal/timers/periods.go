package timers

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// A period runs from one regeneration to the next.
type period struct {
	length, earned interval.Interval
	// outcomes has the chance of each state that can come next.
	outcomes []outcome
	// missing bounds what is left out beyond the intervals: of the chances, and of the length and the reward as a twin's defect.
	missing float64
}

type outcome struct {
	state  int32
	chance interval.Interval
}

// periodTwin gives each state the outcomes of the whole period that begins there, over its mean length.
// Outcomes that are too unlikely to have been found must stay in the graph. So a state with a timer also leads,
// with a negligible chance, to a copy of itself in which the timer is exponential.
func (t *task) periodTwin(p *timed, periods []period, rates []float64, impulses bool, defect float64) *twin {
	t.job.Logf("embedded chain: %d states", p.Len())
	// State s is 2s, and its copy 2s+1, so that a banded chain stays so.
	faint := max(defect/float64(p.Len()), safe.AboveFloor)
	w := &twin{shortest: math.MaxFloat64}
	b := chain.NewBuilder(new(chain.Chain), p.Len(), 0)
	var ofChances, ofLengths, ofEarnings spread
	missing := 0.0
	for s, own := range periods {
		b.State(0)
		ofRow := spread{}
		for _, o := range own.outcomes {
			b.Transition(2*o.state, o.chance.Value/own.length.Value, chain.ImpulseKind{})
			ofRow.add(o.chance, defect)
		}
		if p.timer[s] > 0 {
			b.Transition(2*int32(s)+1, faint/own.length.Value, chain.ImpulseKind{})
		}
		w.Value, w.shortest = append(w.Value, own.earned.Value/own.length.Value), min(w.shortest, own.length.Lower)
		ofChances.relative = max(ofChances.relative, ofRow.relative)
		missing = max(missing, own.missing+ofRow.absolute*float64(len(own.outcomes)))
		ofLengths.add(own.length, 0)
		ofEarnings.add(own.earned, 0)
		w.Value = append(w.Value, p.addCopy(b, int32(s), own.length.Value, rates[s], impulses))
		w.origin = append(w.origin, int32(s), int32(s))
	}
	for _, s := range p.focus {
		w.Focus = append(w.Focus, 2*s)
	}
	w.Chain = b.Chain()
	w.Slack, w.relative = safe.Margin*(ofChances.relative+ofLengths.relative), safe.Margin*(ofEarnings.relative+ofLengths.relative+interval.Unit)
	w.defect = missing + 2*faint + ofLengths.absolute/w.shortest
	if ofEarnings.absolute > 0 {
		w.defect += ofEarnings.absolute / (w.shortest * chain.Largest(w.Value))
	}
	return w
}

// addCopy adds the copy of a state, whose timer has some mean length, and returns what it earns in a unit of time.
func (p *timed) addCopy(b *chain.Builder, s int32, length, earning float64, impulses bool) float64 {
	b.State(0)
	if p.paused(s) {
		earning = 0
	}
	for e := p.Start[s]; e < p.Start[s+1]; e++ {
		to, rate := 2*p.To[e], p.Rate[e]
		switch {
		case p.event[e] > 0:
			rate /= p.total(s, p.event[e]) * length
		case p.paused(s):
			continue
		case p.timer[s] > 0 && p.keeps(s, e):
			to++
		}
		if b.Transition(to, rate, chain.ImpulseKind{}); impulses {
			earning += rate * p.MeanImpulse(e)
		}
	}
	return earning
}

// A subordinated chain is what moves while one timer runs. Its first states are the
// timer's own. The others are absorbing, and stand for the states that cancel it.
type subordinated struct {
	*timed
	own, states []int32
	flow        *chain.Chain
	// rates has what each own state earns in a unit of time, and fees what it earns if the timer fires there.
	rates, fees []float64
}

func newSubordinated(p *timed, own []int32, rates []float64, impulses bool) *subordinated {
	c := &subordinated{timed: p, own: own, states: slices.Clone(own)}
	places, b := map[int32]int32{}, chain.NewBuilder(new(chain.Chain), len(own), 0)
	for i, s := range own {
		places[s] = int32(i)
	}
	for _, s := range own {
		b.State(0)
		rate, fee := rates[s], 0.0
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			impulse := 0.0
			if impulses {
				impulse = p.MeanImpulse(e)
			}
			if p.event[e] > 0 {
				fee += p.Rate[e] / p.total(s, p.event[e]) * impulse
				continue
			}
			if _, known := places[p.To[e]]; !known {
				places[p.To[e]], c.states = int32(len(c.states)), append(c.states, p.To[e])
			}
			b.Transition(places[p.To[e]], p.Rate[e], chain.ImpulseKind{})
			rate += p.Rate[e] * impulse
		}
		c.rates, c.fees = append(c.rates, rate), append(c.fees, fee)
	}
	for range c.states[len(own):] {
		b.State(0)
	}
	c.flow = b.Chain()
	c.flow.Slack = p.Slack
	return c
}

// findPeriods fills in those of the own states, for a fixed delay. Transient analysis finds them, so the stiffness hardly matters.
func (c *subordinated) findPeriods(j *job.Job, periods []period, epsilon float64) (err error) {
	timer, relative := c.timer[c.own[0]], 2*c.Delta()+earningsError(c.Chain)
	// expect returns the mean of some values at the end of the delay, or their integral up to then.
	expect := func(values []float64, cumulative bool) []interval.Interval {
		values = append(values, make([]float64, len(c.states)-len(values))...)
		found, failure := solveAll(j, c.flow, values, c.delay(timer).A, cumulative, epsilon)
		if err = cmp.Or(err, failure); err != nil {
			return make([]interval.Interval, len(c.states))
		}
		for i, v := range found {
			found[i] = stretched(v, relative)
		}
		return found
	}
	lengths, running, fired := expect(slices.Repeat([]float64{1}, len(c.own)), true), expect(c.rates, true), expect(c.fees, false)
	for i, s := range c.own {
		periods[s] = period{length: lengths[i], earned: interval.Add(running[i], fired[i])}
	}
	ends := c.ends()
	for _, target := range slices.Sorted(maps.Keys(ends)) {
		for i, chance := range expect(ends[target], false)[:len(c.own)] {
			if chance.Upper > 0 {
				periods[c.own[i]].outcomes = append(periods[c.own[i]].outcomes, outcome{target, chance})
			}
		}
	}
	return err
}

// ends returns, for each state that can follow a period, the chance of it from each state at the end of the delay.
func (c *subordinated) ends() map[int32][]float64 {
	ends := map[int32][]float64{}
	add := func(from int, target int32, chance float64) {
		if ends[target] == nil {
			ends[target] = make([]float64, len(c.states))
		}
		ends[target][from] += chance
	}
	for i, s := range c.states {
		if i >= len(c.own) {
			add(i, s, 1)
			continue
		}
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if c.event[e] > 0 {
				add(i, c.To[e], c.Rate[e]/c.total(s, c.event[e]))
			}
		}
	}
	return ends
}

// plainPeriod is that of a state without a timer, which keeps its rates, or of one in a pause, which only fires.
func (p *timed) plainPeriod(s int32, rate float64, impulses bool, relative float64) period {
	// Any length will do for a state without a timer, if its outcomes are in proportion.
	length, share := p.pause, 1/p.total(s, p.timer[s])
	earned := 0.0
	if p.timer[s] == 0 {
		length = 1 / cmp.Or(p.exit(s), 1)
		share, earned = length, rate*length
	}
	own := period{length: interval.Point(length)}
	for e := p.Start[s]; e < p.Start[s+1]; e++ {
		if p.event[e] != p.timer[s] {
			continue
		}
		own.outcomes = append(own.outcomes, outcome{p.To[e], stretched(interval.Point(share*p.Rate[e]), relative)})
		if impulses {
			earned += share * p.Rate[e] * p.MeanImpulse(e)
		}
	}
	own.earned = stretched(interval.Point(earned), relative)
	return own
}
