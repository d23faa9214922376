package explore

import (
	"math"
	"math/rand/v2"
)

// A census bounds the number of states from below, by how rarely independent
// random walks meet. If Q₁ states were seen by one walk and Q₂ by two, then
// there are at least Q₁²/(2Q₂), however unevenly the walks spread (Chao's
// estimator). The same holds within any set of states. Walks crowd on the edges
// of a space, where fewer moves are possible, so the sets are those of the states
// with at least so many moves.
type census struct {
	*wanderer
	// length is the number of steps in each walk, and walks the number begun.
	length  int
	walks   int32
	index   *Index
	records []record
	// once and twice are Q₁ and Q₂ for the states of each degree.
	once, twice [math.MaxUint8 + 1]int
}

type record struct {
	lastWalk      int32
	walks, degree uint8
}

// note counts the state of the current walk, whose successors have been found.
func (c *census) note() {
	number, isNew := c.index.Add(c.state)
	if isNew {
		c.records = append(c.records, record{degree: uint8(min(len(c.Moves), math.MaxUint8))})
	}
	r := &c.records[number]
	if r.lastWalk == c.walks || r.walks > 2 {
		return
	}
	r.lastWalk = c.walks
	r.walks++
	switch r.walks {
	case 1:
		c.once[r.degree]++
	case 2:
		c.once[r.degree]--
		c.twice[r.degree]++
	case 3:
		c.twice[r.degree]--
	}
}

// least returns the best bound. It allows for chance if meetings come in clumps of up to a size.
func (c *census) least(clump float64) (states float64) {
	once, twice := 0.0, 0.0
	for degree := len(c.once) - 1; degree >= 0; degree-- {
		once += float64(c.once[degree])
		twice += float64(c.twice[degree])
		// The root of a Poisson count has a standard deviation of a half. Two are allowed.
		root := math.Sqrt(twice+1) + math.Sqrt(clump)
		states = max(states, once*once/(2*root*root))
	}
	return states
}

// exceeds reports whether random walks show that there are more than capacity
// states. A wrong "no" only leaves the search to find out for itself.
func (x *search) exceeds(capacity float64) bool {
	const (
		// Long walks go this many times as far as the search has come.
		reach, longest = 16, 2048
		// Each length gets a trial, and the best goes on, for twice the steps each time.
		trialSteps, mostSteps = 1 << 14, 1 << 22
		// On the benchmark models the estimate rose at most as the root of the
		// steps. The walks end when even this many times that would fall short.
		hope = 4
		// They also end when the allowance for chance leaves this share of the estimate.
		settled = 0.8
	)
	var best *census
	for _, length := range []int{16, 128, min(max(reach*x.depth, 256), longest)} {
		c := x.newCensus(length)
		if !x.walk(c, trialSteps) {
			return false
		}
		if best == nil || c.least(0) > best.least(0) {
			best = c
		}
	}
	for steps := 2 * trialSteps; steps <= mostSteps && x.walk(best, steps); steps *= 2 {
		estimate, sure := best.least(0), best.least(float64(best.length))
		if sure > capacity {
			return true
		}
		if sure > settled*estimate || hope*estimate*math.Sqrt(mostSteps/float64(steps)) < capacity {
			break
		}
	}
	return false
}

func (x *search) newCensus(length int) *census {
	w := &wanderer{walker: x.scouts[0].walker, random: rand.New(rand.NewPCG(1, 1)), leaps: x.Boxed()}
	w.longestRun = length / 16
	if w.leaps {
		w.longestRun = math.MaxInt32
	}
	return &census{wanderer: w, length: length, index: NewIndex(x.words)}
}

// walk adds walks until a census has so many steps. It reports false if the job has
// ended, or at a fault, which the search will meet too if it is reachable.
func (x *search) walk(c *census, steps int) bool {
	for int(c.walks)*c.length < steps {
		c.walks++
		c.start(row(x.starts, x.words, c.random.IntN(len(x.starts)/x.words)))
		for step := range c.length {
			if _, err := c.successors(c.state); err != nil || x.job.Context.Err() != nil {
				return false
			}
			// The first part of a walk only takes it away from the start.
			if step >= c.length/4 {
				c.note()
			}
			c.step()
		}
	}
	return true
}
