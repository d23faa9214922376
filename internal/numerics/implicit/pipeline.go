package implicit

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A pipeline is the series of a Generator with several levels. Term n of a level
// needs only term n-1 of that level and term n of lower ones. So at stage m, lane k
// of a block works on its own term at level m-k, and one sweep over the levels
// finds as many terms as a block has lanes.
type pipeline struct {
	levelled
	forward, backward triangle
	// A ring holds the solutions of the latest stages, stage m in block m mod depth.
	// There is a matrix for each such phase: of the moves that drop, and of all.
	depth         int
	dropping, all []kernel.Sparse
	droppingRows  []int32
	// keep is 0 for the instant rows, and otherwise 1.
	keep []float64
	// watchers lists the indices of the watched places by level.
	watchers [][]int

	terms, corrections *pass
	// These blocks have a float to spare, so that storing at an offset of 1 moves each lane to the next.
	right, total, nextRight, nextTotal []float64
	corrected                          []float64
}

// A pass is the state of one solve as it goes through the levels.
type pass struct{ ring, residual, worst []float64 }

func newPipeline(l levelled) *pipeline {
	g, n := l.generator, l.generator.Len()
	p := &pipeline{levelled: l, depth: 1, keep: make([]float64, n), watchers: make([][]int, g.Levels)}
	p.forward, p.backward = g.triangles(false)
	p.forward.Factors = slices.Repeat([]float64{1}, n)
	for _, column := range g.moves.Columns {
		p.depth = max(p.depth, 1+(n-1-int(column))/n)
	}
	for i := range int32(n) {
		if !g.instant(i) {
			p.keep[i] = 1
		}
		if g.falling[i] < g.moves.Start[i+1] {
			p.droppingRows = append(p.droppingRows, i*width)
		}
	}
	for phase := range p.depth {
		p.placeMoves(phase)
	}
	for k, place := range l.watch {
		p.watchers[place/n] = append(p.watchers[place/n], k)
	}
	for _, block := range []*[]float64{&p.right, &p.total, &p.nextRight, &p.nextTotal} {
		*block = make([]float64, n*width+1)
	}
	p.terms = p.newPass()
	return p
}

func (p *pipeline) newPass() *pass {
	size := len(p.keep) * width
	return &pass{make([]float64, p.depth*size), make([]float64, size), make([]float64, size)}
}

// placeMoves adds the matrices for one phase of the ring.
func (p *pipeline) placeMoves(phase int) {
	g, n := p.generator, p.generator.Len()
	all := kernel.Sparse{Start: g.moves.Start}
	for _, column := range g.moves.Columns {
		row := (int(column) + (phase+p.depth)*n) % (p.depth * n)
		all.Offsets = append(all.Offsets, int32(row*width))
	}
	dropping := kernel.Sparse{Start: []int32{0}, Factors: p.forward.Factors}
	for _, place := range p.droppingRows {
		i := place / width
		dropping.Offsets = append(dropping.Offsets, all.Offsets[g.falling[i]:g.moves.Start[i+1]]...)
		dropping.Start = append(dropping.Start, int32(len(dropping.Offsets)))
	}
	p.all, p.dropping = append(p.all, all), append(p.dropping, dropping)
}

func (p *pipeline) factor(gamma float64) {
	p.levelled.factor(gamma)
	p.forward.Weights = p.lu.Below
	p.backward.Weights, p.backward.Factors = p.backward.Weights[:0], p.backward.Factors[:0]
	for _, place := range p.backward.places {
		i := place / width
		p.backward.Weights = append(p.backward.Weights, p.lu.Above[p.upper.Start[i]:p.upper.Start[i+1]]...)
		p.backward.Factors = append(p.backward.Factors, p.lu.Inverse[i])
	}
	var dropping []float64
	for _, place := range p.droppingRows {
		i := place / width
		dropping = append(dropping, p.weight[p.falling[i]:p.moves.Start[i+1]]...)
	}
	for phase := range p.depth {
		p.dropping[phase].Weights = dropping
		p.all[phase].Weights, p.all[phase].Factors = p.weight, p.leak
	}
}

