// Package forward finds where a chain is, at a time or in the long run, from one
// initial distribution. The other solvers work backward, and would need a pass
// for each state. Its intervals are proved as docs/bounds.md shows.
package forward

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A Problem asks for the chance of each of some groups of states.
type Problem struct {
	Chain *chain.Chain
	// Start is the initial distribution. Each of its k positive entries is good to a relative (k+4)u.
	Start []float64
	// Group has each state's group, below Groups.
	Group  []int32
	Groups int
	// Epsilon is the error allowed. The methods go further where that is cheap.
	Epsilon float64
}

// Seconds predicts the time of a pass up to a time.
func (p *Problem) Seconds(time float64) float64 {
	return p.Chain.MaxExit() * time * (cost.Step + cost.ForwardEntry*float64(len(p.Chain.To)))
}

// At returns the chances at each of some times, which may be infinite.
func (p *Problem) At(j *job.Job, times []float64) ([][]interval.Interval, error) {
	const bytesPerState, bytesPerTransition = 150, 50
	bytes := float64(p.Chain.Len()*(bytesPerState+32*len(times)) + len(p.Chain.To)*bytesPerTransition)
	if err := j.Reserve(bytes, "the distribution over the states", "ask for fewer times"); err != nil {
		return nil, err
	}
	reached := p.Chain.Reachable(p.starts(), nil)
	results := make([][]interval.Interval, len(times))
	if err := p.fromTheLongRun(j, times, reached, results); err != nil {
		return nil, err
	}
	var open []int32
	for k := range times {
		if results[k] == nil {
			open = append(open, int32(k))
		}
	}
	if open == nil {
		return results, nil
	}
	vectors, err := p.pass(j, chain.Pick(times, open), reached, safe.TinyTail)
	if err != nil {
		return nil, err
	}
	for i, k := range open {
		results[k] = p.sum(vectors[i])
	}
	return results, nil
}

// Uniformize is At for finite times, by one pass that goes no further than Epsilon needs.
func (p *Problem) Uniformize(j *job.Job, times []float64) ([][]interval.Interval, error) {
	vectors, err := p.pass(j, times, p.Chain.Reachable(p.starts(), nil), p.Epsilon/4)
	results := make([][]interval.Interval, len(vectors))
	for k, v := range vectors {
		results[k] = p.sum(v)
	}
	return results, err
}

func (p *Problem) starts() []int32 {
	return chain.SetOf(len(p.Start), func(s int32) bool { return p.Start[s] > 0 }).Members()
}

// startError is the relative error of the entries of Start.
func (p *Problem) startError() float64 {
	const otherRoundings = 4 // beside one for each term of the total by which they were divided
	return float64(len(p.starts())+otherRoundings) * interval.Unit
}

// fromTheLongRun fills in the results at infinity, and at the times by which the chain has settled.
func (p *Problem) fromTheLongRun(j *job.Job, times []float64, reached chain.Set, results [][]interval.Interval) error {
	latest := chain.Largest(slices.DeleteFunc(slices.Clone(times), isInfinite))
	long := p.Seconds(latest) > cost.Noticeable
	if !long && !slices.ContainsFunc(times, isInfinite) {
		return nil
	}
	limit, err := p.longRun(j, reached)
	if err != nil {
		return err
	}
	settled, distance := math.Inf(1), 0.0
	if long {
		settled, distance, err = p.settling(j, limit, latest, reached)
	}
	for k, t := range times {
		if isInfinite(t) {
			results[k] = p.sum(limit.widened(0, limit.support))
		} else if t >= settled {
			results[k] = p.sum(limit.widened(distance, reached))
		}
	}
	return err
}

func isInfinite(t float64) bool { return math.IsInf(t, 1) }

// settling looks for a time before latest at which the chain is near its limit. From
// then on no set's chance differs from that in the limit by more than the distance.
func (p *Problem) settling(
	j *job.Job, limit *vector, latest float64, reached chain.Set,
) (time, distance float64, err error) {
	// The horizon grows by this factor, so that the failed tries add less than half to a whole pass.
	const growth = 4
	aim := p.Epsilon / 4
	for time = cost.Noticeable / (growth * p.Seconds(1)); time*growth <= latest && limit.err < aim/4; time *= growth {
		vectors, err := p.pass(j, []float64{time}, reached, safe.TinyTail)
		if err != nil {
			return 0, 0, err
		}
		now, apart := vectors[0], 0.0
		for s, x := range now.chances {
			apart += math.Abs(x - limit.chances[s])
		}
		distance = (apart + interval.Error(now.enclose(1)) + limit.err) * (1 + now.summation())
		if distance <= aim {
			j.Logf("the distribution has settled to within %.2g by time %.4g", distance, time)
			return time, distance, nil
		}
	}
	return math.Inf(1), 0, nil
}

