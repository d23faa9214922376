package chain

import "slices"

// A Question is a chain with a value to be collected in each state, and the
// states from which the answer is wanted. Reductions keep the answers.
type Question struct {
	*Chain
	Value []float64
	Focus []int32
}

// Goal returns the states with a positive value.
func (q Question) Goal() Set { return SetOf(q.Len(), func(s int32) bool { return q.Value[s] > 0 }) }

// Cut makes the states outside live absorbing and free of reward (Cloth et al.
// 2005, Definition 5), and merges those that have the same value. It drops what
// the focus cannot reach. A nil live keeps all states moving.
//
// Nothing depends on the reward of a path that ends with value 0, so such ends
// get no impulse, and a reward rate that occurs anyway.
func (q Question) Cut(live Set) Question {
	reached := q.Reachable(q.Focus, live)
	if reached.All() && (live == nil || q.alreadyCut(live)) {
		return q
	}
	kept := reached
	if live != nil {
		kept = reached.And(live)
	}
	origin := kept.Members()
	index, value, transitions := make([]int32, q.Len()), Pick(q.Value, origin), 0
	for i, s := range origin {
		index[s] = int32(i)
		transitions += int(q.Start[s+1] - q.Start[s])
	}
	ends := map[float64]int32{}
	for _, s := range reached.Minus(kept).Members() {
		if _, ok := ends[q.Value[s]]; !ok {
			ends[q.Value[s]], value = int32(len(value)), append(value, q.Value[s])
		}
		index[s] = ends[q.Value[s]]
	}
	b := NewBuilder(q.Chain, len(value), transitions)
	for _, s := range origin {
		b.State(q.RewardOf(s))
		for e := q.Start[s]; e < q.Start[s+1]; e++ {
			if to := q.To[e]; !kept[to] && q.Value[to] == 0 {
				b.Transition(index[to], q.Rate[e], ImpulseKind{})
			} else if !q.Idle(s, e) {
				b.Transition(index[to], q.Rate[e], q.KindOf(e))
			}
		}
	}
	for _, end := range value[len(origin):] {
		if end == 0 && len(origin) > 0 {
			b.State(q.RewardOf(origin[0]))
		} else {
			b.State(0)
		}
	}
	return Question{b.Chain(), value, Pick(index, q.Focus)}
}

// alreadyCut reports whether the states outside live are as Cut would leave them:
// one that goes nowhere, on a chain without rewards, or none. That saves a copy.
func (q Question) alreadyCut(live Set) bool {
	end := slices.Index(live, false)
	if end < 0 {
		return true
	}
	plain := q.Reward == nil && q.Impulse == nil && q.Random == nil
	return plain && live[end+1:].All() && q.Exit(int32(end)) == 0
}

// Distinct returns q with each state once in the focus, and for each place in
// the old focus its place in the new.
func (q Question) Distinct() (Question, []int32) {
	distinct := slices.Compact(slices.Sorted(slices.Values(q.Focus)))
	places := make([]int32, len(q.Focus))
	for i, s := range q.Focus {
		place, _ := slices.BinarySearch(distinct, s)
		places[i] = int32(place)
	}
	q.Focus = distinct
	return q, places
}
