package numeric

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/chain"
	"github.com/csrlcheck/csrlcheck/internal/exact"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/invert"
	"github.com/csrlcheck/csrlcheck/internal/job"
	"github.com/csrlcheck/csrlcheck/internal/kernel"
	"github.com/csrlcheck/csrlcheck/internal/poisson"
	"github.com/csrlcheck/csrlcheck/internal/solve"
	"github.com/csrlcheck/csrlcheck/internal/unfold"
)

// Transform inverts the Laplace transform of Rácz and Telek (1999), Theorem 1.
// It takes random impulses, and its work depends on neither the number of rates
// nor that of impulse totals. It estimates its error.
type Transform struct{}

// Name returns "transform".
func (Transform) Name() string { return "transform" }

// Solve implements Engine.
func (Transform) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, solveTransform)
}

// atomRows limits the work on atoms. Beyond it they stay in the transform,
// where the error estimate sees the ones that matter.
const atomRows = 2_000_000

func solveTransform(t *task) (*Solution, error) {
	t.aim(estimatedEpsilon)
	times, timeOf := t.times()
	least, limit := t.DistinctRewards()[0], 0.0
	for _, at := range t.points {
		limit = max(limit, at.Reward)
	}
	// An inversion converges to the middle of a jump, so the atoms are counted apart.
	steady := unfold.Steady(t.Question)
	atoms, err := unfold.Weigh(t.Job, steady, times, limit, t.epsilon/1e3, steady.Len()+atomRows)
	continuous := true
	if tooMany := new(job.LimitError); errors.As(err, &tooMany) {
		continuous = false
		steady.Value = make([]float64, steady.Len())
		atoms, err = unfold.Weigh(t.Job, steady, times, limit, 1, unfold.Unlimited)
	}
	if err != nil {
		return nil, err
	}
	parts := []*transformer{newTransformer(t.Job, t.Question, least, 1)}
	if len(atoms.Watched.Row) > 0 {
		parts = append(parts, newTransformer(t.Job, steady, least, -1))
	}
	var all [][]Interval
	if t.above {
		if all, err = solve.Transient(t.Job, t.Question, times, false, t.epsilon/1e3); err != nil {
			return nil, err
		}
	}
	point := -1
	return t.eachPoint(Estimated, func(at Point) ([]Interval, error) {
		point++
		axis := invert.Axis{X: exact.Float(exact.Sub(exact.Rat(at.Reward), exact.Product(least, at.Time)))}
		if continuous && !t.HasRandom() {
			axis.Side, axis.Reach = smoothSide(t.Chain, at)
		}
		values, err := invertParts(t, parts, at.Time, axis)
		if err != nil {
			return nil, err
		}
		for i, mass := range atomsWithin(atoms, timeOf[point], at) {
			if values[i] = interval.Add(values[i], interval.Around(mass, t.epsilon/500)); t.above {
				values[i] = interval.Sub(all[timeOf[point]][i], values[i])
			}
		}
		return values, nil
	})
}

// atomsWithin returns the mass of the atoms that fit the bound, for each focus state.
func atomsWithin(atoms *unfold.Masses, time int, at Point) []float64 {
	k, sums := newKnots(atoms.Base.Chain), make([]float64, len(atoms.Base.Focus))
	b := k.budget(at)
	for l, total := range atoms.Total {
		b.total = exact.Widen(atoms.Totals.Rat(total))
		fitting := b.fitting()
		for w := atoms.Watched.First[l]; w < atoms.Watched.First[l+1]; w++ {
			if int(k.class[atoms.State[atoms.Watched.Row[w]]]) < fitting {
				sums[atoms.Watched.Focus[w]] += atoms.Mass[time][w]
			}
		}
	}
	return sums
}

