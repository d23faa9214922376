package chain

import "slices"

// A Reverse lists the transitions into each state: those into s are Edge[i],
// coming from From[i], for i from Start[s] to Start[s+1]-1.
type Reverse struct{ Start, From, Edge []int32 }

// Reverse turns the transitions round. Edge is filled only if asked for.
func (c *Chain) Reverse(edges bool) *Reverse {
	n := c.Len()
	r := &Reverse{Start: make([]int32, n+2), From: make([]int32, len(c.To))}
	if edges {
		r.Edge = make([]int32, len(c.To))
	}
	for _, to := range c.To {
		r.Start[to+2]++
	}
	for s := range n {
		r.Start[s+2] += r.Start[s+1]
	}
	for s := range int32(n) {
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			at := &r.Start[c.To[e]+1]
			r.From[*at] = s
			if edges {
				r.Edge[*at] = e
			}
			*at++
		}
	}
	r.Start = r.Start[:n+1]
	return r
}

// CanReach returns the targets, and the states with a path to one on which
// every earlier state is in through. A nil through allows all states.
func (r *Reverse) CanReach(targets, through Set) Set {
	found := slices.Clone(targets)
	for queue := targets.Members(); len(queue) > 0; queue = queue[1:] {
		for _, from := range r.From[r.Start[queue[0]]:r.Start[queue[0]+1]] {
			if !found[from] && (through == nil || through[from]) {
				found[from], queue = true, append(queue, from)
			}
		}
	}
	return found
}

// Components are the strongly connected components of a chain. Each comes
// after all those that it can reach.
type Components struct {
	Of     []int32 // the component of each state
	Start  []int32 // component k is States[Start[k]:Start[k+1]]
	States []int32
	Bottom Set // whether nothing leaves component k
}

// Members lists the states of component k, in rising order.
func (cs *Components) Members(k int) []int32 { return cs.States[cs.Start[k]:cs.Start[k+1]] }

// Components runs Tarjan's algorithm (1972) with an explicit stack.
func (c *Chain) Components() *Components {
	type frame struct{ state, next, order int32 }
	n := c.Len()
	cs := &Components{Of: make([]int32, n), Start: []int32{0}}
	low := make([]int32, n) // 0 before the visit, MaxSize once in a component
	var path []frame
	var open []int32
	visited := int32(0)
	enter := func(s int32) {
		visited++
		low[s] = visited
		path, open = append(path, frame{s, c.Start[s], visited}), append(open, s)
	}
	for root := range int32(n) {
		if low[root] == 0 {
			enter(root)
		}
		for len(path) > 0 {
			top := &path[len(path)-1]
			s := top.state
			for ; top.next < c.Start[s+1] && low[c.To[top.next]] != 0; top.next++ {
				low[s] = min(low[s], low[c.To[top.next]])
			}
			if top.next < c.Start[s+1] {
				enter(c.To[top.next])
				continue
			}
			path = path[:len(path)-1]
			if low[s] != top.order {
				continue
			}
			size := int32(0)
			for member := int32(-1); member != s; size++ {
				member, open = open[len(open)-1], open[:len(open)-1]
				low[member], cs.Of[member] = MaxSize+1, int32(len(cs.Start)-1)
			}
			cs.Start = append(cs.Start, cs.Start[len(cs.Start)-1]+size)
		}
	}
	cs.States, cs.Bottom = low, Full(len(cs.Start)-1)
	next := slices.Clone(cs.Start)
	for s, k := range cs.Of {
		cs.States[next[k]] = int32(s)
		next[k]++
		for _, to := range c.To[c.Start[s]:c.Start[s+1]] {
			if cs.Of[to] != k {
				cs.Bottom[k] = false
			}
		}
	}
	return cs
}

// Near returns the states that paths from starts visit in fewer than so many transitions.
func (c *Chain) Near(starts []int32, transitions float64) Set {
	found := make(Set, c.Len())
	for ring := starts; len(ring) > 0 && transitions > 0; transitions-- {
		var next []int32
		for _, s := range ring {
			if !found[s] {
				found[s] = true
				next = append(next, c.To[c.Start[s]:c.Start[s+1]]...)
			}
		}
		ring = next
	}
	return found
}
