package numeric

import (
	"math"
	"math/cmplx"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

// A transformer computes exp((Q⊙D(v) - v·R)·t)·goal for Lanes values of v at a
// time, by uniformization in pieces short enough to keep cancellation small.
// On a small stiff chain it squares a dense matrix instead.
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
	t := &transformer{Job: j, Question: q, sign: sign, least: least}
	t.exit, t.richest = q.MaxExit(), chain.Largest(q.Reward)-least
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

const (
	// radiansPerPiece limits the swing of a piece, whose terms can be exp(12) times larger than their sum.
	radiansPerPiece = 12
	// pieceTail is the Poisson tail left out, small enough to stay negligible beside such terms.
	pieceTail = 1e-24
)

// pieces chooses the uniformization rate and the number of pieces for some
// points, of which the last has the largest imaginary part.
func (t *transformer) pieces(points []complex128, time float64) (rate, pieces float64) {
	v := points[len(points)-1]
	swing := imag(v) * t.richest / 2
	rate = chain.Headroom*t.exit + real(v)*t.richest + swing + 1/time
	return rate, math.Floor(swing*time/radiansPerPiece) + 1
}

// noise is the relative error of the transform: a rounding for each jump by the time.
func (t *transformer) noise(time float64) float64 { return 8 * interval.Unit * t.exit * time }

// costs predicts the seconds on one core of each way to evaluate the points.
// The factors are nanoseconds, as measured on an AVX2 machine.
func (t *transformer) costs(points []complex128, time float64) (uniformizing, squaring float64) {
	const (
		perEntry, perStep          = 0.6, 30
		entriesPerCopy, perRow     = 4, 6
		perMultiplication, perCall = 2, 15
	)
	rate, pieces := t.pieces(points, time)
	_, steps := poisson.Range(rate*time/pieces, pieceTail)
	entries := float64(len(t.sum.offsets) + entriesPerCopy*len(t.scale.classes) + perRow*t.Len())
	batches := float64(len(points)) / kernel.Lanes
	uniformizing = 1e-9 * (perEntry*entries + perStep) * steps * pieces * batches

	n, products := float64(t.Len()), float64(dense.ExpProducts(2*rate*time))
	squaring = 1e-9 * n * n * (perMultiplication*n + perCall) * products * float64(len(points))
	return uniformizing, squaring
}

// seconds predicts the work of add, on one core.
func (t *transformer) seconds(points []complex128, time float64) float64 {
	return min(t.costs(points, time))
}

// typicalPoints stands for the first so many points of an inversion at x. Only the last affects the cost.
func typicalPoints(terms int, x float64) []complex128 {
	const halfDamping = 7
	points := make([]complex128, terms)
	points[terms-1] = complex(halfDamping/x, math.Pi*float64(terms)/x)
	return points
}

// secondsFor predicts how long the first so many terms of an inversion at x take, with all threads.
func (t *transformer) secondsFor(terms int, x, time float64) float64 {
	return t.seconds(typicalPoints(terms, x), time) / float64(t.Workers())
}

// add adds the transform of the distribution function, times the sign, to values.
func (t *transformer) add(values, points []complex128, time float64) error {
	uniformizing, squaring := t.costs(points, time)
	if squaring < uniformizing {
		return t.addBySquaring(values, points, time)
	}
	rows := t.Len() + len(t.scale.classes)
	bytes := 8 * blockWidth * float64(2*rows+t.Len())
	if bytes > 8*math.MaxInt32 {
		return job.Refuse("the model is too large for the transform engine; use Settings.Simulate")
	}
	if err := t.Reserve(bytes*float64(t.Workers()), "the transform engine", "use fewer Settings.Threads"); err != nil {
		return err
	}
	slabs, batches := make([][]float64, t.Workers()), len(points)/kernel.Lanes
	var done atomic.Int64
	progress := func() error { return t.Step("transform", float64(done.Load())/float64(batches)) }
	return t.Each(batches, func(worker, batch int) error {
		if slabs[worker] == nil {
			slabs[worker] = newBlock(2*rows + t.Len())
		}
		vs := points[batch*kernel.Lanes:][:kernel.Lanes]
		sum, err := t.uniformize(slabs[worker], vs, time, progress)
		if err != nil {
			return err
		}
		for lane, v := range vs {
			uncentre := cmplx.Exp(complex(0, -imag(v)*t.richest/2*time))
			own := values[(batch*kernel.Lanes+lane)*len(t.Focus):]
			for i, s := range t.Focus {
				own[i] += t.sign * uncentre / v * getLane(sum, int(s), lane)
			}
		}
		done.Add(1)
		return nil
	})
}

// uniformize returns the block of the centred transform. The slab holds two vectors and then that sum.
func (t *transformer) uniformize(
	slab []float64, vs []complex128, time float64, progress func() error,
) ([]float64, error) {
	n := t.Len()
	rows := n + len(t.scale.classes)
	rate, pieces := t.pieces(vs, time)
	weights, factors := poisson.New(rate*time/pieces, pieceTail), t.factors(vs, rate)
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
				if err := progress(); err != nil {
					return nil, err
				}
			}
			if step >= weights.First {
				kernel.Combine(sum, slab, []int32{int32(last), int32(now)}, []float64{1, weights.At(step)})
			}
			t.scale.multiply(slab[now+n*blockWidth:], slab[now:], factors)
			t.sum.multiply(slab[next:], slab[now:], factors)
			now, next = next, now
		}
	}
	return sum, nil
}

// addBySquaring is add with a dense exponential for each point.
func (t *transformer) addBySquaring(values, points []complex128, time float64) error {
	var done atomic.Int64
	return t.Each(len(points), func(_, k int) error {
		v := points[k]
		power := t.generator(v, time).Exp()
		for i, s := range t.Focus {
			var sum complex128
			for to, x := range power.Row(int(s)) {
				sum += x * complex(t.Value[to], 0)
			}
			values[k*len(t.Focus)+i] += t.sign * sum / v
		}
		return t.Step("transform", float64(done.Add(1))/float64(len(points)))
	})
}

// generator returns (Q⊙D(v) - v·R)·time.
func (t *transformer) generator(v complex128, time float64) dense.Matrix {
	weights := map[chain.ImpulseKind]complex128{{}: 1}
	for _, kind := range t.impulses {
		weights[kind] = t.Distribution(kind).Transform(v)
	}
	a := dense.New(t.Len(), t.Len())
	for s := range int32(t.Len()) {
		row := a.Row(int(s))
		row[s] = -complex(t.Exit(s)*time, 0) - v*complex((t.RewardOf(s)-t.least)*time, 0)
		for e := t.Start[s]; e < t.Start[s+1]; e++ {
			if !t.Idle(s, e) {
				row[t.To[e]] += complex(t.Rate[e]*time, 0) * weights[t.KindOf(e)]
			}
		}
	}
	return a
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