// A vector is a computed distribution.
type vector struct {
	chances []float64
	// support marks the states whose chance may be positive.
	support chain.Set
	// enclose turns the sum of the chances of any set of states into a proved interval.
	enclose func(sum float64) interval.Interval
	// err is the most by which the chance of a set is off, in a long-run vector.
	err float64
}

// summation is the relative error of a sum of n chances that were scaled to a total of 1. The total and the sum each
// round once for a term. So do the scaling, the product with a component's share, and the two ends of the interval.
func summation(n int) float64 {
	const sums, otherRoundings = 2, 4
	return sums * float64(n+otherRoundings) * interval.Unit
}

func (v *vector) summation() float64 { return summation(len(v.chances)) }

// widened returns a long-run vector for a distribution that is so much further away.
func (v *vector) widened(distance float64, support chain.Set) *vector {
	enclose := func(sum float64) interval.Interval { return interval.Around(sum, v.err+distance) }
	return &vector{chances: v.chances, support: support, enclose: enclose}
}

// sum returns the chances of the groups.
func (p *Problem) sum(v *vector) []interval.Interval {
	sums, possible := make([]float64, p.Groups), make(chain.Set, p.Groups)
	for s, group := range p.Group {
		if v.support[s] {
			sums[group] += v.chances[s]
			possible[group] = true
		}
	}
	results, members := make([]interval.Interval, p.Groups), possible.Members()
	for _, group := range members {
		results[group] = interval.Clamp(interval.Stretch(v.enclose(sums[group]), v.summation()), 0, 1)
	}
	if len(members) == 1 {
		results[members[0]] = interval.Point(1)
	}
	return results
}

// pass is uniformization with the transpose of the step matrix.
func (p *Problem) pass(j *job.Job, times []float64, reached chain.Set, tail float64) ([]*vector, error) {
	c := p.Chain.With(chain.Rewards{})
	rate, in := uniformize.Rate(c, chain.Largest(times)), incoming(c)
	transpose := sparse.New(c.Len(), func(list []sparse.Entry, s int32) []sparse.Entry {
		for e := in.Start[s]; e < in.Start[s+1]; e++ {
			list = append(list, sparse.Entry{Column: in.To[e], Value: in.Rate[e] / rate})
		}
		return append(list, sparse.Entry{Column: s, Value: 1 - c.Exit(s)/rate})
	})
	pass := &uniformize.Pass{
		Task: "transient distribution", Matrix: transpose, Start: p.Start, Rows: chain.Identity(c.Len()),
		Means: uniformize.Scaled(times, rate), Tail: safe.TinyTail,
	}
	if err := pass.Run(j); err != nil {
		return nil, err
	}
	j.Logf("forward uniformization: %d states, rate %.4g, %d steps", c.Len(), rate, pass.Steps)

	rounding := uniformize.StepRounding(pass.Steps+1, c.Delta()+in.Delta())
	rounding.Floor *= float64(c.Len()) // each state adds its own, and they may all flow into one
	startError := p.startError()
	vectors := make([]*vector, len(times))
	for k, t := range times {
		enclose := func(sum float64) interval.Interval {
			return interval.Stretch(rounding.Widen(pass.Weights[k].Sum(sum, 1), 1), startError)
		}
		vectors[k] = &vector{chances: pass.Sums[k], support: reached, enclose: enclose}
		if t == 0 {
			vectors[k].support = chain.SetOf(c.Len(), func(s int32) bool { return p.Start[s] > 0 })
		}
	}
	return vectors, nil
}

// incoming returns the chain with its transitions turned round, and without its loops.
func incoming(c *chain.Chain) *chain.Chain {
	reverse := c.Reverse(true)
	b := chain.NewBuilder(new(chain.Chain), c.Len(), len(c.To))
	for s := range int32(c.Len()) {
		b.State(0)
		for i := reverse.Start[s]; i < reverse.Start[s+1]; i++ {
			if reverse.From[i] != s {
				b.Transition(reverse.From[i], c.Rate[reverse.Edge[i]], chain.ImpulseKind{})
			}
		}
	}
	return b.Chain()
}
