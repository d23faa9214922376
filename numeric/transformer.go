package numeric

import (
	"math"
	"math/cmplx"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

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

// secondsFor predicts the time of the first so many terms of an inversion at x.
func (t *transformer) secondsFor(terms int, x, time float64) float64 {
	points := make([]complex128, terms)
	points[terms-1] = complex(7/x, math.Pi*float64(terms)/x)
	return t.seconds(points, time)
}

// add adds the transform of the distribution function, times the sign, to values.
func (t *transformer) add(values, points []complex128, time float64) error {
	n, batches := t.Len(), len(points)/kernel.Lanes
	rows := n + len(t.scale.classes)
	if bytes := 8 * blockWidth * float64(2*rows+n); bytes > 8*math.MaxInt32 {
		return job.Refuse("the model is too large for the transform engine; use Settings.Simulate")
	} else if err := t.Reserve(bytes*float64(t.Workers()), "the transform engine", "use fewer Settings.Threads"); err != nil {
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
