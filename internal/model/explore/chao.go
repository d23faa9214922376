package explore

import (
	"math"
	"math/rand/v2"
)

// A chaoEstimate bounds the number of states from below, by how rarely independent random walks
// meet. If Q₁ states were seen by exactly one walk and Q₂ by exactly two, then there are about
// Q₁²/(2Q₂) or more, however unevenly the walks spread (Chao 1987).
//
// The same holds within any set of states. Walks crowd on the edges of a space, where fewer moves
// are possible, and that lowers the estimate. So it is taken for each set of the states with at
// least some number of moves, their degree, and the largest counts.
type chaoEstimate struct {
	*randomWalk
	// length is the number of steps in each walk, and walks the number begun.
	length    int
	walks     int32
	index     *Index
	sightings []sighting
	// singletons and doubletons are Q₁ and Q₂ for the states of each degree.
	singletons, doubletons [math.MaxUint8 + 1]int
}

// A sighting counts the walks that have seen one state. Beyond three the count no longer matters.
type sighting struct {
	lastWalk      int32
	walks, degree uint8
}

// note counts the state of the current walk, whose successors have been found.
func (c *chaoEstimate) note() {
	number, isNew := c.index.Add(c.state)
	if isNew {
		c.sightings = append(c.sightings, sighting{degree: uint8(min(len(c.Moves), math.MaxUint8))})
	}
	r := &c.sightings[number]
	if r.lastWalk == c.walks || r.walks > 2 {
		return
	}
	r.lastWalk = c.walks
	r.walks++
	switch r.walks {
	case 1:
		c.singletons[r.degree]++
	case 2:
		c.singletons[r.degree]--
		c.doubletons[r.degree]++
	case 3:
		c.doubletons[r.degree]--
	}
}

// lowerBound returns the largest estimate over the degrees. It raises Q₂ by its sampling error.
// Two walks that meet tend to stay together, so meetings are taken to come in clumps of the given size.
func (c *chaoEstimate) lowerBound(clump float64) (states float64) {
	singletons, doubletons := 0.0, 0.0
	for degree := len(c.singletons) - 1; degree >= 0; degree-- {
		singletons += float64(c.singletons[degree])
		doubletons += float64(c.doubletons[degree])
		// The root of a Poisson count has a standard deviation of a half. Two are allowed.
		root := math.Sqrt(doubletons+1) + math.Sqrt(clump)
		states = max(states, singletons*singletons/(2*root*root))
	}
	return states
}

// exceeds reports whether random walks show that there are more than capacity
// states. A wrong "no" only leaves the search to find out for itself.
func (x *search) exceeds(capacity float64) bool {
	const (
		// Short walks suit a space that mixes quickly, and give more independent samples for their steps.
		short, medium = 16, 128
		// Long walks go reach times as far as the search has come, within these limits.
		reach, leastLong, mostLong = 16, 256, 2048
		// Each length gets a trial, and the best goes on, for twice the steps each time.
		trialSteps, mostSteps = 1 << 14, 1 << 22
		// On the benchmark models the estimate rose at most as the root of the
		// steps. The walks end when even this many times that would fall short.
		optimism = 4
		// They also end when the allowance for chance leaves this share of the estimate.
		converged = 0.8
	)
	var best *chaoEstimate
	for _, length := range []int{short, medium, min(max(reach*x.depth, leastLong), mostLong)} {
		c := x.newChaoEstimate(length)
		if !x.walk(c, trialSteps) {
			return false
		}
		if best == nil || c.lowerBound(0) > best.lowerBound(0) {
			best = c
		}
	}
	for steps := 2 * trialSteps; steps <= mostSteps && x.walk(best, steps); steps *= 2 {
		estimate, cautious := best.lowerBound(0), best.lowerBound(float64(best.length))
		if cautious > capacity {
			return true
		}
		if cautious > converged*estimate || optimism*estimate*math.Sqrt(mostSteps/float64(steps)) < capacity {
			break
		}
	}
	return false
}

func (x *search) newChaoEstimate(length int) *chaoEstimate {
	w := &randomWalk{expander: x.workers[0].expander, random: rand.New(rand.NewPCG(1, 1)), leaps: x.Boxed()}
	const runsPerWalk = 16 // at least, so that a walk changes direction often
	w.longestRun = length / runsPerWalk
	if w.leaps {
		w.longestRun = math.MaxInt32
	}
	return &chaoEstimate{randomWalk: w, length: length, index: NewIndex(x.words)}
}

// walk adds walks until an estimate rests on so many steps. It reports false if the job has
// ended, or at a fault, which the search will meet too if it is reachable.
func (x *search) walk(c *chaoEstimate, steps int) bool {
	for int(c.walks)*c.length < steps {
		c.walks++
		c.start(row(x.starts, x.words, c.random.IntN(len(x.starts)/x.words)))
		for step := range c.length {
			if _, err := c.successors(c.state); err != nil || x.job.Context.Err() != nil {
				return false
			}
			// The first quarter of a walk is burn-in: all walks meet near the start.
			if step >= c.length/4 {
				c.note()
			}
			c.step()
		}
	}
	return true
}
