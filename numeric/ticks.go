package numeric

import (
	"context"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
)

// Ticks is for stiff models with two reward rates, as in outage time, or with one
// and fixed impulses, as in a number of repairs. It counts the budget in whole
// ticks, and lets time pass by implicit steps, so its work hardly depends on the
// horizon. It proves its bounds, as docs/stiff.md shows. Its accuracy is absolute.
type Ticks struct{}

// Name returns "ticks".
func (Ticks) Name() string { return "ticks" }

// Solve implements Engine.
func (e Ticks) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, byName(e, planTicks))
}

// ticks is a system with a level for each number of ticks that the budget has left.
type ticks struct {
	*task
	graph     implicit.Graph
	generator implicit.Generator
	readings  []tickReading
	// rate is that of the ticks, if they count time.
	rate float64
}

// A tickReading says how a point's chance comes from the levels at some time.
type tickReading struct {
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
	tickTailShare     = 1.0 / 1024
	tickStepShare     = 1.0 / 128
	tickRoundingShare = 1.0 / 8
	// maxTickRows keeps places in a vector within 32 bits.
	maxTickRows = 1 << 30
)

func planTicks(t *task, seconds float64) (*plan, error) {
	var options []*ticks
	switch rates := len(t.DistinctRewards()); {
	case rates == 2 && !t.HasImpulses():
		options = []*ticks{tickTime(t, 0), tickTime(t, 1)}
	case rates == 1 && !t.HasRandom():
		options = []*ticks{tickImpulses(t)}
	default:
		return nil, unsuitable{"it takes two reward rates without impulses, or one with fixed impulses"}
	}
	slices.SortFunc(options, func(a, b *ticks) int { return a.generator.Levels - b.generator.Levels })
	var best *plan
	for _, k := range options {
		rows := float64(k.generator.Levels) * float64(t.Len())
		if rows > maxTickRows || implicit.LeastSeconds(rows) > seconds || t.MaxExit()*t.horizon() > implicit.MaxStiffness {
			continue
		}
		const factorizations = 32 // in a typical run, counting the ordering and the solves as such
		k.generator.Layout = implicit.NewOrdering(k.graph).Layout(t.Job, seconds/factorizations)
		if k.generator.Layout == nil {
			continue
		}
		p := &plan{engine: Ticks{}, seconds: k.generator.Seconds(slices.Max(k.times())), solve: k.solve}
		p.bytes = k.generator.Bytes(k.generator.Levels*len(t.Focus), len(t.points))
		p.floor = solve.AbsoluteFloor * (100 + float64(k.generator.Levels))
		if t.weight(p) < t.weight(best) {
			best, seconds = p, min(seconds, p.seconds)
		}
	}
	if best == nil {
		return nil, errTooSlow
	}
	return best, nil
}

// tickTime uniformizes only the time spent in the states of one class: 0 for the lower rate, 1 for the higher.
func tickTime(t *task, class int) *ticks {
	knots, k := newKnots(t.Chain), &ticks{task: t}
	ticking := chain.SetOf(t.Len(), func(s int32) bool { return int(knots.class[s]) == class })
	// Ticks that are left when the other time is up move the whole chain, unless that cannot matter.
	k.rate = 1 / t.horizon()
	certain := t.goalIsCertain()
	for s, own := range ticking {
		if own || !certain {
			k.rate = max(k.rate, chain.Headroom*t.Exit(int32(s)))
		}
	}
	k.generator = implicit.Generator{Instant: ticking, Delta: t.Delta() + 8*interval.Unit}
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
	for _, at := range t.points {
		r := k.readTime(knots.budget(at), at.Time, class)
		if r.counts {
			_, last := poisson.Range(r.mean, tickTailShare*t.epsilon)
			levels = max(levels, last+1)
		}
		k.readings = append(k.readings, r)
	}
	k.generator.Levels = int(min(levels, maxTickRows))
	return k
}

func (k *ticks) addMove(to int32, rate float64, drop int32) {
	k.graph.To = append(k.graph.To, to)
	k.graph.Drop = append(k.graph.Drop, drop)
	k.generator.Rate = append(k.generator.Rate, rate)
}

// readTime reads the chance that a class takes no more of the time than a budget implies.
func (k *ticks) readTime(b budget, time float64, class int) tickReading {
	// The reward fits when the higher rate takes little time, and does not when the lower one does.
	r := tickReading{opposite: k.above == (class == 1)}
	switch span := b.fitting(); {
	case span == 1:
		own, other := b.split(1-class, class)
		r.counts, r.mixed = true, true
		r.mean, r.time = k.rate*time*own, time*other
	case (span == 2) == (class == 1): // the class may take all the time
		r.opposite = !r.opposite
	}
	return r
}

// tickImpulses counts the impulses in multiples of their greatest common divisor.
func tickImpulses(t *task) *ticks {
	k, pitch := &ticks{task: t}, new(big.Rat)
	for _, impulse := range slices.Compact(slices.Sorted(slices.Values(t.Impulse))) {
		pitch = exact.GCD(pitch, exact.Rat(impulse))
	}
	// count is the number of multiples within an amount, or -1.
	count := func(amount *big.Rat, strict bool) int {
		switch {
		case !exact.Fits(new(big.Rat), amount, strict):
			return -1
		case pitch.Sign() == 0:
			return 0
		}
		multiples, _ := exact.Multiples(amount, pitch, strict).Float64()
		return int(min(multiples, maxTickRows))
	}
	k.generator = implicit.Generator{Levels: 1, Rate: t.Rate, Delta: t.Delta() + 8*interval.Unit}
	for _, at := range t.points {
		level := count(exact.Sub(exact.Rat(at.Reward), exact.Product(t.RewardOf(0), at.Time)), at.Strict)
		k.readings = append(k.readings, tickReading{time: at.Time, level: level, counts: level >= 0, opposite: t.above})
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
	if k.rate == 0 || k.goalIsCertain() {
		return slices.Repeat(k.Value, k.generator.Levels), 0
	}
	matrix := solve.StepMatrix(k.Chain, k.rate)
	team := k.Team(matrix.Nanoseconds())
	defer team.Close()
	levels = make([]float64, 0, k.generator.Levels*k.Len())
	for walk := matrix.Walk(team, k.Value); walk.Steps < k.generator.Levels; walk.Step() {
		for s := range int32(k.Len()) {
			levels = append(levels, walk.X[matrix.Place(s)])
		}
	}
	return levels, interval.Error(solve.StepRounding(k.generator.Levels, k.Delta()).Widen(interval.Point(1), 1))
}

func (k *ticks) solve() (*Solution, error) {
	k.Logf("ticks: %d states, %d levels", k.Len(), k.generator.Levels)
	problem := &implicit.Problem{
		System: &k.generator, Times: k.times(),
		Truncation: max(tickStepShare*k.epsilon, solve.AbsoluteFloor), Rounding: tickRoundingShare * k.epsilon,
		Progress: func(share float64) error { return k.Step("ticks", share) },
	}
	problem.Seconds = k.patience() * k.generator.Seconds(slices.Max(problem.Times))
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
	values := make([][]Interval, len(k.points))
	for point, r := range k.readings {
		values[point] = make([]Interval, len(k.Focus))
		if !r.counts {
			continue
		}
		weights := &poisson.Weights{First: r.level, P: []float64{1}}
		if r.mixed {
			weights = poisson.New(r.mean, tickTailShare*k.epsilon)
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
	return k.complement(values, func(point int) bool { return k.readings[point].opposite })
}
