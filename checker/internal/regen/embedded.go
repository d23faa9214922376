package regen

import (
	"maps"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

// leastWeight is the least weight given to anything possible, so that the embedded
// chain keeps the model's graph where the numbers underflow.
const leastWeight = safe.LeastFactor

// maxJumps limits the steps of uniformization within one delay.
const maxJumps = 1e7

// jumpCounts describes a Poisson process that runs until a delay ends.
type jumpCounts struct {
	rate float64
	// chance is that of n jumps, and time the expected time spent after exactly n.
	chance, time []float64
}

func countJumps(delay distribution.Named, rate float64, rule distribution.Rule) (*jumpCounts, error) {
	// The Poisson weight of n is a peak of relative width 1/√n, which the rule's step resolves up to this n.
	const resolved = 8
	rule.Step /= math.Sqrt(max(1, rate*delay.Mean()/resolved))
	if rate*delay.Mean() > maxJumps {
		return nil, tooLong(delay)
	}
	points, weights := delay.Nodes(rule)
	if rate*chain.Largest(points) > maxJumps {
		return nil, tooLong(delay)
	}
	c, total := &jumpCounts{rate: rate}, 0.0
	for i, x := range points {
		w := poisson.New(rate*x, leastWeight)
		total += weights[i]
		if w.Last() >= len(c.chance) {
			c.chance = append(c.chance, make([]float64, w.Last()+1-len(c.chance))...)
		}
		for k, p := range w.P {
			c.chance[w.First+k] += weights[i] * p
		}
	}
	c.time = make([]float64, len(c.chance))
	later := 0.0 // the chance of more than n jumps
	for n := len(c.chance) - 1; n >= 0; n-- {
		c.chance[n] /= total
		c.time[n] = later / rate
		later += c.chance[n]
	}
	return c, nil
}

func tooLong(delay distribution.Named) error {
	return query.Decline("the delay %s is too long beside the exponential rates for the numerical method", delay)
}

// A period runs from one regeneration to the next.
type period struct {
	// length and earned are expected values, and outcomes the chances of the next state.
	length, earned float64
	outcomes       map[int32]float64
}

// embedded returns a CTMC with the same long-run and absorption behaviour as p,
// and the average of the values, and of the impulses if asked, in each of its
// states. A state with an event stands for the whole period that starts there
// with a fresh clock: it has that period's mean length and its outcomes.
func (p *process) embedded(
	j *job.Job, values []float64, impulses bool, rule distribution.Rule,
) (*chain.Chain, []float64, error) {
	const (
		fewJumps           = 0.01 // in a delay, for a group that has no exponential transitions
		bytesPerTransition = 100  // with the solver's copies
	)
	counts := make([]*jumpCounts, len(p.groups))
	for i, g := range p.groups {
		rate := fewJumps / g.delay.Mean()
		for _, s := range g.states {
			rate = max(rate, chain.Headroom*p.exit(s))
		}
		var err error
		if counts[i], err = countJumps(g.delay, rate, rule); err != nil {
			return nil, nil, err
		}
	}
	b, averages := chain.NewBuilder(new(chain.Chain), p.Len(), 0), make([]float64, p.Len())
	w := newWalk(p)
	for start := range int32(p.Len()) {
		if err := j.Step("building the embedded chain", float64(start)/float64(p.Len())); err != nil {
			return nil, nil, err
		}
		sum := period{outcomes: map[int32]float64{}}
		visit := func(s int32, time, firing float64) {
			sum.length += time
			sum.earned += time * values[s]
			for e := p.Start[s]; e < p.Start[s+1]; e++ {
				count := time * p.Rate[e]
				if p.fires[e] {
					count = firing * p.Rate[e]
				}
				if impulses && p.Pays(e) {
					sum.earned += max(count, leastWeight) * p.MeanImpulse(e)
				}
				if !p.keepsClock(s, e) {
					sum.outcomes[p.To[e]] += max(count, leastWeight)
				}
			}
		}
		if p.event[start] == 0 {
			visit(start, 1, 0)
		} else if err := w.run(j, start, counts[p.group[start]], visit); err != nil {
			return nil, nil, err
		}
		b.State(0)
		for _, to := range slices.Sorted(maps.Keys(sum.outcomes)) {
			b.Transition(to, sum.outcomes[to]/sum.length, chain.ImpulseKind{})
		}
		averages[start] = sum.earned / sum.length
		bytes := bytesPerTransition * float64(b.Transitions())
		if err := j.Reserve(bytes, "the embedded chain", "use Settings.Simulate"); err != nil {
			return nil, nil, err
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
func (w *walk) run(j *job.Job, start int32, jumps *jumpCounts, visit func(s int32, time, firing float64)) error {
	states := []int32{start}
	w.now[start], w.met[start] = 1, true
	spread := func(s int32) {
		for e := w.Start[s]; e < w.Start[s+1]; e++ {
			if !w.keepsClock(s, e) {
				continue
			}
			to := w.To[e]
			w.next[to] += w.now[s] * w.Rate[e] / jumps.rate
			if !w.met[to] {
				w.met[to], states = true, append(states, to)
			}
		}
	}
	const stepsPerLook = 1024 // at the context, which costs more than a step of a small chain
	for n := range jumps.chance {
		if (n+1)%stepsPerLook == 0 && j.Context.Err() != nil {
			return j.Context.Err()
		}
		for _, s := range states {
			if w.now[s] > leastWeight {
				w.time[s] += jumps.time[n] * w.now[s]
				w.firing[s] += jumps.chance[n] * w.now[s]
				w.next[s] += w.now[s] * (1 - w.exit(s)/jumps.rate)
				spread(s)
			}
			w.now[s] = 0
		}
		w.now, w.next = w.next, w.now
	}
	// States too unlikely to have been met still belong to the graph.
	for _, s := range states {
		w.now[s] = 0
	}
	for i := 0; i < len(states); i++ {
		spread(states[i])
	}
	for _, s := range states {
		visit(s, max(w.time[s], leastWeight), w.firing[s])
		w.time[s], w.firing[s], w.met[s] = 0, 0, false
	}
	return nil
}