func (p *pipeline) extend(st *step, careful bool) {
	passes := []*pass{p.terms}
	if careful && p.corrections == nil {
		p.corrections, p.corrected = p.newPass(), make([]float64, len(p.terms.worst))
	}
	if careful {
		passes = append(passes, p.corrections)
	}
	for _, pass := range passes {
		clear(pass.ring)
		clear(pass.worst)
	}
	clear(p.right)
	clear(p.total)
	first := st.terms()
	var watched [width][]float64
	for lane := range watched {
		watched[lane] = make([]float64, len(p.watch))
	}

	weights, sizes := (*kernel.Row)(atStride()[first:]), new(kernel.Row)
	active := new(kernel.Row)
	for stage := range p.Levels + width - 1 {
		p.feed(stage)
		y := p.solveStage(stage, careful)
		for lane := range width {
			active[lane] = 0
			if level := stage - lane; 0 <= level && level < p.Levels {
				active[lane] = 1
				for _, k := range p.watchers[level] {
					watched[lane][k] = y[(p.watch[k]-level*len(p.keep))*width+lane]
				}
			}
		}
		kernel.Collect(p.nextRight[1:], p.nextTotal[1:], p.right, p.total, y, p.keep, weights, active, sizes)
		p.right, p.nextRight = p.nextRight, p.right
		p.total, p.nextTotal = p.nextTotal, p.total
		p.drain(stage - (width - 1))
	}

	// The kernels' maxima pass over a NaN, but it would have reached the last x.
	sizes[width-1] = norm(p.x)
	for lane := range width {
		st.addTerm(watched[lane], sizes[lane])
	}
	for at, worst := range p.terms.worst {
		if careful {
			worst += p.corrections.worst[at]
		}
		st.noteResidual(at/width, first+at%width, worst)
	}
}

// feed puts a level of the vectors into the first lane.
func (p *pipeline) feed(level int) {
	n := len(p.keep)
	if level >= p.Levels {
		for i := range n {
			p.right[i*width], p.total[i*width] = 0, 0
		}
		return
	}
	sum := p.sum[level*n:][:n]
	for i, x := range p.x[level*n:][:n] {
		p.right[i*width], p.total[i*width] = x, sum[i]
	}
}

// drain takes a level of the vectors from where the last lane was moved to.
func (p *pipeline) drain(level int) {
	if level < 0 {
		return
	}
	n := len(p.keep)
	x, sum := p.x[level*n:][:n], p.sum[level*n:][:n]
	for i := range x {
		x[i], sum[i] = p.right[(i+1)*width], p.total[(i+1)*width]
	}
}

// solveStage returns the terms of one stage.
func (p *pipeline) solveStage(stage int, careful bool) []float64 {
	phase := stage % p.depth
	if !careful {
		return p.solveBlock(p.terms, phase, p.right, 1)
	}
	y := p.solveBlock(p.terms, phase, p.right, 0)
	for i, c := range p.solveBlock(p.corrections, phase, p.terms.residual, 1) {
		p.corrected[i] = y[i] + c
	}
	return p.corrected
}

// solveBlock solves for a right-hand side and measures the residual, which counts as an error if counted is 1.
func (p *pipeline) solveBlock(pass *pass, phase int, right []float64, counted float64) []float64 {
	size := len(pass.worst)
	y := pass.ring[phase*size:][:size]
	copy(y, right)
	p.dropping[phase].Substitute(y, pass.ring, p.droppingRows)
	p.forward.solve(y)
	p.backward.solve(y)
	p.all[phase].Residual(pass.residual, pass.worst, right, y, pass.ring, residualRounding(p.Delta), counted)
	return y
}
