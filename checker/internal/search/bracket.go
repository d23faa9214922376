package search

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A Probe is what is known of a rising function at one point.
type Probe struct {
	X, Y float64
	// Side is 1 if the function has surely reached the target there, -1 if it
	// surely has not, and 0 if that is undecided.
	Side int
	// Sampled says that it comes from a simulation.
	Sampled bool
}

// A bracket holds the probes so far, in rising order. The first is at 0.
type bracket []Probe

// with adds probes, which replace older ones at the same points.
func (b bracket) with(found []Probe) bracket {
	b = slices.DeleteFunc(b, func(old Probe) bool {
		return slices.ContainsFunc(found, func(p Probe) bool { return p.X == old.X })
	})
	b = append(b, found...)
	slices.SortFunc(b, func(p, q Probe) int { return cmp.Compare(p.X, q.X) })
	return b
}

// ends returns the index of the last probe that is surely too small, or -1, and
// that of the first that is surely enough, or the number of probes.
func (b bracket) ends() (low, high int) {
	high = slices.IndexFunc(b, func(p Probe) bool { return p.Side > 0 })
	if high < 0 {
		high = len(b)
	}
	low = high - 1
	for low >= 0 && b[low].Side == 0 {
		low--
	}
	return low, high
}

// closed reports whether some point is surely enough.
func (b bracket) closed() bool {
	_, high := b.ends()
	return high < len(b)
}

// limits returns the probes between which the answer lies. The bracket must be closed.
func (b bracket) limits() (from, to Probe) {
	low, high := b.ends()
	return b[max(low, 0)], b[high]
}

// undecided returns the probes between the ends.
func (b bracket) undecided() []Probe {
	low, high := b.ends()
	return b[low+1 : high]
}

// aroundUndecided returns points that close in on the undecided ones from both
// sides: halfway from each limit, a margin away, and the outermost themselves.
func (b bracket) aroundUndecided(margin float64) []float64 {
	from, to := b.limits()
	undecided := b.undecided()
	first, last := undecided[0].X, undecided[len(undecided)-1].X
	return []float64{
		from.X/2 + first/2, max(first-margin, from.X), first,
		last, min(last+margin, to.X), last/2 + to.X/2,
	}
}

// interpolate estimates where the target lies by Neville's scheme on the inverse
// function, through the probes nearest to the limits. The last correction estimates its error.
func (b bracket) interpolate(target float64) (x, errorEstimate float64) {
	const neighbours = 2 // on each side, which makes the degree 5 at most
	low, high := b.ends()
	low = max(low, 0)
	nearby := []Probe{b[low], b[high]}
	for i := 1; i <= neighbours; i++ {
		if low-i >= 0 {
			nearby = append(nearby, b[low-i])
		}
		if high+i < len(b) {
			nearby = append(nearby, b[high+i])
		}
	}
	x, errorEstimate = b[low].X/2+b[high].X/2, math.Inf(1)
	for degree := 1; degree < len(nearby); degree++ {
		for i := degree - 1; i >= 0; i-- {
			share := (target - nearby[i].Y) / (nearby[degree].Y - nearby[i].Y)
			nearby[i].X += (nearby[i+1].X - nearby[i].X) * share
		}
		next := nearby[0].X
		converging := b[low].X <= next && next <= b[high].X && math.Abs(next-x) <= errorEstimate
		if !converging {
			break
		}
		if degree > 1 {
			errorEstimate = math.Abs(next - x)
		}
		x = next
	}
	return x, errorEstimate
}

// answer is the interval that the probes prove, with the value to report.
func (b bracket) answer(target float64) interval.Interval {
	// A function that rises by this much across a narrow bracket jumps there.
	const jump = 1e-3
	if len(b) == 0 {
		return interval.Between(0, math.Inf(1))
	}
	if !b.closed() {
		low, _ := b.ends()
		return interval.Interval{Value: math.Inf(1), Lower: b[max(low, 0)].X, Upper: math.Inf(1)}
	}
	from, to := b.limits()
	answer := interval.Interval{Lower: from.X, Upper: to.X}
	switch {
	case from.X == 0:
		answer.Value = 0
	case to.Y-from.Y >= jump && len(b.undecided()) == 0:
		answer.Value = simplest(from.X, to.X) // which is usually the exact place of the jump
	default:
		answer.Value, _ = b.interpolate(target)
	}
	return answer
}

// simplest returns the number in a range that has the fewest digits.
func simplest(from, to float64) float64 {
	middle := interval.Between(from, to).Value
	for digits := 0; ; digits++ {
		x, _ := strconv.ParseFloat(strconv.FormatFloat(middle, 'e', digits, 64), 64)
		if from <= x && x <= to {
			return x
		}
	}
}
