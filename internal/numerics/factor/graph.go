package factor

import "github.com/csrlcheck/csrlcheck/internal/numerics/cost"

// An eliminationGraph links the states that are left, once the paths through the eliminated ones have become moves.
type eliminationGraph struct {
	out      [][]int32
	in       [][]int32 // predecessors, some of which may be gone
	degree   []int     // the number of predecessors that are not gone
	absorbed [][]int32 // the successors that each state has lost, in order
	gone     []bool
	entries  int
	seconds  float64 // the predicted time of the work so far

	// seen[s] equals visit while s is known to be in the row being merged.
	seen  []int
	visit int
	// These are the room of two lists in eliminate.
	degrees []int
	cheaper []int32
}

func newEliminationGraph(n int, successors func(list []int32, state int32) []int32) *eliminationGraph {
	g := &eliminationGraph{
		out: make([][]int32, n), in: make([][]int32, n), absorbed: make([][]int32, n),
		degree: make([]int, n), gone: make([]bool, n), seen: make([]int, n),
	}
	// Most lists stay short, and start in one array, which saves most allocations.
	const short = 4
	room := make([]int32, 3*short*n)
	for _, lists := range [][][]int32{g.out, g.in, g.absorbed} {
		for s := range lists {
			lists[s], room = room[:0:short], room[short:]
		}
	}
	var targets []int32
	for s := range int32(n) {
		targets = successors(targets[:0], s)
		g.redirect(s, s, targets)
	}
	return g
}

// work is the number of multiplications that eliminating s would take.
func (g *eliminationGraph) work(s int32) int { return g.degree[s] * len(g.out[s]) }

// redirect replaces the successor old of s by the targets.
func (g *eliminationGraph) redirect(s, old int32, targets []int32) {
	g.visit++
	g.seconds += cost.OrderingRow + cost.OrderingStep*float64(len(g.out[s])+len(targets))
	visit, seen := g.visit, g.seen
	seen[s] = visit
	row := g.out[s][:0]
	for _, to := range g.out[s] {
		if to != old {
			seen[to] = visit
			row = append(row, to)
		}
	}
	for _, to := range targets {
		if seen[to] != visit {
			seen[to] = visit
			row = append(row, to)
			g.in[to] = append(g.in[to], s)
			g.degree[to]++
			g.entries++
		}
	}
	g.out[s] = row
}

// eliminate removes s, and returns the neighbours whose work has fallen. The list is valid until the next call.
func (g *eliminationGraph) eliminate(s int32) (cheaper []int32) {
	g.gone[s] = true
	degrees, cheaper := g.degrees[:0], g.cheaper[:0]
	for _, to := range g.out[s] {
		degrees = append(degrees, g.degree[to])
		g.degree[to]--
	}
	for _, from := range g.in[s] {
		if g.gone[from] {
			continue
		}
		before := len(g.out[from])
		g.redirect(from, s, g.out[s])
		g.absorbed[from] = append(g.absorbed[from], s)
		if len(g.out[from]) < before {
			cheaper = append(cheaper, from)
		}
	}
	for i, to := range g.out[s] {
		if g.degree[to] < degrees[i] {
			cheaper = append(cheaper, to)
		}
	}
	g.in[s], g.degrees, g.cheaper = nil, degrees, cheaper
	return cheaper
}
