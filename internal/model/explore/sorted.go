package explore

import (
	"math/bits"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// sortStates returns the states in rising order, by a radix sort from the last
// digit to the first. It uses up its argument, and keeps its capacity.
func sortStates(j *job.Job, states []uint64, words int) ([]uint64, error) {
	// With wider digits, the places being written no longer stay in the first cache.
	const width = 11
	if words == 1 && slices.IsSorted(states) {
		return states, nil
	}
	spare := huge.Make[uint64](cap(states))[:len(states)]
	for w := words - 1; w >= 0; w-- {
		var varying uint64
		for i := w; i < len(states); i += words {
			varying |= states[i] ^ states[w]
		}
		for varying != 0 {
			shift := bits.TrailingZeros64(varying) & 63
			varying &^= (1<<width - 1) << shift
			digit := func(i int) uint64 { return states[i+w] >> shift & (1<<width - 1) }
			var places [1 << width]int
			for i := 0; i < len(states); i += words {
				places[digit(i)] += words
			}
			total := 0
			for d, size := range places {
				places[d] = total
				total += size
			}
			for i := 0; i < len(states); i += words {
				place := &places[digit(i)]
				for k := range words {
					spare[*place+k] = states[i+k]
				}
				*place += words
			}
			states, spare = spare, states
			if err := j.Step("sorting the states", -1); err != nil {
				return nil, err
			}
		}
	}
	return states, nil
}

// A locator finds the targets of transitions among sorted states.
//
// A command mostly adds the same amount to every packed state. So as the sources
// rise, its targets rise too, and each is found at or near the state after the last.
type locator struct {
	states   []uint64
	words, n int
	// guesses has the state after the last target, by a hash of the amount added.
	guesses [1 << guessBits]int32
}

// guessBits makes it rare for two of a few hundred commands to share a guess.
const guessBits = 12

// find writes the number of each target of one source, or n if it is not among the states.
func (l *locator) find(numbers []int32, source, targets []uint64) {
	states, words := l.states, l.words
	for i := range numbers {
		target := targets[i*words:][:words]
		const rotation = 23 // coprime to 64, so that equal changes to different words hash apart
		step := target[0] - source[0]
		for w := 1; w < words; w++ {
			step = bits.RotateLeft64(step, rotation) + target[w] - source[w]
		}
		guess := &l.guesses[(step^step>>32)*golden>>(64-guessBits)]
		at := int(*guess)
		if at == l.n || states[at*words] != target[0] || words > 1 && !equal(target, states[at*words:]) {
			at = l.gallop(target, min(at, l.n-1))
		}
		if at < l.n {
			*guess = int32(at + 1)
		}
		numbers[i] = int32(at)
	}
}

// below reports whether state i comes before the target.
func (l *locator) below(i int, target []uint64) bool {
	for w, word := range target {
		if own := l.states[i*l.words+w]; own != word {
			return own < word
		}
	}
	return false
}

// gallop brackets the target by doubling strides from a guess, and then bisects.
func (l *locator) gallop(target []uint64, guess int) int {
	// State low is below the target, and state high is not; they may be -1 and n.
	low, high := guess, guess
	if l.below(guess, target) {
		for stride := 1; high < l.n && l.below(high, target); stride *= 2 {
			low, high = high, min(high+stride, l.n)
		}
	} else {
		for stride := 1; low >= 0 && !l.below(low, target); stride *= 2 {
			low, high = max(low-stride, -1), low
		}
	}
	for high-low > 1 {
		middle := (low + high) / 2
		if l.below(middle, target) {
			low = middle
		} else {
			high = middle
		}
	}
	if high < l.n && equal(target, l.states[high*l.words:]) {
		return high
	}
	return l.n
}
