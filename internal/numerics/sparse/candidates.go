package sparse

// A Candidate is a state with the work that its elimination took when it was queued.
type Candidate struct {
	Work  int
	State int32
}

// Candidates is a heap for container/heap, with the cheapest state on top (Markowitz 1957).
type Candidates []Candidate

func (h Candidates) Len() int           { return len(h) }
func (h Candidates) Less(i, j int) bool { return h[i].Work < h[j].Work }
func (h Candidates) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *Candidates) Push(x any)        { *h = append(*h, x.(Candidate)) }

func (h *Candidates) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
