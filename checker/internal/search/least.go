// Package search works with functions that are known only through intervals,
// and are cheaper to evaluate at many points together than one at a time.
package search

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
)

// A Probe is what is known of a rising function at one point.
type Probe struct {
	X, Y float64
	// Side is 1 if the function has surely reached the target there, -1 if it
	// surely has not, and 0 if that is undecided.
	Side int
}

// A Problem asks where a rising function first reaches a target.
type Problem struct {
	Target float64
	// Guess is a positive point that is cheap to evaluate, and Most is a point
	// beyond which the search gives up.
	Guess, Most float64
	// Evaluate probes the function, to the given error or its default if that is 0.
	Evaluate func(xs []float64, epsilon float64) ([]Probe, error)
	// Tolerance is the width allowed to a result near x.
	Tolerance func(x float64) float64
	// Errors returns the default error of the function's values and the least
	// worth asking for. It is called after Evaluate.
	Errors func() (usual, floor float64)
}

// A bracket holds the probes so far, in rising order.
type bracket []Probe

// ends returns the last point that is surely too small and the first that is surely enough.
func (b bracket) ends() (low, high int) {
	high = slices.IndexFunc(b, func(p Probe) bool { return p.Side > 0 })
	if high < 0 {
		high = len(b)
	}
	for low = high - 1; low >= 0 && b[low].Side == 0; low-- {
	}
	return low, high
}

// Least returns an interval around the least x ≥ 0 at which the target is
// reached. Its ends are points at which the answer was sure.
func Least(p Problem) (interval.Interval, error) {
	var b bracket
	epsilon := 0.0
	probe := func(xs ...float64) error {
		slices.Sort(xs)
		found, err := p.Evaluate(slices.Compact(xs), epsilon)
		b = slices.DeleteFunc(b, func(old Probe) bool { return slices.Contains(xs, old.X) })
		b = append(b, found...)
		slices.SortFunc(b, func(a, b Probe) int { return cmp.Compare(a.X, b.X) })
		return err
	}
	reach := p.Guess
	for xs := []float64{0, reach / 2, reach}; ; xs = []float64{reach / 2, reach * 0.75, reach} {
		if err := probe(xs...); err != nil {
			return interval.Interval{}, err
		}
		low, high := b.ends()
		if high < len(b) {
			break
		}
		// A long stretch of undecided points means that the function levels off at the target.
		if reach *= 3; reach > p.Most || high-low > 12 {
			return interval.Interval{Value: math.Inf(1), Lower: b[max(low, 0)].X, Upper: math.Inf(1)}, nil
		}
	}
	last := math.Inf(1)
	for round := 0; ; round++ {
		low, high := b.ends()
		from, to := b[max(low, 0)], b[high]
		width, tolerance := to.X-from.X, p.Tolerance(to.X)
		usual, floor := p.Errors()
		if epsilon == 0 {
			epsilon = usual
		}
		stuck := width > 0.9*last && epsilon <= floor
		if width <= tolerance || stuck || round == 60 {
			return interval.Interval{Value: b.pick(max(low, 0), high, p.Target), Lower: from.X, Upper: to.X}, nil
		}
		var xs []float64
		if undecided := b[low+1 : high]; len(undecided) > 0 {
			// Ask for less error, and close in on the undecided points from both sides.
			first, final := undecided[0].X, undecided[len(undecided)-1].X
			for _, x := range []float64{from.X/2 + first/2, first - tolerance/3, final + tolerance/3, to.X/2 + final/2, first, final} {
				xs = append(xs, min(max(x, from.X), to.X))
			}
			epsilon = max(floor, min(epsilon/4, (to.Y-from.Y)/width*tolerance/8))
		} else if guess, doubt := b.interpolate(low, high, p.Target); round > 0 && width < last/4 && doubt < width/8 {
			reach := max(2*doubt, tolerance/3)
			xs = []float64{max(guess-reach, from.X), min(guess+reach, to.X)}
			epsilon = max(floor, min(epsilon, (to.Y-from.Y)/width*reach/4))
		} else {
			for i := 1; i < 8; i++ {
				xs = append(xs, from.X+width*float64(i)/8)
			}
			if from.X == 0 {
				xs = append(xs, width/64, width/4096)
			}
		}
		if last = width; len(xs) == 0 {
			continue
		}
		if err := probe(xs...); err != nil {
			return interval.Interval{}, err
		}
	}
}

// interpolate estimates where the target lies by Neville's scheme on the inverse
// function, through the probes nearest to the bracket. Doubt is the last correction.
func (b bracket) interpolate(low, high int, target float64) (x, doubt float64) {
	nearby := []Probe{b[low], b[high]}
	for i := 1; i <= 2; i++ {
		for _, k := range []int{low - i, high + i} {
			if 0 <= k && k < len(b) {
				nearby = append(nearby, b[k])
			}
		}
	}
	x, doubt = b[low].X/2+b[high].X/2, math.Inf(1)
	for n := 1; n < len(nearby); n++ {
		for i := n - 1; i >= 0; i-- {
			nearby[i].X += (nearby[i+1].X - nearby[i].X) * (target - nearby[i].Y) / (nearby[n].Y - nearby[i].Y)
		}
		next := nearby[0].X
		if !(b[low].X <= next && next <= b[high].X && math.Abs(next-x) <= doubt) {
			break
		}
		if n > 1 {
			doubt = math.Abs(next - x)
		}
		x = next
	}
	return x, doubt
}

// pick chooses the value to report. At a jump that is the simplest number in
// the bracket, which is usually the exact one.
func (b bracket) pick(low, high int, target float64) float64 {
	from, to := b[low].X, b[high].X
	if from == 0 {
		return 0
	}
	if x, _ := b.interpolate(low, high, target); b[high].Y-b[low].Y < 1e-3 || high > low+1 {
		return x
	}
	for digits := 0; ; digits++ {
		if x, _ := strconv.ParseFloat(strconv.FormatFloat(from/2+to/2, 'e', digits, 64), 64); from <= x && x <= to {
			return x
		}
	}
}
