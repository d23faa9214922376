package contour

import (
	"math"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

// A quadrature evaluates the characteristic function at the nodes of one rule,
// in batches of kernel.Lanes.
type quadrature struct {
	plan    *plan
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

func (p *plan) newQuadrature(m *blockMatrix, r *rule, time float64) *quadrature {
	q := &quadrature{plan: p, rule: r, matrix: m, batches: len(r.omegas) / kernel.Lanes}
	q.negligible = stoppingShare * p.Epsilon / r.weight
	q.poisson = poisson.New(p.rate*time, q.negligible/4)
	q.wave = newWavefront(p.Len(), m.band(), 2*8*kernel.BlockWidth)
	q.focus = make([][]int32, p.Len()/q.wave.chunk+1)
	for i, s := range p.Focus {
		q.focus[int(s)/q.wave.chunk] = append(q.focus[int(s)/q.wave.chunk], int32(i))
	}
	return q
}

// slack bounds the error of the integral.
func (q *quadrature) slack() float64 {
	r := q.rule
	stopping := r.weight * q.negligible
	// Scaling the weights moves a node by up to the tail once more.
	poissonTail := r.weight * (2*q.poisson.Tail + q.poisson.Error)
	summation := r.weight * float64(q.batches) * float64(len(q.poisson.P)) * interval.Unit
	rounding := r.rounding(float64(q.poisson.Last()), q.plan.Delta())
	return r.ruleError + r.omitted + stopping + poissonTail + summation + rounding
}

// integrate returns Σ weights[j]·Im φ(omegas[j]) for each focus state, and its error.
func (p *plan) integrate(m *blockMatrix, r *rule, time float64) ([]float64, float64, error) {
	q := p.newQuadrature(m, r, time)
	p.Logf("contour: %d states, %d nodes, up to %d steps, %d in each pass",
		p.Len(), len(r.omegas), q.poisson.Last(), q.wave.depth)
	workers := p.atOnce()
	sums, blocks := make([][]float64, workers), make([][2][]float64, workers)
	outer, inner := *p.Job, *p.Job
	outer.Threads, inner.Threads = workers, p.Workers()/workers
	err := outer.Each(q.batches, func(worker, batch int) error {
		if sums[worker] == nil {
			sums[worker] = make([]float64, len(p.Focus))
			blocks[worker] = [2][]float64{kernel.NewBlock(p.Len()), kernel.NewBlock(p.Len())}
		}
		team := inner.Team(cost.ContourEntry * float64(len(m.offsets)) * float64(q.wave.chunk) / float64(p.Len()))
		defer team.Close()
		return q.addBatch(sums[worker], batch, blocks[worker], team)
	})
	for _, sum := range sums[1:] {
		for i, x := range sum {
			sums[0][i] += x
		}
	}
	return sums[0], q.slack(), err
}

// tally adds the terms of step n to sum, for the focus states in one chunk of z.
func (q *quadrature) tally(sum, z, nodeWeights []float64, n, chunk int) {
	psi := q.poisson.At(n)
	if psi == 0 {
		return
	}
	for _, i := range q.focus[chunk] {
		dot := 0.0
		for lane, imaginary := range kernel.RowOf(z, int(q.plan.Focus[i]))[kernel.Lanes:] {
			dot += nodeWeights[lane] * imaginary
		}
		sum[i] += psi * dot
	}
}

// addBatch adds the terms of one batch of nodes to sum. Step n is kept in z[n%2].
func (q *quadrature) addBatch(sum []float64, batch int, z [2][]float64, team *job.Team) error {
	const (
		modulusPerPart = 1.5 // |z| is at most √2 times its larger part
		stepsPerLook   = 16  // at the context
	)
	p, factors := q.plan, q.rule.factors(batch)
	weights := q.rule.weights[batch*kernel.Lanes:][:kernel.Lanes]
	for s, value := range p.Value {
		for k, factor := range kernel.RowOf(factors, int(p.Class[s])) {
			kernel.RowOf(z[0], s)[k] = value * factor
		}
	}
	for chunk := range q.focus {
		q.tally(sum, z[0], weights, 0, chunk)
	}
	var finished, step, first, count, witness int
	multiply := func(part int) {
		from, to := team.Share(part, count)
		q.matrix.multiplyRows(z[step%2], z[(step-1)%2], factors, first+from, first+to)
	}
	advance := func(product, from, to int) {
		step, first, count = finished+1+product, from, to-from
		team.Do(multiply)
		q.tally(sum, z[step%2], weights, step, from/q.wave.chunk)
	}
	remaining := 1 - q.poisson.At(0)
	for finished < q.poisson.Last() {
		// No later z is larger than this one.
		small := q.negligible / (modulusPerPart * (remaining + q.poisson.Error))
		if smallBlock(z[finished%2], small, &witness) {
			break
		}
		if finished%stepsPerLook < q.wave.depth {
			// The early batches take most of the steps.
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
