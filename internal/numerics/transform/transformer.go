package transform

import (
	"math"
	"math/cmplx"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A transformer computes exp((Q⊙D(v) - v·R)·t)·goal for Lanes values of v at a
// time, by uniformization in pieces short enough to keep cancellation small.
// On a small stiff chain it squares a dense matrix instead.
type transformer struct {
	*job.Job
	chain.Question
	sign          complex128
	least         float64
	exit, richest float64
	// copies is the number of pairs of a target and an impulse.
	copies int
}

// A landing is a transition's target and impulse.
type landing struct {
	to   int32
	kind chain.ImpulseKind
}

func newTransformer(j *job.Job, q chain.Question, least float64, sign complex128) *transformer {
	t := &transformer{Job: j, Question: q, sign: sign, least: least}
	t.exit, t.richest = q.MaxExit(), chain.Largest(q.Reward)-least
	landings := map[landing]bool{}
	for e := range int32(len(q.To)) {
		if q.Pays(e) {
			landings[landing{q.To[e], q.KindOf(e)}] = true
		}
	}
	t.copies = len(landings)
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

// rounding is the relative error of the transform: a rounding for each jump by the time.
func (t *transformer) rounding(time float64) float64 { return 8 * interval.Unit * t.exit * time }

// choice offers the two ways to add the transform of the distribution function, times the sign, to values.
func (t *transformer) choice(values, points []complex128, time float64) *cost.Choice[struct{}] {
	const entriesPerRow = 10 // what a row or a copy costs beside its entries
	rate, pieces := t.pieces(points, time)
	_, steps := poisson.Range(rate*time/pieces, pieceTail)
	entries := float64(len(t.To) + entriesPerRow*(t.Len()+t.copies))
	uniformizing := (cost.TransformEntry*entries + cost.BatchStep) * steps * pieces * float64(len(points)) / kernel.Lanes
	n, products := float64(t.Len()), float64(dense.ExpProducts(2*rate*time))
	squaring := n * n * (cost.DenseOperation*n + cost.DenseRow) * products * float64(len(points))
	return &cost.Choice[struct{}]{Job: t.Job, Thorough: true, Candidates: []cost.Candidate[struct{}]{
		cost.Offer("uniformization", uniformizing, func() (struct{}, error) { return struct{}{}, t.addByUniformizing(values, points, time) }),
		cost.Offer("squaring", squaring, func() (struct{}, error) { return struct{}{}, t.addBySquaring(values, points, time) }),
	}}
}

// seconds predicts the work on some points, on one core.
func (t *transformer) seconds(points []complex128, time float64) float64 {
	return t.choice(nil, points, time).Seconds()
}

// typicalPoints stands for the first so many points of an inversion at x. Only the last affects the cost.
func typicalPoints(terms int, x float64) []complex128 {
	const halfDamping = 7
	points := make([]complex128, terms)
	points[terms-1] = complex(halfDamping/x, math.Pi*float64(terms)/x)
	return points
}

func (t *transformer) addByUniformizing(values, points []complex128, time float64) error {
	const blocks = 4 // two vectors, their sum, and the diagonal
	bytes := 8 * kernel.BlockWidth * blocks * float64(t.Len()+t.copies)
	if bytes > 8*math.MaxInt32 {
		return job.Refuse("the model is too large for the transform engine; use Settings.Simulate")
	}
	if err := t.Reserve(bytes*float64(t.Workers()), "the transform engine", "use fewer Settings.Threads"); err != nil {
		return err
	}
	batches := len(points) / kernel.Lanes
	var done atomic.Int64
	progress := func() error { return t.Step("transform", float64(done.Load())/float64(batches)) }
	return t.Each(batches, func(_, batch int) error {
		vs := points[batch*kernel.Lanes:][:kernel.Lanes]
		sum, err := t.uniformize(vs, time, progress)
		if err != nil {
			return err
		}
		for lane, v := range vs {
			uncentre := cmplx.Exp(complex(0, -imag(v)*t.richest/2*time))
			own := values[(batch*kernel.Lanes+lane)*len(t.Focus):]
			for i, s := range t.Focus {
				own[i] += t.sign * uncentre / v * kernel.Lane(kernel.RowOf(sum, int(s)), lane)
			}
		}
		done.Add(1)
		return nil
	})
}

// uniformize returns the block of the centred transform.
func (t *transformer) uniformize(vs []complex128, time float64, progress func() error) ([]float64, error) {
	const stepsPerReport = 64
	rate, pieces := t.pieces(vs, time)
	weights, matrix := poisson.New(rate*time/pieces, pieceTail), t.stepMatrix(vs, rate)
	now, next, sum := kernel.NewBlock(matrix.Rows()), kernel.NewBlock(matrix.Rows()), kernel.NewBlock(t.Len())
	for s, value := range t.Value {
		for lane := range vs {
			kernel.RowOf(sum, s)[lane] = value
		}
	}
	for range int(pieces) {
		copy(now, sum)
		floats.Scale(weights.At(0), sum)
		for step := 1; step <= weights.Last(); step++ {
			if step%stepsPerReport == 1 {
				if err := progress(); err != nil {
					return nil, err
				}
			}
			matrix.Step(next, sum, now, weights.At(step))
			now, next = next, now
		}
	}
	return sum, nil
}

// stepMatrix centres the imaginary parts of the diagonal, which halves their swing.
func (t *transformer) stepMatrix(vs []complex128, rate float64) *uniformize.Complex {
	m, copies := uniformize.NewComplex(t.Len()), map[landing]int32{}
	factors := map[chain.ImpulseKind][]float64{}
	column := func(l landing) int32 {
		if factors[l.kind] == nil {
			factors[l.kind] = make([]float64, kernel.BlockWidth)
			for lane, v := range vs {
				kernel.SetLane(factors[l.kind], lane, t.Distribution(l.kind).Transform(v))
			}
		}
		if copies[l] == 0 {
			copies[l] = m.Copy(l.to, factors[l.kind])
		}
		return copies[l]
	}
	for s := range int32(t.Len()) {
		for e := t.Start[s]; e < t.Start[s+1]; e++ {
			if t.Pays(e) {
				m.Add(column(landing{t.To[e], t.KindOf(e)}), t.Rate[e]/rate)
			} else if t.To[e] != s {
				m.Add(t.To[e], t.Rate[e]/rate)
			}
		}
		var diagonal kernel.Row
		exit, reward := t.Exit(s), t.RewardOf(s)-t.least
		for lane, v := range vs {
			kernel.SetLane(diagonal[:], lane, complex(1-(exit+real(v)*reward)/rate, -imag(v)*(reward-t.richest/2)/rate))
		}
		m.EndRow(&diagonal)
	}
	return m
}

// addBySquaring takes a dense exponential for each point.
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
	a := dense.New(t.Len(), t.Len())
	for s := range int32(t.Len()) {
		row := a.Row(int(s))
		row[s] = -complex(t.Exit(s)*time, 0) - v*complex((t.RewardOf(s)-t.least)*time, 0)
		for e := t.Start[s]; e < t.Start[s+1]; e++ {
			if _, known := weights[t.KindOf(e)]; !known {
				weights[t.KindOf(e)] = t.Distribution(t.KindOf(e)).Transform(v)
			}
			if !t.Idle(s, e) {
				row[t.To[e]] += complex(t.Rate[e]*time, 0) * weights[t.KindOf(e)]
			}
		}
	}
	return a
}
