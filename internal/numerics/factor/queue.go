package factor

// A candidate is a state with the work that its elimination took when that was last looked at.
type candidate struct {
	work  int
	state int32
}

// A queue is a binary heap with the cheapest candidate on top. It knows where
// each state is, so that a change of work leaves no stale entry behind.
type queue struct {
	heap []candidate
	at   []int32
}

func newQueue(n int, work func(state int32) int) *queue {
	q := &queue{make([]candidate, n), make([]int32, n)}
	for s := int32(n) - 1; s >= 0; s-- {
		q.sink(int(s), candidate{work(s), s})
	}
	return q
}

func (q *queue) pop() {
	last := q.heap[len(q.heap)-1]
	if q.heap = q.heap[:len(q.heap)-1]; len(q.heap) > 0 {
		q.sink(0, last)
	}
}

// set changes the work of a state that is in the queue.
func (q *queue) set(state int32, work int) {
	i := int(q.at[state])
	for ; i > 0 && work < q.heap[(i-1)/2].work; i = (i - 1) / 2 {
		q.put(i, q.heap[(i-1)/2])
	}
	q.sink(i, candidate{work, state})
}

// sink puts c in the vacant place i, or below it.
func (q *queue) sink(i int, c candidate) {
	for child := 2*i + 1; child < len(q.heap); i, child = child, 2*child+1 {
		if child+1 < len(q.heap) && q.heap[child+1].work < q.heap[child].work {
			child++
		}
		if c.work <= q.heap[child].work {
			break
		}
		q.put(i, q.heap[child])
	}
	q.put(i, c)
}

func (q *queue) put(i int, c candidate) { q.heap[i], q.at[c.state] = c, int32(i) }
