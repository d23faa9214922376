// Package ticks counts a budget in whole ticks, and lets time pass by implicit steps.
// "ticks" in docs/stiff.md derives the bound.
package ticks

import (
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// ticks is a system with a level for each number of ticks that the budget has left.
type ticks struct {
	*joint.Task
	graph     implicit.Graph
	generator implicit.Generator
	readings  []reading
	// rate is that of the ticks, if they count time.
	rate float64
}

// A reading says how a point's chance comes from the levels at some time.
type reading struct {
	// Unless counts is set, the chance is 0.
	counts bool
	time   float64
	// Either the levels are mixed with Poisson weights of some mean, or one level is taken.
	mixed bool
	mean  float64
	level int
	// opposite says that the point asks for the chance of the goal less this one.
	opposite bool
}

// The shares of the error allowed. More digits are cheap, and often save the checker a second try.
const (
	tailShare     = 1.0 / 1024
	stepShare     = 1.0 / 128
	roundingShare = 1.0 / 8
	// moveRoundings covers the rate of the ticks, a division by it, and the time that is left for the other class.
	moveRoundings = 8
	// maxRows keeps places in a vector within 32 bits.
	maxRows = 1 << 30
)

// Plan is the planner of the engine.
func Plan(t *joint.Task, seconds float64) (*joint.Plan, error) {
	var options []*ticks
	switch rates := len(t.DistinctRewards()); {
	case rates == 2 && !t.HasImpulses():
		options = []*ticks{tickTime(t, 0), tickTime(t, 1)}
	case rates == 1 && !t.HasRandom():
		options = []*ticks{tickImpulses(t)}
	default:
		return nil, cost.Unsuitable("it takes two reward rates without impulses, or one with fixed impulses")
	}
	slices.SortFunc(options, func(a, b *ticks) int { return a.generator.Levels - b.generator.Levels })
	var best *joint.Plan
	for _, k := range options {
		rows := float64(k.generator.Levels) * float64(t.Len())
		if rows > maxRows || implicit.LeastSeconds(rows) > seconds || t.MaxExit()*t.Horizon() > implicit.MaxStiffness {
			continue
		}
		const factorizations = 32 // in a typical run, counting the ordering and the solves as such
		k.generator.Layout = implicit.NewOrdering(k.graph).Layout(t.Job, seconds/factorizations)
		if k.generator.Layout == nil {
			continue
		}
		p := &joint.Plan{Seconds: k.generator.Seconds(slices.Max(k.times())), Run: k.solve}
		p.Bytes = k.generator.Bytes(k.generator.Levels*len(t.Focus), len(t.Points))
		p.Floor = safe.AbsoluteFloor * (100 + float64(k.generator.Levels))
		if best == nil || p.Seconds < best.Seconds {
			best, seconds = p, min(seconds, p.Seconds)
		}
	}
	if best == nil {
		return nil, cost.ErrBeaten
	}
	return best, nil
}

// tickTime uniformizes only the time spent in the states of one class: 0 for the lower rate, 1 for the higher.
func tickTime(t *joint.Task, class int) *ticks {
	knots, k := joint.NewKnots(t.Chain), &ticks{Task: t}
	ticking := chain.SetOf(t.Len(), func(s int32) bool { return int(knots.Class[s]) == class })
	// Ticks that are left when the other time is up move the whole chain, unless that cannot matter.
	k.rate = 1 / t.Horizon()
	certain := t.GoalIsCertain()
	for s, own := range ticking {
		if own || !certain {
			k.rate = max(k.rate, chain.Headroom*t.Exit(int32(s)))
		}
	}
	k.generator = implicit.Generator{Instant: ticking, Delta: t.Delta() + moveRoundings*interval.Unit}
	k.graph.Start = []int32{0}
	for s := range int32(t.Len()) {
		scale, drop := 1.0, int32(0)
		if ticking[s] {
			scale, drop = k.rate, 1
			k.addMove(s, 1-t.Exit(s)/k.rate, drop)
		}
		for e := t.Start[s]; e < t.Start[s+1]; e++ {
			if !t.Idle(s, e) {
				k.addMove(t.To[e], t.Rate[e]/scale, drop)
			}
		}
		k.graph.Start = append(k.graph.Start, int32(len(k.graph.To)))
	}

	levels := 1.0
	for _, at := range t.Points {
		r := k.readTime(knots.Budget(at), at.Time, class)
		if r.counts {
			_, last := poisson.Range(r.mean, tailShare*t.Epsilon)
			levels = max(levels, last+1)
		}
		k.readings = append(k.readings, r)
	}
	k.generator.Levels = int(min(levels, maxRows))
	return k
}

func (k *ticks) addMove(to int32, rate float64, drop int32) {
	k.graph.To = append(k.graph.To, to)
	k.graph.Drop = append(k.graph.Drop, drop)
	k.generator.Rate = append(k.generator.Rate, rate)
}

// readTime reads the chance that a class takes no more of the time than a budget implies.
func (k *ticks) readTime(b joint.Budget, time float64, class int) reading {
	// The reward fits when the higher rate takes little time, and does not when the lower one does.
	r := reading{opposite: k.Above == (class == 1)}
	switch span := b.Fitting(); {
	case span == 1:
		own, other := b.Split(1-class, class)
		r.counts, r.mixed = true, true
		r.mean, r.time = k.rate*time*own, time*other
	case (span == 2) == (class == 1): // the class may take all the time
		r.opposite = !r.opposite
	}
	return r
}

// tickImpulses counts the impulses in multiples of their greatest common divisor.
func tickImpulses(t *joint.Task) *ticks {
	k, lattice := &ticks{Task: t}, new(big.Rat)
	for _, impulse := range slices.Compact(slices.Sorted(slices.Values(t.Impulse))) {
		lattice = exact.GCD(lattice, exact.Rat(impulse))
	}
	// count is the number of multiples within an amount, or -1.
	count := func(amount *big.Rat, strict bool) int {
		switch {
		case !exact.Fits(new(big.Rat), amount, strict):
			return -1
		case lattice.Sign() == 0:
			return 0
		}
		multiples, _ := exact.Multiples(amount, lattice, strict).Float64()
		return int(min(multiples, maxRows))
	}
	k.generator = implicit.Generator{Levels: 1, Rate: t.Rate, Delta: t.Delta() + moveRoundings*interval.Unit}
	for _, at := range t.Points {
		level := count(exact.Sub(exact.Rat(at.Reward), exact.Product(t.RewardOf(0), at.Time)), at.Strict)
		k.readings = append(k.readings, reading{time: at.Time, level: level, counts: level >= 0, opposite: t.Above})
		k.generator.Levels = max(k.generator.Levels, level+1)
	}
	k.graph = implicit.Graph{Start: t.Start, To: t.To, Drop: make([]int32, len(t.To))}
	drops := map[float64]int32{0: 0}
	for e, impulse := range t.Impulse {
		if _, known := drops[impulse]; !known {
			drops[impulse] = int32(min(count(exact.Rat(impulse), false), k.generator.Levels))
		}
		k.graph.Drop[e] = drops[impulse]
	}
	return k
}

// times lists the time of each reading.
func (k *ticks) times() (times []float64) {
	for _, r := range k.readings {
		times = append(times, r.time)
	}
	return times
}

// start returns the levels when no time is left, and their error. Each tick that remains is one step of the chain.
func (k *ticks) start() (levels []float64, err float64) {
	if k.rate == 0 || k.GoalIsCertain() {
		return slices.Repeat(k.Value, k.generator.Levels), 0
	}
	matrix := uniformize.StepMatrix(k.Chain, k.rate)
	team := k.Team(matrix.Seconds())
	defer team.Close()
	levels = make([]float64, 0, k.generator.Levels*k.Len())
	for walk := matrix.Walk(team, k.Value); walk.Steps < k.generator.Levels; walk.Step() {
		for s := range int32(k.Len()) {
			levels = append(levels, walk.X[matrix.Place(s)])
		}
	}
	return levels, interval.Error(uniformize.StepRounding(k.generator.Levels, k.Delta()).Widen(interval.Point(1), 1))
}

func (k *ticks) solve() (joint.Table, error) {
	k.Logf("ticks: %d states, %d levels", k.Len(), k.generator.Levels)
	problem := &implicit.Exponential{
		System: &k.generator, Times: k.times(),
		Truncation: max(stepShare*k.Epsilon, safe.AbsoluteFloor), Rounding: roundingShare * k.Epsilon,
		Progress: func(share float64) error { return k.Step("ticks", share) },
	}
	problem.Seconds = k.Patience() * k.generator.Seconds(slices.Max(problem.Times))
	var startErr float64
	problem.Start, startErr = k.start()
	for level := range k.generator.Levels {
		for _, s := range k.Focus {
			problem.Watch = append(problem.Watch, level*k.Len()+int(s))
		}
	}
	found, err := implicit.Evolve(k.Job, problem)
	if err != nil {
		return nil, err
	}
	values := make([][]interval.Interval, len(k.Points))
	for point, r := range k.readings {
		values[point] = make([]interval.Interval, len(k.Focus))
		if !r.counts {
			continue
		}
		weights := &poisson.Weights{First: r.level, P: []float64{1}}
		if r.mixed {
			weights = poisson.New(r.mean, tailShare*k.Epsilon)
			weights.Error *= 2 // the mean carries a few more roundings than Λt does
		}
		for i := range k.Focus {
			sum := 0.0
			for n, weight := range weights.P {
				// The true values are chances, so this moves none away from its truth.
				sum += weight * min(max(found[point].Values[(weights.First+n)*len(k.Focus)+i], 0), 1)
			}
			stepErr := (1 + weights.Error) * (found[point].Error + startErr)
			values[point][i] = interval.Clamp(interval.Widen(weights.Sum(sum, 1), stepErr, stepErr), 0, 1)
		}
	}
	return k.Complement(values, func(point int) bool { return k.readings[point].opposite })
}
