// Package sericola holds the two engines that rest on the recursion of Sericola (2000): bernstein,
// derived in docs/bounds.md, and rays, derived in docs/stiff.md.
package sericola

import (
	"math"
	"slices"
	"sort"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A recursion computes the coefficients c[h,n,k] of Sericola (2000) on the rows
// of an unfolding. Given n jumps, the probability for a budget ξ of the way
// through span h is Σₖ Binomial(k; n, ξ)·c[h,n,k].
//
// Spans and classes are counted in the direction that the expansion chose. A row is
// high in the spans up to its class, and low in the later ones.
type recursion struct {
	*expansion
	rows []row
	// The entries of the step matrix: sources are rows, and offsets their places in a slab.
	sources, offsets []int32
	weights          []float64
	// now and next hold one slab of coefficients for each span.
	now, next [][]float64
	// g is the chance of the goal after n jumps, whatever the rates earn.
	g, nextG []float64
	// distance and speed give each class's distance from the first reward rate, and its uniformization rate.
	distance, speed []float64
	// scans holds a and 1-a for each class and span. slowest is the least 1-a.
	scans   [][]*kernel.Scan
	slowest float64

	tallies []tally
	// For the current step n: k/n, 1 - k/n, and the weight on each clock.
	up, down, poisson []float64
	n                 int
}

type row struct {
	entries, tallies [2]int32
	offset           int32
	class, cut       int32
}

// A tally is the Poisson mixture of one row's polynomials so far. They are
// raised to a common degree, so that any budget can be evaluated at the end.
type tally struct {
	polynomial
	// The coefficients follow a 0. Those past the degree mean nothing.
	coefficients []float64
}

func newRecursion(x *expansion) *recursion {
	r := &recursion{expansion: x, rows: make([]row, x.unfolding.First[len(x.cut)]), slowest: 1}
	if len(r.rows) == 0 {
		return r
	}
	size := r.placeRows()
	r.mix()
	r.fillMatrix()
	for range x.Spans() {
		r.now = append(r.now, huge.Make[float64](size))
		r.next = append(r.next, huge.Make[float64](size))
	}
	r.g, r.nextG = make([]float64, len(r.rows)), x.unfolding.Start()[:len(r.rows)]
	widest := kernel.Padded(x.cut[0] + 1)
	r.up, r.down = make([]float64, widest), make([]float64, widest)
	r.poisson = make([]float64, len(x.clocks))
	return r
}

// placeRows gives each row its place in a slab and its tallies, and returns the size of a slab.
func (r *recursion) placeRows() int {
	u, size := r.unfolding, kernel.Lanes
	for l, cut := range r.cut {
		for i := u.First[l]; i < u.First[l+1]; i++ {
			class := r.Class[u.State[i]]
			if r.mirrored {
				class = int32(r.Spans()) - class
			}
			r.rows[i] = row{offset: int32(size), class: class, cut: int32(cut)}
			size += kernel.Padded(cut + 1)
		}
		for _, watched := range r.watched.Row[r.watched.First[l]:r.watched.First[l+1]] {
			first := len(r.tallies)
			for _, need := range r.needs[l] {
				r.tallies = append(r.tallies, tally{need, make([]float64, 1+kernel.Padded(cut+1))})
			}
			r.rows[watched].tallies = [2]int32{int32(first), int32(len(r.tallies))}
		}
	}
	return size
}

// fillMatrix uniformizes each row at the speed of its class.
func (r *recursion) fillMatrix() {
	u, exits := r.unfolding, r.unfolding.Exits()
	add := func(source int32, weight float64) {
		r.sources = append(r.sources, source)
		r.offsets = append(r.offsets, r.rows[source].offset-1)
		r.weights = append(r.weights, weight)
	}
	for i := range int32(len(r.rows)) {
		first, speed := len(r.sources), r.speed[r.rows[i].class]
		add(i, 1-exits[u.State[i]]/speed)
		for e := u.Rows.Start[i]; e < u.Rows.Start[i+1]; e++ {
			add(u.Rows.To[e], u.Rows.Rate[e]/speed)
		}
		r.rows[i].entries = [2]int32{int32(first), int32(len(r.sources))}
	}
}

// mix sets the speeds and the scans. A class stands at its distance over its speed.
func (r *recursion) mix() {
	rates := slices.Clone(r.Earned(1))
	if r.mirrored {
		slices.Reverse(rates)
	}
	between := func(a, b int) float64 { return math.Abs(exact.Gap(rates[a], rates[b], exact.Wide{})) }
	for class := range rates {
		r.distance = append(r.distance, between(class, 0))
		r.speed = append(r.speed, r.alpha+r.beta*r.distance[class])
	}
	r.scans = make([][]*kernel.Scan, len(rates))
	for class := range rates {
		for h := range r.Spans() {
			near, far := h+1, h
			if class <= h {
				near, far = far, near
			}
			a := between(class, near) / between(class, far) * (r.speed[far] / r.speed[near])
			b := between(near, far) / between(class, far) * (r.speed[class] / r.speed[near])
			r.scans[class] = append(r.scans[class], kernel.NewScan(a, b))
			r.slowest = min(r.slowest, b)
		}
	}
}

func (r *recursion) run(task string) error {
	if len(r.rows) == 0 {
		return nil
	}
	seconds, _ := r.cost()
	team := r.job.Team(seconds / float64(r.steps+1))
	defer team.Close()
	shares := r.share(team.Parts())
	part := func(part int) { r.advance(shares[part], shares[part+1]) }
	for r.n = 0; r.n <= r.steps; r.n++ {
		if err := r.job.Step(task, r.work(r.n)/r.work(r.steps+1)); err != nil {
			return err
		}
		for k := 0; k < len(r.up) && k <= r.n && r.n > 0; k++ {
			r.up[k], r.down[k] = float64(k)/float64(r.n), float64(r.n-k)/float64(r.n)
		}
		for clock, weights := range r.clocks {
			r.poisson[clock] = weights.At(r.n)
		}
		team.Do(part)
		r.now, r.next = r.next, r.now
		r.g, r.nextG = r.nextG, r.g
	}
	return nil
}

// work counts the coefficients of a row on level 0 in the first n steps.
func (r *recursion) work(n int) float64 {
	width := float64(r.cut[0] + 1)
	early := min(float64(n), width)
	return float64(r.Spans())*early*early/2 + (float64(n)-early)*width
}

// share divides the rows into runs of equal work.
func (r *recursion) share(parts int) []int {
	// A row costs as much as so many more coefficients and entries.
	const extraWidth, extraEntries = 32, 4
	work := make([]int, len(r.rows)+1)
	for i, row := range r.rows {
		work[i+1] = work[i] + int(row.cut+extraWidth)*int(row.entries[1]-row.entries[0]+extraEntries)
	}
	shares := make([]int, parts+1)
	for part := range shares {
		shares[part], _ = slices.BinarySearch(work, work[len(r.rows)]*part/parts)
	}
	return shares
}

// advance computes the coefficients of some rows for the current step. It takes
// one span at a time, so that rows find their neighbours still in the cache.
func (r *recursion) advance(from, to int) {
	rows, spans := r.rows[from:to], len(r.now)
	// Cuts fall with the level. The rows past their cut need only the first span.
	complete := sort.Search(len(rows), func(i int) bool { return int(rows[i].cut) < r.n })
	for i := range rows {
		if r.n > 0 && (i < complete || !r.rising) {
			r.stepG(from + i)
		}
	}
	for h := range spans {
		for i := range rows[:complete] {
			if int(rows[i].class) > h {
				r.high(from+i, h)
			}
		}
	}
	for h := spans - 1; h >= 0; h-- {
		for i := range rows[:complete] {
			if int(rows[i].class) <= h {
				r.low(from+i, h)
			}
		}
	}
	for i := range rows {
		row := &rows[i]
		if i >= complete && row.class > 0 {
			r.high(from+i, 0)
		} else if i >= complete {
			r.product(row, 0, 1) // a is 0, and the boundary lies beyond the cut
		}
		for t := row.tallies[0]; t < row.tallies[1]; t++ {
			r.collect(&r.tallies[t], row)
		}
	}
}

// stepG advances g, for which every row has the speed of the last class.
func (r *recursion) stepG(i int) {
	row, g := &r.rows[i], kernel.Floor
	for e := row.entries[0]; e < row.entries[1]; e++ {
		g += r.weights[e] * r.g[r.sources[e]]
	}
	if r.beta > 0 {
		last := r.Spans()
		idle := r.beta * (r.distance[last] - r.distance[row.class])
		g = (r.speed[row.class]*g + idle*r.g[i]) / r.speed[last]
	}
	r.nextG[i] = g
}

// product sets c[h,n,k] to P·c[h,n-1,k-1+shift], and returns the row up to its cut.
func (r *recursion) product(row *row, h, shift int) []float64 {
	count, from, to := min(r.n, int(row.cut))+1, row.entries[0], row.entries[1]
	c := r.next[h][row.offset:][:kernel.Padded(count)]
	kernel.Combine(c, r.now[h][shift:], r.offsets[from:to], r.weights[from:to])
	return c[:count]
}

// high computes a span below the rate of row i.
func (r *recursion) high(i, h int) {
	row := &r.rows[i]
	c := r.product(row, h, 0)
	switch {
	case h > 0:
		c[0] = r.next[h-1][int(row.offset)+r.n]
	case r.rising:
		c[0] = 0
	default:
		c[0] = r.nextG[i]
	}
	if int(row.class) > h+1 {
		r.scans[row.class][h].Rise(c)
	}
}

// low computes a span above the rate of row i.
func (r *recursion) low(i, h int) {
	row := &r.rows[i]
	c := r.product(row, h, 1)
	switch {
	case h+1 < len(r.next):
		c[r.n] = r.next[h+1][row.offset]
	case r.rising:
		c[r.n] = r.nextG[i]
	default:
		c[r.n] = 0
	}
	if int(row.class) < h {
		r.scans[row.class][h].Fall(c)
	}
}

// collect raises the degree of a tally by one and adds the current polynomial.
func (r *recursion) collect(t *tally, row *row) {
	weight := r.poisson[t.clock]
	if weight == 0 {
		return
	}
	h := r.spanIndex(t.span)
	width := kernel.Padded(min(r.n, int(row.cut)) + 1)
	kernel.Elevate(t.coefficients, r.next[h][row.offset:][:width], r.up, r.down, weight)
}

// evaluate sums the finished coefficients of one row with their binomial weights.
func (r *recursion) evaluate(row int32, of polynomial, binomial *poisson.Weights) (sum float64) {
	own := r.tallies[r.rows[row].tallies[0]:r.rows[row].tallies[1]]
	coefficients := own[slices.IndexFunc(own, func(t tally) bool { return t.polynomial == of })].coefficients[1:]
	for k, weight := range binomial.P {
		sum += weight * coefficients[binomial.First+k]
	}
	return sum
}

// rounding is the allowance of docs/bounds.md for the coefficients.
func (r *recursion) rounding() uniformize.Rounding {
	if len(r.cut) == 0 {
		return uniformize.Rounding{}
	}
	const (
		// A link is a·x + (1-a)·y. Each weight is a quotient of two exact gaps, so 5 roundings,
		// and then come a product and a sum. Raising the degree has the same form.
		linkRoundings = 8
		// A speed α + β·distance has 4 roundings. A weight gains a quotient of two, and a
		// row of P a division by one. Both counts leave room for the products of the scans.
		linkWithSpeeds, rowWithSpeeds = 32, 8
	)
	link, raising, delta := linkRoundings*interval.Unit, linkRoundings*interval.Unit, r.unfolding.Base.Delta()
	if r.beta > 0 {
		link, delta = linkWithSpeeds*interval.Unit, delta+rowWithSpeeds*interval.Unit
	}
	steps, levels := float64(r.steps+1), float64(len(r.cut))
	links := float64(r.Spans()) * float64(r.cut[0]+1) // that a value can pass through in one step
	if r.Spans() == 1 {
		links = 0
	}
	summing := levels * interval.Unit
	a := uniformize.StepRounding(r.steps+1, delta)
	a.Relative += steps*(link*links+raising) + summing
	a.Absolute += steps*(link*min(links, 1/r.slowest)+raising) + summing
	a.Floor *= levels * levels
	return a
}
