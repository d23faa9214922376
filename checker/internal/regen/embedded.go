package regen

import (
	"maps"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

// trace is the least weight given to anything possible, so that the embedded
// chain keeps the model's graph where the numbers underflow.
const trace = 1e-280

// jumpCounts returns the chance of n jumps at a rate before a delay ends, and
// the expected time spent after exactly n of them. Step is that of law.Nodes.
func jumpCounts(delay law.Law, rate, step float64) (chance, time []float64, err error) {
	points, weights := delay.Nodes(step / math.Sqrt(max(1, rate*delay.Mean()/8)))
	if rate*chain.Largest(points) > 1e7 {
		return nil, nil, query.Decline("the delay %s is too long beside the exponential rates for the numerical method", delay)
	}
	total := 0.0
	for i, x := range points {
		w := poisson.New(rate*x, trace)
		if total += weights[i]; w.Last() >= len(chance) {
			chance = append(chance, make([]float64, w.Last()+1-len(chance))...)
		}
		for k, p := range w.P {
			chance[w.First+k] += weights[i] * p
		}
	}
	time = make([]float64, len(chance))
	for n, later := len(chance)-1, 0.0; n >= 0; n-- {
		chance[n] /= total
		time[n], later = later/rate, later+chance[n]
	}
	return chance, time, nil
}

// embedded returns a CTMC with the same long-run and absorption behaviour as p,
// and the average of the values, and of the impulses if asked, in each of its
// states. A state with an event stands for the whole period that starts there
// with a fresh clock: it has that period's mean length and its outcomes.
func (p *process) embedded(j *job.Job, values []float64, impulses bool, step float64) (*chain.Chain, []float64, error) {
	rates := make([]float64, len(p.delays)+1)
	for s := range int32(p.Len()) {
		if event := p.event[s]; event != 0 {
			rates[event] = max(rates[event], chain.Headroom*p.exit(s), 0.01/p.delays[event-1].Mean())
		}
	}
	chances, times := make([][]float64, len(rates)), make([][]float64, len(rates))
	for event, rate := range rates {
		var err error
		if rate > 0 {
			if chances[event], times[event], err = jumpCounts(p.delays[event-1], rate, step); err != nil {
				return nil, nil, err
			}
		}
	}
	b, averages := chain.NewBuilder(new(chain.Chain), p.Len(), 0), make([]float64, p.Len())
	w := newWalk(p)
	for start := range int32(p.Len()) {
		if err := j.Step("building the embedded chain", float64(start)/float64(p.Len())); err != nil {
			return nil, nil, err
		}
		event, outcomes := p.event[start], map[int32]float64{}
		length, earned := 0.0, 0.0
		visit := func(s int32, time, firing float64) {
			length, earned = length+time, earned+time*values[s]
			for e := p.Start[s]; e < p.Start[s+1]; e++ {
				count := time * p.Rate[e]
				if p.fires[e] {
					count = firing * p.Rate[e]
				}
				if impulses && p.Pays(e) {
					earned += max(count, trace) * p.MeanImpulse(e)
				}
				if !p.keepsClock(s, e) {
					outcomes[p.To[e]] += max(count, trace)
				}
			}
		}
		if event == 0 {
			visit(start, 1, 0)
		} else if err := w.run(j, start, rates[event], chances[event], times[event], visit); err != nil {
			return nil, nil, err
		}
		b.State(0)
		for _, to := range slices.Sorted(maps.Keys(outcomes)) {
			b.Transition(to, outcomes[to]/length, chain.ImpulseKind{})
		}
		if averages[start] = earned / length; start%256 == 255 {
			if err := j.Reserve(100*float64(b.Transitions()), "the embedded chain", "use Settings.Simulate"); err != nil {
				return nil, nil, err
			}
		}
	}
	return b.Chain(), averages, nil
}

// A walk uniformizes a subordinated chain forwards from one state.
type walk struct {
	*process
	now, next, time, firing []float64
	met                     []bool
}

func newWalk(p *process) *walk {
	vector := func() []float64 { return make([]float64, p.Len()) }
	return &walk{p, vector(), vector(), vector(), vector(), make([]bool, p.Len())}
}

// run visits each state of the period with the expected time spent there, and
// the chance that the event fires there.
func (w *walk) run(j *job.Job, start int32, rate float64, chances, times []float64, visit func(s int32, time, firing float64)) error {
	states := []int32{start}
	w.now[start], w.met[start] = 1, true
	spread := func(s int32) {
		for e := w.Start[s]; e < w.Start[s+1]; e++ {
			if to := w.To[e]; w.keepsClock(s, e) {
				if w.next[to] += w.now[s] * w.Rate[e] / rate; !w.met[to] {
					w.met[to], states = true, append(states, to)
				}
			}
		}
	}
	for n := range chances {
		if n%1024 == 1023 && j.Context.Err() != nil {
			return j.Context.Err()
		}
		for _, s := range states {
			if w.now[s] > trace {
				w.time[s], w.firing[s] = w.time[s]+times[n]*w.now[s], w.firing[s]+chances[n]*w.now[s]
				w.next[s] += w.now[s] * (1 - w.exit(s)/rate)
				spread(s)
			}
			w.now[s] = 0
		}
		w.now, w.next = w.next, w.now
	}
	for _, s := range states {
		w.now[s] = 0
	}
	for i := 0; i < len(states); i++ {
		spread(states[i])
	}
	for _, s := range states {
		visit(s, max(w.time[s], trace), w.firing[s])
		w.time[s], w.firing[s], w.met[s] = 0, 0, false
	}
	return nil
}
