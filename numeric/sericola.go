package numeric

import (
	"math"
	"slices"
	"sort"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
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
	// scans holds a and 1-a for each class and span. slowest is the least 1-a.
	scans   [][]*kernel.Scan
	slowest float64

	tallies []tally
	// For the current step n: k/n, 1 - k/n, and the weight of each time.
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
				r.tallies = append(r.tallies, tally{need, make([]float64, 1+kernel.Padded(cut+1))})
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
		r.now, r.next = append(r.now, huge.Make[float64](int(size))), append(r.next, huge.Make[float64](int(size)))
	}
	r.g, r.nextG = make([]float64, len(r.rows)), m.Start()[:len(r.rows)]
	r.up, r.down = make([]float64, kernel.Padded(p.cut[0]+1)), make([]float64, kernel.Padded(p.cut[0]+1))
	r.poisson = make([]float64, len(m.Weights))
	r.mix()
	return r
}

func (r *recursion) mix() {
	rates := slices.Clone(r.earned(1))
	if r.mirrored {
		slices.Reverse(rates)
	}
	distance := func(a, b int) float64 { return math.Abs(exact.Gap(rates[a], rates[b], exact.Wide{})) }
	r.scans = make([][]*kernel.Scan, len(rates))
	for class := range rates {
		for h := range r.spans() {
			near, far := h+1, h
			if class <= h {
				near, far = far, near
			}
			a, b := distance(class, near)/distance(class, far), distance(near, far)/distance(class, far)
			r.scans[class], r.slowest = append(r.scans[class], kernel.NewScan(a, b)), min(r.slowest, b)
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
	part := func(part int) { r.advance(shares[part], shares[part+1]) }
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
		for time, weights := range r.masses.Weights {
			r.poisson[time] = weights.At(r.n)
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

// advance computes the coefficients of some rows for the current step. It takes
// one span at a time, so that rows find their neighbours still in the cache.
func (r *recursion) advance(from, to int) {
	rows, spans := r.rows[from:to], len(r.now)
	// Cuts fall with the level. The rows past their cut need only the first span.
	complete := sort.Search(len(rows), func(i int) bool { return int(rows[i].cut) < r.n })
	for i := range rows {
		if r.n > 0 && (i < complete || !r.rising) {
			g := kernel.Floor
			for e := rows[i].entries[0]; e < rows[i].entries[1]; e++ {
				g += r.weights[e] * r.g[r.sources[e]]
			}
			r.nextG[from+i] = g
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
	if c[0] = 0; h > 0 {
		c[0] = r.next[h-1][int(row.offset)+r.n]
	} else if !r.rising {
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
	if c[r.n] = 0; h+1 < len(r.next) {
		c[r.n] = r.next[h+1][row.offset]
	} else if r.rising {
		c[r.n] = r.nextG[i]
	}
	if int(row.class) < h {
		r.scans[row.class][h].Fall(c)
	}
}

// collect raises the degree of a tally by one and adds the current polynomial.
func (r *recursion) collect(t *tally, row *row) {
	weight := r.poisson[t.time]
	if weight == 0 {
		return
	}
	h := t.span - 1
	if r.mirrored {
		h = r.spans() - t.span
	}
	width := kernel.Padded(min(r.n, int(row.cut)) + 1)
	kernel.Elevate(t.coefficients, r.next[h][row.offset:][:width], r.up, r.down, weight)
}

// tally returns the finished coefficients of one row.
func (r *recursion) tally(row int32, of polynomial) []float64 {
	own := r.tallies[r.rows[row].tallies[0]:r.rows[row].tallies[1]]
	return own[slices.IndexFunc(own, func(t tally) bool { return t.polynomial == of })].coefficients[1:]
}
