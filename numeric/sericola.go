package numeric

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/exact"
	"github.com/csrlcheck/csrlcheck/internal/kernel"
)

// A recursion computes the coefficients c[h,n,k] of Sericola (2000) on the rows
// of an unfolding. Given n jumps, the probability for a budget ξ of the way
// through span h is Σₖ Binomial(k; n, ξ)·c[h,n,k].
//
// Spans and classes are counted in the direction that the plan chose. A row is
// high in the spans up to its class, and low in the later ones.
type recursion struct {
	*bernsteinPlan
	rows []row
	// The entries of the step matrix: sources are rows, and offsets their places in a slab.
	sources, offsets []int32
	weights          []float64
	// now and next hold one slab of coefficients for each span.
	now, next [][]float64
	// g is the chance of the goal after n jumps, whatever the rates earn.
	g, nextG []float64
	// rising says that the probability is 0 before the first span and g after the last.
	rising bool
	// mixes holds a and 1-a for each class and span. slowest is the least 1-a.
	mixes   [][][2]float64
	slowest float64

	tallies []tally
	// up and down are k/n and 1 - k/n for the current step.
	up, down []float64
	n        int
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
	coefficients []float64
}

func newRecursion(p *bernsteinPlan) *recursion {
	m, spans := p.masses, p.spans()
	r := &recursion{bernsteinPlan: p, rows: make([]row, m.First[len(p.cut)]), rising: p.above == p.mirrored, slowest: 1}
	exits, size := m.Exits(), int32(kernel.Lanes)
	for l, cut := range p.cut {
		for i := m.First[l]; i < m.First[l+1]; i++ {
			r.rows[i] = row{offset: size, class: p.class[m.State[i]], cut: int32(cut)}
			if size += int32(kernel.Padded(cut + 1)); p.mirrored {
				r.rows[i].class = int32(spans) - r.rows[i].class
			}
		}
		for w := m.Watched.First[l]; w < m.Watched.First[l+1]; w++ {
			first := len(r.tallies)
			for _, need := range p.needs[l] {
				r.tallies = append(r.tallies, tally{need, make([]float64, cut+1)})
			}
			r.rows[m.Watched.Row[w]].tallies = [2]int32{int32(first), int32(len(r.tallies))}
		}
	}
	add := func(source int32, weight float64) {
		r.sources, r.offsets, r.weights = append(r.sources, source), append(r.offsets, r.rows[source].offset-1), append(r.weights, weight)
	}
	for i := range int32(len(r.rows)) {
		first := len(r.sources)
		add(i, 1-exits[m.State[i]]/m.Rate)
		for e := m.Rows.Start[i]; e < m.Rows.Start[i+1]; e++ {
			add(m.Rows.To[e], m.Rows.Rate[e]/m.Rate)
		}
		r.rows[i].entries = [2]int32{int32(first), int32(len(r.sources))}
	}
	if len(r.rows) == 0 {
		return r
	}
	for range spans {
		r.now, r.next = append(r.now, make([]float64, size)), append(r.next, make([]float64, size))
	}
	r.g, r.nextG = make([]float64, len(r.rows)), m.Start()[:len(r.rows)]
	r.up, r.down = make([]float64, p.cut[0]+1), make([]float64, p.cut[0]+1)
	r.mix()
	return r
}

func (r *recursion) mix() {
	rates := slices.Clone(r.earned(1))
	if r.mirrored {
		slices.Reverse(rates)
	}
	distance := func(a, b int) float64 { return math.Abs(exact.Gap(rates[a], rates[b], exact.Wide{})) }
	r.mixes = make([][][2]float64, len(rates))
	for class := range rates {
		for h := range r.spans() {
			near, far := h+1, h
			if class <= h {
				near, far = far, near
			}
			a, b := distance(class, near)/distance(class, far), distance(near, far)/distance(class, far)
			r.mixes[class], r.slowest = append(r.mixes[class], [2]float64{a, b}), min(r.slowest, b)
		}
	}
}

