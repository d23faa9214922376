package implicit

import (
	"maps"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A stage takes the steps of a Delay that have one γ. With the source and the delayed terms
// written as Σ Lₙ(τ)·fₙ, and with -A for the rest of the right-hand side, a step is
//
//	U = Σ Lₙ(τ)·yₙ     (Mass/γ + A)·yₙ = (Mass/γ)·xₙ + fₙ     xₙ₊₁ = xₙ - yₙ
//
// A row with mass is divided by Mass/γ. In the others xₙ is 0.
type stage struct {
	*laneResolvent
	*blocks
	delta   float64
	source  []float64
	delayed []delayedTerm
	// perResidual turns a row's residual into a share of (Mass/γ + Pace)·Size.
	perResidual []float64
	// In those units, sourceSize is that of the source, and reach that of the delayed terms of a vector of size 1.
	sourceSize, reach float64
}

// A delayedTerm has the moves that go back by the same number of stretches.
type delayedTerm struct {
	drop int
	triangle
}

// A piece is the polynomial of one step. Its terms beyond count are only room.
type piece struct {
	terms []term
	count int
	Errors
}

type term struct {
	y []float64
	// size is ‖y‖, and rest bounds the sum of this term and all later ones, anywhere in the step.
	size, rest PerLane
}

// blocks are the vectors that all stages share.
type blocks struct {
	start, x, sum, right, residual, worst, zero, spare []float64
	// massive is 1 in the rows with mass and 0 in the others. perSize is 1/Size.
	massive, perSize []float64
	// These rows are the kernels' arguments, which would otherwise be allocated for each call.
	weights, sizes kernel.Row
}

func newBlocks(d *Delay) (b blocks) {
	for _, block := range []*[]float64{&b.start, &b.x, &b.sum, &b.right, &b.residual, &b.worst, &b.zero, &b.spare} {
		*block = kernel.NewBlock(d.Len())
	}
	b.massive, b.perSize = make([]float64, d.Len()), make([]float64, d.Len())
	for i, s := range d.state {
		b.perSize[i] = 1 / d.Size[s]
		if d.Mass[s] > 0 {
			b.massive[i] = 1
		}
	}
	return b
}

var allOnes = kernel.Row(slices.Repeat([]float64{1}, width))

// weigh sets dst to a block with its rows times some weights, and returns the norm of that in each lane.
func (b *blocks) weigh(dst, block, weights []float64) (norm PerLane) {
	b.sizes = kernel.Row{}
	kernel.Collect(dst, b.zero, block, b.zero, b.zero, weights, &allOnes, &allOnes, &b.sizes)
	for lane := range norm {
		norm[lane] = b.sizes[lane] + b.sizes[kernel.Lanes+lane]
	}
	return norm
}

// takeSum makes the end of the last step the start of the next.
func (b *blocks) takeSum() { b.weigh(b.start, b.sum, b.massive) }

func (d *Delay) newStage(gamma float64, b *blocks) *stage {
	st := &stage{laneResolvent: d.newLaneResolvent(), blocks: b, delta: d.Delta, source: kernel.NewBlock(d.Len())}
	delayed, entry := map[int]*triangle{}, 0
	for i, s := range d.state {
		scale := 1.0
		if d.Mass[s] > 0 {
			scale = gamma / d.Mass[s]
		}
		perResidual := 1 / ((b.massive[i] + scale*d.Pace[s]) * d.Size[s])
		leaving, reach := b.massive[i], 0.0
		for e := d.moves.Start[i]; e < d.moves.Start[i+1]; e++ {
			weight := scale * d.Rate[d.origin[e]]
			row, drop := d.target(d.moves.Columns[e])
			if drop == 0 {
				setLanes(kernel.RowOf(st.matrix.Weights, entry), weight)
				entry++
				continue
			}
			if delayed[drop] == nil {
				delayed[drop] = &triangle{Sparse: kernel.Sparse{Start: []int32{0}}}
			}
			delayed[drop].add(int32(i), row, weight)
			leaving, reach = leaving+weight, reach+weight/b.perSize[row]
		}
		for lane := range kernel.Lanes {
			leak := complex(scale, 0) * kernel.Lane(kernel.RowOf(d.Leak, int(s)), lane)
			kernel.SetLane(kernel.RowOf(st.matrix.Factors, i), lane, complex(leaving, 0)+leak)
		}
		setLanes(kernel.RowOf(st.source, i), scale*d.Source[s])
		st.perResidual = append(st.perResidual, perResidual)
		st.reach = worse(st.reach, reach*perResidual)
		st.sourceSize = worse(st.sourceSize, (scale*math.Abs(d.Source[s])+safe.AboveFloor/d.Delta)*perResidual)
	}
	for _, drop := range slices.Sorted(maps.Keys(delayed)) {
		st.delayed = append(st.delayed, delayedTerm{drop, *delayed[drop]})
	}
	st.eliminate(b.right, b.residual)
	return st
}

// add appends a row with one entry to a real matrix.
func (t *triangle) add(row, column int32, weight float64) {
	t.Offsets, t.Weights = append(t.Offsets, column*width), append(t.Weights, weight)
	t.Start, t.Factors, t.places = append(t.Start, int32(len(t.Offsets))), append(t.Factors, 1), append(t.places, row*width)
}

// The control of a step's terms.
const (
	// fewestTerms is enough where the solution hardly changes within the step.
	fewestTerms = 2
	// A step whose terms stall within so many times its tolerance is accepted. What is left in
	// the fast states is then the error of earlier steps, which a shorter step would not remove.
	stalledExcess = 16
)

// expand finds the step that begins at start, and reports whether it has met its tolerance.
// The delayed terms come from the earlier pieces, which are nil before x = 0.
func (st *stage) expand(own *piece, earlier []*piece, tolerance PerLane) (converged bool) {
	copy(st.x, st.start)
	clear(st.sum)
	clear(st.worst)
	*own = piece{terms: own.terms}
	magnify := wholeStep()
	var left, dropped, largest PerLane // ‖x‖, the delayed terms left out, and the size of the solution
	left = st.weigh(st.spare, st.x, st.perSize)
	var excesses [maxTerms + 1]float64
	for n := 1; n <= maxTerms; n++ {
		st.extend(own, earlier, left)
		left = st.weigh(st.spare, st.x, st.perSize)
		dropped = st.delayedFrom(earlier, n)
		for lane := range left {
			largest[lane] = max(largest[lane], own.terms[n-1].size[lane])
			truncation := magnify.gain[n]*left[lane] + stride*dropped[lane]
			enough := max(tolerance[lane], magnify.gain[n]*roundingFloor*largest[lane])
			excesses[n] = worse(excesses[n], truncation/(enough+safe.Underflow))
		}
		if n >= fewestTerms && excesses[n] <= 1 {
			break
		}
		// The terms fall ever more slowly, so their latest pace is an optimistic guess.
		if n >= patience && !(excesses[n]*math.Pow(excesses[n]/excesses[n-patience/2], float64(maxTerms-n)/(patience/2)) <= 1) {
			break
		}
	}
	residual := st.weigh(st.spare, st.worst, st.perResidual)
	for lane, delayed := range st.delayedFrom(earlier, 0) {
		residual[lane] += deltasOfATerm * st.delta * (delayed + st.sourceSize)
	}
	own.close(residual, left, dropped)
	return excesses[own.count] <= stalledExcess
}

// The right-hand side and the diagonal are sums that may cancel, so each of their terms
// counts in full with so many δ: one for its own error, and one for the sum's.
const deltasOfATerm = 2

// extend adds a term, and its rounding. The norm of the current x is given.
func (st *stage) extend(own *piece, earlier []*piece, left PerLane) {
	n := own.count
	if n == len(own.terms) {
		own.terms = append(own.terms, term{y: make([]float64, len(st.x))})
	}
	t := &own.terms[n]
	own.count++

	copy(st.right, st.x)
	if n == 0 {
		for i, source := range st.source {
			st.right[i] += source
		}
	}
	for k, from := range earlier {
		if from != nil && n < from.count {
			st.delayed[k].Substitute(st.right, from.terms[n].y, st.delayed[k].places)
		}
	}
	st.solve(t.y, st.right)
	// The kernel keeps each row's largest residual. That bounds their sum if they are weighted
	// by numbers whose inverses add up to 1.
	height, gain := wholeStep().height[n], wholeStep().gain[n+1]
	weight := height * float64((n+1)*(n+2))
	st.matrix.Residual(st.residual, st.worst, st.right, t.y, t.y, weight*residualRounding(st.delta), weight)

	weight = atStride()[n]
	for k := range st.weights {
		st.weights[k] = weight
	}
	kernel.Collect(st.x, st.sum, st.x, st.sum, t.y, st.massive, &st.weights, &allOnes, &st.sizes)
	t.size = st.weigh(st.spare, t.y, st.perSize)

	for lane, size := range t.size {
		own.Lasting[lane] += height * deltasOfATerm * st.delta * (left[lane] + size)
		own.Passing[lane] += gain * interval.Unit * (left[lane] + size) // for xₙ - yₙ
	}
}

// delayedFrom bounds the sum of the delayed terms from n on, anywhere in the step.
func (st *stage) delayedFrom(earlier []*piece, n int) (rest PerLane) {
	for _, from := range earlier {
		if from != nil && n < from.count {
			for lane, own := range &from.terms[n].rest {
				rest[lane] = worse(rest[lane], st.reach*own)
			}
		}
	}
	return rest
}

// close completes the errors of a piece, given the residual of its solves, ‖x‖ after its last term, and the delayed terms left out.
func (p *piece) close(residual, left, dropped PerLane) {
	magnify := wholeStep()
	var rest PerLane
	for n := p.count - 1; n >= 0; n-- {
		for lane, size := range p.terms[n].size {
			rest[lane] += magnify.height[n] * size
		}
		p.terms[n].rest = rest
	}
	for lane := range rest {
		p.Lasting[lane] = safe.Margin * (p.Lasting[lane] + residual[lane] + dropped[lane])
		truncation := magnify.gain[p.count] * left[lane]
		summing := float64(p.count+weightUlps) * interval.Unit * rest[lane]
		p.Passing[lane] = safe.Margin*(p.Passing[lane]+truncation+summing) + stride*p.Lasting[lane]
	}
}

// readingError bounds the rounding in evaluating a piece. The place has two roundings, and the slope of Lₙ is at most n times its height.
func (p *piece) readingError() (err PerLane) {
	for lane, size := range p.terms[0].rest {
		err[lane] = float64(p.count*(1+2*stride)+weightUlps) * interval.Unit * size
	}
	return err
}
