// Package paths is the path-truncated uniformization of Cloth et al. (2005), section 6.2.
// "paths" in docs/bounds.md derives the bound.
package paths

import (
	"errors"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// Planner returns the engine with the paper's threshold w, or with 0 the one that lowers it until the error is met.
// Its prediction is only the least that it can take.
func Planner(threshold float64) joint.Planner {
	return func(t *joint.Task, _ float64) (*joint.Plan, error) {
		if t.HasRandom() {
			return nil, joint.ErrRandom
		}
		// Even the luckiest walk takes a step for each jump, and a recursion that deep for each step.
		jumps := uniformize.Rate(t.Chain, t.Horizon()) * t.Horizon()
		seconds := jumps * max(cost.PathStep, jumps*cost.PathLevel)
		return &joint.Plan{Seconds: seconds, Run: func() (joint.Table, error) { return solve(t, threshold) }}, nil
	}
}

func solve(t *joint.Task, threshold float64) (joint.Table, error) {
	k, useful := joint.NewKnots(t.Chain), t.Reverse(false).CanReach(t.Goal(), nil)
	return t.EachPoint(func(at joint.Point) (results []interval.Interval, err error) {
		w := newPathWalker(t, k, useful, at)
		results = make([]interval.Interval, len(t.Focus))
		for i, s := range t.Focus {
			if results[i], err = w.solve(s, threshold); err != nil {
				return nil, err
			}
		}
		return results, nil
	})
}

// A path stands for all paths of one length that agree in their last state, in
// how often they met each reward rate, and in the total of their impulses.
type path struct {
	state  int32
	counts counts
	total  exact.Total
}

type pathWalker struct {
	*joint.Task
	*omega
	at      joint.Point
	useful  chain.Set
	rate    float64
	weights *poisson.Weights
	// atLeast is the chance of so many jumps or more, from weights.First on.
	atLeast []float64
	// threshold is the last one that met the error, which suits the next state too.
	threshold float64
}

const pathsTask = "the paths engine"

// The search for a threshold that meets the error.
const (
	firstThreshold = 0.01  // as a share of the error, since many paths are dropped
	leastThreshold = 1e-25 // below it, only rounding is left
	// The next threshold is lower by thrice the factor by which the error was missed, but at most by boldestCut.
	cutPerExcess, boldestCut = 3, 1e3
)

func newPathWalker(t *joint.Task, k *joint.Knots, useful chain.Set, at joint.Point) *pathWalker {
	w := &pathWalker{Task: t, omega: newOmega(k, at, t.Above), at: at, useful: useful}
	w.rate, w.threshold = uniformize.Rate(t.Chain, at.Time), firstThreshold*t.Epsilon
	w.weights = poisson.New(w.rate*at.Time, uniformize.Tail)
	w.atLeast = make([]float64, len(w.weights.P)+1)
	for i := len(w.weights.P) - 1; i >= 0; i-- {
		w.atLeast[i] = w.atLeast[i+1] + w.weights.P[i]
	}
	return w
}

func (w *pathWalker) solve(start int32, fixed float64) (interval.Interval, error) {
	if fixed > 0 {
		return w.walk(start, fixed)
	}
	best := interval.Between(0, 1)
	for first := true; ; first = false {
		result, err := w.walk(start, w.threshold)
		if errors.As(err, new(*job.LimitError)) && !first {
			return best, nil
		} else if err != nil {
			return best, err
		}
		excess := interval.Error(result) / w.Epsilon
		if excess <= 1 || w.threshold < leastThreshold {
			return result, nil
		}
		best, w.threshold = result, w.threshold/min(cutPerExcess*excess, boldestCut)
	}
}

// A pathSum is what a walk has found.
type pathSum struct {
	// found is the sum over the paths followed, and pruned the most that the others can add: equation (10).
	found, pruned float64
	// length is that of the longest path. Additions counts those that one path's chance can have been through.
	length    int
	additions float64
}

// interval adds the Poisson tail and the rounding.
func (s pathSum) interval(weights *poisson.Weights, delta float64) interval.Interval {
	const omegaLevel = 16 // roundings in one level of the recursion Ω: two exact gaps, their sum and quotient, a product and a sum, doubled
	rounding := uniformize.StepRounding(s.length+1, delta)
	extra := interval.Unit * (s.additions + omegaLevel*float64(s.length+1))
	rounding.Relative += extra
	rounding.Absolute += extra
	return rounding.Widen(interval.Between(weights.Sum(s.found, 1).Lower, weights.Sum(s.found+s.pruned, 1).Upper), 1)
}

// walk extends all paths by one jump at a time, merging before it prunes.
func (w *pathWalker) walk(start int32, threshold float64) (interval.Interval, error) {
	const pathsPerLook = 4096 // at the memory and the context
	if !w.useful[start] {
		return interval.Interval{}, nil
	}
	now, next := newFrontier(), newFrontier()
	now.add(path{state: start, counts: w.plus(0, w.Class[start])}, 1)
	var sum pathSum
	widest := 0
	for ; len(now.paths) > 0; sum.length++ {
		n := sum.length
		psi := w.weights.At(n)
		atLeast := w.atLeast[min(max(n-w.weights.First, 0), len(w.weights.P))]
		var found, pruned float64
		for i, p := range now.paths {
			if i%pathsPerLook == 0 {
				if err := w.look(n, len(now.paths)+len(next.paths)); err != nil {
					return interval.Interval{}, err
				}
			}
			chance := now.chances[i]
			if chance*atLeast < threshold {
				pruned += chance * atLeast
				continue
			}
			if psi > 0 && w.Value[p.state] > 0 {
				found += chance * w.conditional(p.counts, p.total)
			}
			w.extend(next, p, chance)
		}
		sum.found += psi * found
		sum.pruned += pruned
		sum.additions += float64(next.most)
		widest = max(widest, len(now.paths))
		now, next = next, now
		next.clear()
	}
	sum.additions += float64(widest)
	return sum.interval(w.weights, w.Delta()), nil
}

// look checks the memory and reports progress, while so many paths of about n jumps are held.
func (w *pathWalker) look(n, paths int) error {
	const bytesPerPath = 100
	const remedy = "raise Paths.Threshold or use Settings.Engine bernstein"
	if err := w.Reserve(w.bytes()+bytesPerPath*float64(paths), pathsTask, remedy); err != nil {
		return err
	}
	return w.Step("paths", float64(n)/float64(w.weights.Last()+1))
}

// extend adds the paths that are one jump longer than p, and can still matter.
func (w *pathWalker) extend(next *frontier, p path, chance float64) {
	next.add(path{p.state, w.plus(p.counts, w.Class[p.state]), p.total}, chance*(1-w.Exit(p.state)/w.rate))
	for e := w.Start[p.state]; e < w.Start[p.state+1]; e++ {
		to := w.To[e]
		if !w.useful[to] || w.Idle(p.state, e) {
			continue
		}
		total := p.total
		if w.totals.Float(total) <= w.at.Reward { // beyond the bound, more makes no difference
			total = w.totals.Add(total, w.ImpulseOf(e))
		}
		if w.Above || w.totals.Float(total) <= w.at.Reward {
			next.add(path{to, w.plus(p.counts, w.Class[to]), total}, chance*(w.Rate[e]/w.rate))
		}
	}
}

// A frontier holds the paths of one length, in the order of their discovery.
type frontier struct {
	index   map[path]int32
	paths   []path
	chances []float64
	merged  []int32
	most    int32 // the most terms in one chance
}

func newFrontier() *frontier { return &frontier{index: map[path]int32{}} }

func (f *frontier) add(p path, chance float64) {
	i, ok := f.index[p]
	if !ok {
		i = int32(len(f.paths))
		f.index[p] = i
		f.paths, f.chances, f.merged = append(f.paths, p), append(f.chances, 0), append(f.merged, 0)
	}
	f.chances[i] += chance
	f.merged[i]++
	f.most = max(f.most, f.merged[i])
}

func (f *frontier) clear() {
	clear(f.index)
	f.paths, f.chances, f.merged, f.most = f.paths[:0], f.chances[:0], f.merged[:0], 0
}