func (r *recursion) run() error {
	if len(r.rows) == 0 {
		return nil
	}
	team := r.Team(r.seconds * 1e9 / float64(r.steps+1))
	defer team.Close()
	shares := r.share(team.Parts())
	part := func(part int) {
		for i := shares[part]; i < shares[part+1]; i++ {
			r.advance(i)
		}
	}
	for r.n = 0; r.n <= r.steps; r.n++ {
		done := float64(r.n) / float64(r.steps+1)
		if r.cut[0] == r.steps {
			done *= done
		}
		if err := r.Step("bernstein", done); err != nil {
			return err
		}
		for k := 0; k < len(r.up) && k <= r.n && r.n > 0; k++ {
			r.up[k], r.down[k] = float64(k)/float64(r.n), float64(r.n-k)/float64(r.n)
		}
		team.Do(part)
		r.now, r.next, r.g, r.nextG = r.next, r.now, r.nextG, r.g
	}
	return nil
}

// share divides the rows into runs of equal work.
func (r *recursion) share(parts int) []int {
	work := make([]int, len(r.rows)+1)
	for i, row := range r.rows {
		work[i+1] = work[i] + int(row.cut+32)*int(row.entries[1]-row.entries[0]+4)
	}
	shares := make([]int, parts+1)
	for part := range shares {
		shares[part], _ = slices.BinarySearch(work, work[len(r.rows)]*part/parts)
	}
	return shares
}

// advance computes the coefficients of one row for the current step.
func (r *recursion) advance(i int) {
	row, n := &r.rows[i], r.n
	from, to := row.entries[0], row.entries[1]
	offsets, weights := r.offsets[from:to], r.weights[from:to]
	last, class, spans := min(n, int(row.cut)), int(row.class), len(r.now)
	complete := last == n
	if n > 0 && (complete || !r.rising) {
		g := kernel.Floor
		for e, source := range r.sources[from:to] {
			g += weights[e] * r.g[source]
		}
		r.nextG[i] = g
	}
	before, after := 0.0, r.nextG[i]
	if !r.rising {
		before, after = after, before
	}
	if !complete {
		spans = 1
	}
	width := kernel.Padded(last + 1)
	for h := range min(class, spans) {
		c := r.next[h][row.offset:][:width]
		kernel.Combine(c, r.now[h], offsets, weights)
		c[0] = before
		if mix := r.mixes[class][h]; mix[0] != 0 {
			rise(c[:last+1], mix[0], mix[1])
		}
		before = c[last]
	}
	for h := spans - 1; h >= class; h-- {
		c := r.next[h][row.offset:][:width]
		kernel.Combine(c, r.now[h][1:], offsets, weights)
		if !complete {
			break
		}
		c[last] = after
		if mix := r.mixes[class][h]; mix[0] != 0 {
			fall(c[:last+1], mix[0], mix[1])
		}
		after = c[0]
	}
	for t := row.tallies[0]; t < row.tallies[1]; t++ {
		r.collect(&r.tallies[t], int(row.offset), last)
	}
}

// rise sets c[k] = a·c[k-1] + b·c[k], going up. Taking two at a time halves the
// chain of dependent operations.
func rise(c []float64, a, b float64) {
	x, aa, k := c[0], a*a, 1
	for ; k+1 < len(c); k += 2 {
		first, second := b*c[k], b*c[k+1]
		c[k] = a*x + first
		x = aa*x + (a*first + second)
		c[k+1] = x
	}
	if k < len(c) {
		c[k] = a*x + b*c[k]
	}
}

// fall sets c[k] = a·c[k+1] + b·c[k], going down.
func fall(c []float64, a, b float64) {
	k := len(c) - 2
	x, aa := c[k+1], a*a
	for ; k > 0; k -= 2 {
		first, second := b*c[k], b*c[k-1]
		c[k] = a*x + first
		x = aa*x + (a*first + second)
		c[k-1] = x
	}
	if k == 0 {
		c[0] = a*x + b*c[0]
	}
}

// collect raises the degree of a tally by one and adds the current polynomial.
func (r *recursion) collect(t *tally, offset, last int) {
	weight := r.masses.Weights[t.time].At(r.n)
	if weight == 0 {
		return
	}
	h := t.span - 1
	if r.mirrored {
		h = r.spans() - t.span
	}
	b := t.coefficients[:last+1]
	c, up, down := r.next[h][offset:][:len(b)], r.up[:len(b)], r.down[:len(b)]
	previous := 0.0
	for k, own := range b {
		b[k], previous = up[k]*previous+down[k]*own+weight*c[k], own
	}
}

// tally returns the finished coefficients of one row.
func (r *recursion) tally(row int32, of polynomial) []float64 {
	own := r.tallies[r.rows[row].tallies[0]:r.rows[row].tallies[1]]
	return own[slices.IndexFunc(own, func(t tally) bool { return t.polynomial == of })].coefficients
}
