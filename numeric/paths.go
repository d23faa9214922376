package numeric

import (
	"context"
	"errors"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
)

// Paths is the path-truncated uniformization of Cloth et al. (2005), section
// 6.2. It proves its bounds, but its work grows quickly with the horizon.
type Paths struct {
	// Threshold is the paper's w: a path is dropped when it and its extensions
	// can add less. Zero lowers it until the error is met.
	Threshold float64
}

// Name returns "paths".
func (Paths) Name() string { return "paths" }

// Solve implements Engine.
func (e Paths) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	if err := checkParameter("Paths.Threshold", e.Threshold); err != nil {
		return nil, err
	}
	return solveWith(ctx, p, s, func(t *task) (*Solution, error) {
		if err := t.requireFixed(e.Name()); err != nil {
			return nil, err
		}
		t.aim(provedEpsilon)
		k, useful := newKnots(t.Chain), t.Reverse(false).CanReach(t.Goal(), nil)
		return t.eachPoint(Proved, func(at Point) ([]Interval, error) {
			w, err := newPathWalker(t, k, useful, at)
			if err != nil {
				return nil, err
			}
			results := make([]Interval, len(t.Focus))
			for i, s := range t.Focus {
				if results[i], err = w.solve(s, e.Threshold); err != nil {
					return nil, err
				}
			}
			return results, nil
		})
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
	*task
	*omega
	at      Point
	useful  chain.Set
	rate    float64
	weights *poisson.Weights
	// atLeast is the chance of so many jumps or more, from weights.First on.
	atLeast []float64
	// threshold is the last one that met the error, which suits the next state too.
	threshold float64
}

func newPathWalker(t *task, k *knots, useful chain.Set, at Point) (*pathWalker, error) {
	w := &pathWalker{task: t, omega: newOmega(k, at, t.above), at: at, useful: useful, rate: solve.Rate(t.Chain, at.Time), threshold: t.epsilon / 100}
	if err := t.Forecast(w.rate*at.Time*max(w.rate*at.Time*1e-8, 1e-6), "the paths engine", "use Settings.Engine bernstein"); err != nil {
		return nil, err
	}
	w.weights = poisson.New(w.rate*at.Time, solve.Tail)
	w.atLeast = make([]float64, len(w.weights.P)+1)
	for i := len(w.weights.P) - 1; i >= 0; i-- {
		w.atLeast[i] = w.atLeast[i+1] + w.weights.P[i]
	}
	return w, nil
}

func (w *pathWalker) solve(start int32, fixed float64) (Interval, error) {
	if fixed > 0 {
		return w.walk(start, fixed)
	}
	best := interval.Between(0, 1)
	for first := true; ; first = false {
		result, err := w.walk(start, w.threshold)
		if limit := new(job.LimitError); errors.As(err, &limit) && !first {
			return best, nil
		} else if err != nil {
			return best, err
		}
		miss := interval.Error(result) / w.epsilon
		if miss <= 1 || w.threshold < 1e-25 {
			return result, nil
		}
		best, w.threshold = result, w.threshold/min(3*miss, 1e3)
	}
}

// walk extends all paths by one jump at a time, merging before it prunes.
func (w *pathWalker) walk(start int32, threshold float64) (Interval, error) {
	if !w.useful[start] {
		return Interval{}, nil
	}
	now, next := newFrontier(), newFrontier()
	now.add(path{state: start, counts: w.plus(0, w.class[start])}, 1)
	var sum, lost, merges, terms float64
	n := 0
	for ; len(now.paths) > 0; n++ {
		weight, most := w.weights.At(n), w.atLeast[min(max(n-w.weights.First, 0), len(w.weights.P))]
		var level, dropped float64
		for i, p := range now.paths {
			chance := now.chances[i]
			if chance*most < threshold {
				dropped += chance * most // equation (10)
				continue
			}
			if weight > 0 && w.Value[p.state] > 0 {
				level += chance * w.conditional(p.counts, p.total)
			}
			w.extend(next, p, chance)
			if i%4096 != 0 {
				continue
			}
			if err := w.Reserve(w.bytes()+100*float64(len(now.paths)+len(next.paths)), "the paths engine", "raise Paths.Threshold or use Settings.Engine bernstein"); err != nil {
				return Interval{}, err
			}
			if err := w.Step("paths", float64(n)/float64(w.weights.Last()+1)); err != nil {
				return Interval{}, err
			}
		}
		sum, lost = sum+weight*level, lost+dropped
		merges, terms = merges+float64(next.most), max(terms, float64(len(now.paths)))
		now, next = next, now
		next.clear()
	}
	rounding := solve.StepRounding(n+1, w.Delta())
	extra := interval.Unit * (merges + terms + 16*float64(n+1))
	rounding.Relative, rounding.Absolute = rounding.Relative+extra, rounding.Absolute+extra
	result := interval.Between(w.weights.Sum(sum, 1).Lower, w.weights.Sum(sum+lost, 1).Upper)
	return rounding.Widen(result, 1), nil
}

func (w *pathWalker) extend(next *frontier, p path, chance float64) {
	next.add(path{p.state, w.plus(p.counts, w.class[p.state]), p.total}, chance*(1-w.Exit(p.state)/w.rate))
	for e := w.Start[p.state]; e < w.Start[p.state+1]; e++ {
		to := w.To[e]
		if !w.useful[to] || w.Idle(p.state, e) {
			continue
		}
		total := p.total
		if w.totals.Float(total) <= w.at.Reward { // beyond the bound, more makes no difference
			total = w.totals.Add(total, w.ImpulseOf(e))
		}
		if w.above || w.totals.Float(total) <= w.at.Reward {
			next.add(path{to, w.plus(p.counts, w.class[to]), total}, chance*(w.Rate[e]/w.rate))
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
		f.index[p], f.paths, f.chances, f.merged = i, append(f.paths, p), append(f.chances, 0), append(f.merged, 0)
	}
	f.chances[i] += chance
	f.merged[i]++
	f.most = max(f.most, f.merged[i])
}

func (f *frontier) clear() {
	clear(f.index)
	f.paths, f.chances, f.merged, f.most = f.paths[:0], f.chances[:0], f.merged[:0], 0
}