// smoothSide returns the side of a point on which the next kink is farther off,
// and that distance. Kinks lie at a rate times the time, plus a sum of impulses.
func smoothSide(c *chain.Chain, at Point) (side int, reach float64) {
	pitch := exact.Pitch(c.Impulse, at.Reward*1e-6)
	if pitch == 0 && c.HasImpulses() {
		return 0, 0
	}
	left, right, tie := math.Inf(1), math.Inf(1), at.Reward*1e-12
	for _, rate := range c.DistinctRewards() {
		past := at.Reward - rate*at.Time
		if past > 0 && pitch > 0 {
			past = math.Mod(past+tie, pitch) - tie
		}
		if past < -tie {
			right = min(right, -past)
			continue
		}
		if pitch > 0 {
			right = min(right, pitch-past)
		}
		if past > tie {
			left = min(left, past)
		} else if pitch > 0 {
			left = min(left, pitch)
		}
	}
	if left > right {
		return -1, left
	}
	return 1, right
}

// invertParts returns the chance that the continuous part of the reward, less
// what the least rate earns, is at most the axis's point.
func invertParts(t *task, parts []*transformer, time float64, axis invert.Axis) ([]Interval, error) {
	if axis.X <= 0 {
		return make([]Interval, len(t.Focus)), nil
	}
	patience := 0.0
	return invert.Solve(invert.Problem{
		Outer: axis, Outputs: len(t.Focus), Epsilon: 0.9 * t.epsilon,
		Evaluate: func(points, _ []complex128) ([]complex128, error) {
			seconds := parts[0].seconds(points, time)
			if patience == 0 {
				patience = max(30, 64*seconds)
				if err := t.Forecast(4*seconds, "the transform engine", "use --engine simulation"); err != nil {
					return nil, err
				}
			}
			if seconds > patience {
				return nil, invert.ErrTooMuchWork
			}
			values := make([]complex128, len(points)*len(t.Focus))
			for _, part := range parts {
				if err := part.add(values, points, time); err != nil {
					return nil, err
				}
			}
			return values, nil
		},
	})
}

// A transformer computes exp((Q⊙D(v) - v·R)·t)·goal for Lanes values of v at a
// time, by uniformization in pieces short enough to keep cancellation small.
//
// Its vectors have a row for each state, and after those a scaled copy for each
// state's diagonal and for each pair of a target and an impulse.
type transformer struct {
	*job.Job
	chain.Question
	sign          complex128
	least         float64
	exit, richest float64
	scale, sum    blockMatrix
	// The classes of factors: 1, then the diagonals, then the impulses.
	diagonals [][2]float64 // exit rate and reward rate
	impulses  []chain.ImpulseKind
}

func newTransformer(j *job.Job, q chain.Question, least float64, sign complex128) *transformer {
	t := &transformer{Job: j, Question: q, sign: sign, least: least, exit: q.MaxExit(), richest: chain.Largest(q.Reward) - least}
	n := int32(q.Len())
	diagonals := map[[2]float64]int32{}
	for s := range n {
		key := [2]float64{q.Exit(s), q.RewardOf(s) - least}
		if _, ok := diagonals[key]; !ok {
			t.diagonals = append(t.diagonals, key)
			diagonals[key] = int32(len(t.diagonals))
		}
		t.scale.row(diagonals[key])
		t.scale.add(s, 1)
	}
	type landing struct {
		to   int32
		kind chain.ImpulseKind
	}
	classes, copies := map[chain.ImpulseKind]int32{}, map[landing]int32{}
	for s := range n {
		t.sum.row(0)
		t.sum.add(n+s, 1)
		for e := q.Start[s]; e < q.Start[s+1]; e++ {
			l := landing{q.To[e], q.KindOf(e)}
			if !q.Pays(e) {
				if l.to != s {
					t.sum.add(l.to, q.Rate[e])
				}
				continue
			}
			if classes[l.kind] == 0 {
				t.impulses = append(t.impulses, l.kind)
				classes[l.kind] = int32(len(t.diagonals) + len(t.impulses))
			}
			if copies[l] == 0 {
				copies[l] = n + int32(len(t.scale.classes))
				t.scale.row(classes[l.kind])
				t.scale.add(l.to, 1)
			}
			t.sum.add(copies[l], q.Rate[e])
		}
	}
	return t
}

