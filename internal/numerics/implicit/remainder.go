package implicit

// A remainder is the graph of one level as elimination leaves it.
type remainder struct {
	out      [][]int32
	in       [][]int32 // predecessors, some of which may be gone
	degree   []int     // the number of predecessors that are not gone
	absorbed [][]int32 // the successors that each state has lost, in order
	gone     []bool
	entries  int

	// seen[s] equals visit while s is known to be in the row being merged.
	seen  []int
	visit int
}

func newRemainder(g Graph) *remainder {
	n := len(g.Start) - 1
	r := &remainder{
		out: make([][]int32, n), in: make([][]int32, n), absorbed: make([][]int32, n),
		degree: make([]int, n), gone: make([]bool, n), seen: make([]int, n),
	}
	var targets []int32
	for s := range int32(n) {
		targets = targets[:0]
		for e := g.Start[s]; e < g.Start[s+1]; e++ {
			if g.drop(e) == 0 {
				targets = append(targets, g.To[e])
			}
		}
		r.redirect(s, s, targets)
	}
	return r
}

// work is the number of multiplications that removing s would take.
func (r *remainder) work(s int32) int { return r.degree[s] * len(r.out[s]) }

// redirect replaces the successor old of s by the targets.
func (r *remainder) redirect(s, old int32, targets []int32) {
	r.visit++
	visit, seen := r.visit, r.seen
	seen[s] = visit
	row := r.out[s][:0]
	for _, to := range r.out[s] {
		if to != old {
			seen[to] = visit
			row = append(row, to)
		}
	}
	for _, to := range targets {
		if seen[to] != visit {
			seen[to] = visit
			row = append(row, to)
			r.in[to] = append(r.in[to], s)
			r.degree[to]++
			r.entries++
		}
	}
	r.out[s] = row
}

// remove eliminates s, and returns the neighbours whose work has fallen.
func (r *remainder) remove(s int32) (cheaper []int32) {
	r.gone[s] = true
	degrees := make([]int, len(r.out[s]))
	for i, to := range r.out[s] {
		degrees[i] = r.degree[to]
		r.degree[to]--
	}
	for _, from := range r.in[s] {
		if r.gone[from] {
			continue
		}
		before := len(r.out[from])
		r.redirect(from, s, r.out[s])
		r.absorbed[from] = append(r.absorbed[from], s)
		if len(r.out[from]) < before {
			cheaper = append(cheaper, from)
		}
	}
	for i, to := range r.out[s] {
		if r.degree[to] < degrees[i] {
			cheaper = append(cheaper, to)
		}
	}
	r.in[s] = nil
	return cheaper
}
