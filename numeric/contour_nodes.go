package numeric

import (
	"math"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

// A quadrature evaluates the characteristic function at the nodes of one rule,
// in batches of kernel.Lanes.
type quadrature struct {
	plan    *contourPlan
	rule    *rule
	matrix  *blockMatrix
	wave    wavefront
	poisson *poisson.Weights
	// negligible is the error allowed at each node.
	negligible float64
	// focus lists the places in the plan's Focus by the chunk that holds their state.
	focus   [][]int32
	batches int
	done    atomic.Int64
}

// integrate returns Σ weights[j]·Im φ(omegas[j]) for each focus state, and its error.
func (p *contourPlan) integrate(m *blockMatrix, r *rule, time float64) ([]float64, float64, error) {
	q := &quadrature{plan: p, rule: r, matrix: m, negligible: p.epsilon / (8 * r.weight), batches: len(r.omegas) / kernel.Lanes}
	q.poisson = poisson.New(p.rate*time, q.negligible/4)
	q.wave = newWavefront(p.Len(), m.band(), 2*8*blockWidth)
	q.focus = make([][]int32, p.Len()/q.wave.chunk+1)
	for i, s := range p.Focus {
		q.focus[int(s)/q.wave.chunk] = append(q.focus[int(s)/q.wave.chunk], int32(i))
	}
	p.Logf("contour: %d states, %d nodes, up to %d steps, %d in each pass", p.Len(), len(r.omegas), q.poisson.Last(), q.wave.depth)
	workers := p.atOnce()
	sums, blocks := make([][]float64, workers), make([][2][]float64, workers)
	outer, inner := *p.Job, *p.Job
	outer.Threads, inner.Threads = workers, p.Workers()/workers
	err := outer.Each(q.batches, func(worker, batch int) error {
		if sums[worker] == nil {
			sums[worker], blocks[worker] = make([]float64, len(p.Focus)), [2][]float64{newBlock(p.Len()), newBlock(p.Len())}
		}
		team := inner.Team(float64(len(m.offsets)) * float64(q.wave.chunk) / float64(p.Len()))
		defer team.Close()
		return q.addBatch(sums[worker], batch, blocks[worker], team)
	})
	for _, sum := range sums[1:] {
		for i, x := range sum {
			sums[0][i] += x
		}
	}
	terms := float64(q.batches) * float64(len(q.poisson.P))
	slack := r.err + r.weight*(q.negligible+2*q.poisson.Tail+q.poisson.Error+terms*interval.Unit) + r.rounding(float64(q.poisson.Last()), p.Delta())
	return sums[0], slack, err
}

// factors returns 1/(1 - iωc) for each class of rate and each node of a batch.
func (r *rule) factors(batch int) []float64 {
	factors := newBlock(len(r.c))
	for class, c := range r.c {
		for lane, omega := range r.omegas[batch*kernel.Lanes:][:kernel.Lanes] {
			x := omega * c
			setLane(factors, class, lane, complex(1/(1+x*x), x/(1+x*x)))
		}
	}
	return factors
}

// addBatch adds the terms of one batch of nodes to sum. Step n is kept in z[n%2].
func (q *quadrature) addBatch(sum []float64, batch int, z [2][]float64, team *job.Team) error {
	p, factors, weights := q.plan, q.rule.factors(batch), q.rule.weights[batch*kernel.Lanes:][:kernel.Lanes]
	tally := func(n, chunk int) {
		if weight := q.poisson.At(n); weight > 0 {
			for _, i := range q.focus[chunk] {
				dot := 0.0
				for lane, im := range blockRow(z[n%2], int(p.Focus[i]))[kernel.Lanes:] {
					dot += weights[lane] * im
				}
				sum[i] += weight * dot
			}
		}
	}
	for s, value := range p.Value {
		for k, factor := range blockRow(factors, int(p.class[s])) {
			blockRow(z[0], s)[k] = value * factor
		}
	}
	for chunk := range q.focus {
		tally(0, chunk)
	}
	var finished, step, first, count, witness int
	multiply := func(part int) {
		from, to := team.Share(part, count)
		q.matrix.multiplyRows(z[step%2], z[(step-1)%2], factors, first+from, first+to)
	}
	advance := func(product, from, to int) {
		step, first, count = finished+1+product, from, to-from
		team.Do(multiply)
		tally(step, from/q.wave.chunk)
	}
	remaining := 1 - q.poisson.At(0)
	// No later z is larger than this one.
	for finished < q.poisson.Last() && !smallBlock(z[finished%2], q.negligible/(1.5*(remaining+q.poisson.Error)), &witness) {
		if finished%16 < q.wave.depth {
			if err := p.Step("contour", math.Sqrt(float64(q.done.Load())/float64(q.batches))); err != nil {
				return err
			}
		}
		products := min(q.wave.depth, q.poisson.Last()-finished)
		q.wave.pass(products, advance)
		for range products {
			finished++
			remaining -= q.poisson.At(finished)
		}
	}
	q.done.Add(1)
	return nil
}