// pieces chooses the uniformization rate and the number of pieces for some
// points, of which the last has the largest imaginary part.
func (t *transformer) pieces(points []complex128, time float64) (rate, pieces float64) {
	v := points[len(points)-1]
	swing := imag(v) * t.richest / 2
	return chain.Headroom*t.exit + real(v)*t.richest + swing + 1/time, math.Ceil(swing*time/12 + 1e-9)
}

func (t *transformer) seconds(points []complex128, time float64) float64 {
	rate, pieces := t.pieces(points, time)
	_, steps := poisson.Range(rate*time/pieces, 1e-24)
	work := 0.6*float64(len(t.sum.offsets)+4*len(t.scale.classes)+6*t.Len()) + 30
	return 1e-9 * work * steps * pieces * float64(len(points)) / kernel.Lanes / float64(t.Workers())
}

// add adds the transform of the distribution function, times the sign, to values.
func (t *transformer) add(values, points []complex128, time float64) error {
	n, batches := t.Len(), len(points)/kernel.Lanes
	rows := n + len(t.scale.classes)
	if bytes := 8 * blockWidth * float64(2*rows+n); bytes > 8*math.MaxInt32 {
		return job.Refuse("the model is too large for the transform engine; use --engine simulation")
	} else if err := t.Reserve(bytes*float64(t.Workers()), "the transform engine", "use fewer --threads"); err != nil {
		return err
	}
	slabs := make([][]float64, t.Workers())
	var done atomic.Int64
	return t.Each(batches, func(worker, batch int) error {
		if slabs[worker] == nil {
			slabs[worker] = newBlock(2*rows + n)
		}
		vs, slab := points[batch*kernel.Lanes:][:kernel.Lanes], slabs[worker]
		rate, pieces := t.pieces(vs, time)
		weights, factors := poisson.New(rate*time/pieces, 1e-24), t.factors(vs, rate)
		now, next, last := 0, rows*blockWidth, 2*rows*blockWidth
		sum := slab[last:]
		clear(sum)
		for s, value := range t.Value {
			for lane := range vs {
				setLane(sum, s, lane, complex(value, 0))
			}
		}
		for range int(pieces) {
			copy(slab[now:], sum)
			clear(sum)
			for step := range weights.Last() + 1 {
				if step%64 == 0 {
					if err := t.Step("transform", float64(done.Load())/float64(batches)); err != nil {
						return err
					}
				}
				if weight := weights.At(step); weight > 0 {
					kernel.Combine(sum, slab, []int32{int32(last), int32(now)}, []float64{1, weight})
				}
				t.scale.multiply(slab[now+n*blockWidth:], slab[now:], factors)
				t.sum.multiply(slab[next:], slab[now:], factors)
				now, next = next, now
			}
		}
		for lane, v := range vs {
			turn := t.sign * cmplx.Exp(complex(0, -imag(v)*t.richest/2*time)) / v
			for i, s := range t.Focus {
				values[(batch*kernel.Lanes+lane)*len(t.Focus)+i] += turn * getLane(sum, int(s), lane)
			}
		}
		done.Add(1)
		return nil
	})
}

// factors centres the imaginary parts of the diagonal, which halves their swing.
func (t *transformer) factors(vs []complex128, rate float64) []float64 {
	factors := newBlock(1 + len(t.diagonals) + len(t.impulses))
	for lane, v := range vs {
		setLane(factors, 0, lane, complex(1/rate, 0))
		for i, d := range t.diagonals {
			setLane(factors, 1+i, lane, complex(rate-d[0]-real(v)*d[1], -imag(v)*(d[1]-t.richest/2)))
		}
		for i, kind := range t.impulses {
			setLane(factors, 1+len(t.diagonals)+i, lane, t.Distribution(kind).Transform(v))
		}
	}
	return factors
}
