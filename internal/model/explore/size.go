package explore

import (
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// The search looks ahead when it has seen so many states, and again whenever it
// has seen some factor more. That keeps looking a small share of the work.
const (
	firstGrowthCheck = 1 << 13
	firstSizeCheck   = 1 << 19
	growthFactor     = 4
	sizeFactor       = 16
)

const remedy = "raise Settings.MaxMemory, use smaller constants, or use Settings.Simulate"

// bytes is the peak of memory for building a space.
func (s *source) bytes(states, transitions float64) float64 {
	const (
		perState      = 4 + 1 // Start and Deadlock
		perTransition = 4 + 8 // To and Rate
		// The hash table doubles when it is 5/8 full, and holds its old slots beside the new: 3 / (5/8) for each state.
		slots = 4.8
	)
	packed := 8 * float64(s.words) * states
	return max(slots*packed, packed+perState*states+perTransition*transitions)
}

func (x *search) fits(states, transitions float64) bool {
	return x.bytes(states, transitions) <= x.job.Memory() && max(states, transitions) <= chain.MaxSize
}

func (x *search) refuse(format string, args ...any) *mrm.TooLarge {
	return &mrm.TooLarge{Memory: x.job.Memory(), Message: x.model.Name + ": " + fmt.Sprintf(format, args...)}
}

func (x *search) outgrown() error {
	return x.refuse("stopped after %d states and %d transitions: the state space outgrows "+
		"the memory limit of %s, or the limit of %d transitions; %s",
		x.seen.size(), x.transitions, job.Bytes(x.job.Memory()), chain.MaxSize, remedy)
}

// checkSize ends a search whose space does not fit, if possible long before memory is full.
func (x *search) checkSize() error {
	if !x.fits(float64(x.seen.size()), float64(x.transitions)) {
		return x.outgrown()
	}
	if x.seen.size() >= x.growthDue {
		x.growthDue *= growthFactor
		if err := x.checkGrowth(); err != nil {
			return err
		}
	}
	if x.seen.size() < x.sizeDue {
		return nil
	}
	x.sizeDue *= sizeFactor
	degree := float64(x.transitions) / float64(x.expanded)
	capacity := min(x.job.Memory()/x.bytes(1, degree), chain.MaxSize/degree)
	if x.valuations() <= capacity {
		return nil
	}
	if !x.exceeds(capacity) {
		return x.job.Context.Err()
	}
	return x.refuse("random walks show more than the %.2g states that fit the memory limit of %s "+
		"and the limit of %d transitions; %s", capacity, job.Bytes(x.job.Memory()), chain.MaxSize, remedy)
}

// valuations is the number of states that the ranges of the variables allow.
func (s *source) valuations() float64 {
	product := 1.0
	for _, v := range s.model.Layout.Variables {
		product *= float64(v.High-v.Low) + 1
	}
	return product
}
