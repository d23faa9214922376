package plot

import (
	"math"
	"slices"
	"strconv"
	"strings"

	gonum "gonum.org/v1/plot"

	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A Scale says how an axis places values.
type Scale string

// The scales. Nines is logarithmic in the distance from 1.
const (
	Auto   Scale = "auto"
	Linear Scale = "linear"
	Log    Scale = "log"
	Nines  Scale = "nines"
)

// position returns the place of x on an axis. It is infinite beyond the end of the scale.
func (s Scale) position(x float64) float64 {
	switch s {
	case Log:
		return math.Log10(max(x, 0))
	case Nines:
		return -math.Log10(max(1-x, 0))
	}
	return x
}

// shows reports whether a value has a place. One that may be 0, or 1, has no digits to show on these scales.
func (s Scale) shows(x interval.Interval) bool {
	return !math.IsInf(s.position(x.Lower), 0) && !math.IsInf(s.position(x.Upper), 0)
}

// spread returns the ratio of the largest to the least of some positive sizes, and
// whether a linear axis would squeeze half of them into its first fifth.
func spread(sizes []float64) (ratio float64, squeezed bool) {
	if len(sizes) < 2 {
		return 1, false
	}
	slices.Sort(sizes)
	top := sizes[len(sizes)-1]
	return top / sizes[0] * (1 + 1e-9), sizes[(len(sizes)-1)/2] < top/5
}

// decades is the least ratio that gets a logarithmic axis unasked.
const decades = 100

// scaleOfX is logarithmic for a sweep by factors.
func scaleOfX(points []Point) Scale {
	var xs []float64
	for _, p := range points {
		xs = append(xs, p.X)
	}
	ratio, squeezed := spread(slices.Compact(slices.Sorted(slices.Values(xs))))
	if slices.Min(xs) > 0 && ratio >= decades && squeezed {
		return Log
	}
	return Linear
}

// scaleOfValues picks a scale that hides at most a few points, such as those at time 0.
func scaleOfValues(p *Panel) Scale {
	const (
		mostHidden = 1.0 / 3
		nearOne    = 0.9 // from which a ratio of 10 is enough for a scale of nines
		rare       = 0.1 // a distribution that stays below it is a tail
	)
	all := points(p.Series)
	var sizes, distances []float64
	least, most := math.Inf(1), math.Inf(-1)
	for _, point := range all {
		least, most = min(least, point.Y.Value), max(most, point.Y.Value)
		if Log.shows(point.Y) {
			sizes = append(sizes, point.Y.Value)
		}
		if Nines.shows(point.Y) {
			distances = append(distances, 1-point.Y.Value)
		}
	}
	enough := func(shown []float64) bool { return float64(len(shown)) >= (1-mostHidden)*float64(len(all)) }
	if p.Kind == Probability || p.Kind == Distribution {
		ratio, squeezed := spread(distances)
		crowded := p.Kind == Probability && least >= 0.5 && ratio >= decades && squeezed
		if enough(distances) && (crowded || least >= nearOne && ratio >= 10) {
			return Nines
		}
	}
	ratio, squeezed := spread(sizes)
	suits := p.Kind == Amount || p.Kind == Probability || p.Kind == Distribution && most < rare
	if suits && least >= 0 && enough(sizes) && ratio >= decades && squeezed {
		return Log
	}
	return Linear
}

// ticks marks about count round values between two positions.
func (s Scale) ticks(from, to float64, count int) []gonum.Tick {
	switch s {
	case Log:
		if from < math.Log10(leastPlain) || to >= math.Log10(mostPlain) {
			return logTicks(from, to, count, powerLabel)
		}
		return logTicks(from, to, count, tickLabel)
	case Nines:
		const countable = 8 // nines
		label := func(distance float64) string { return strconv.FormatFloat(1-distance, 'g', 13, 64) }
		if to > countable {
			label = func(distance float64) string { return "1 − " + powerLabel(distance) }
		}
		marks := logTicks(-to, -from, count, label)
		for i := range marks {
			marks[i].Value = -marks[i].Value
		}
		return marks
	}
	return linearTicks(from, to, count)
}

// linearTicks marks round numbers, or the ends of a range too narrow to have any.
func linearTicks(from, to float64, count int) (marks []gonum.Tick) {
	points := []float64{from, to}
	if to-from > 1e-9*max(-from, to, 1e-290) && !math.IsInf(to-from, 0) {
		points = sweep.RoundPoints(from, to, count)
	}
	for _, x := range points {
		if from <= x && x <= to {
			marks = append(marks, gonum.Tick{Value: x, Label: tickLabel(x)})
		}
	}
	return marks
}

// logTicks labels some of the powers of ten and, where they are few, their doubles and halves.
func logTicks(from, to float64, count int, label func(float64) string) (marks []gonum.Tick) {
	const narrow, fewDecades = 0.8, 2.2
	if to-from < narrow {
		for _, mark := range linearTicks(math.Pow(10, from), math.Pow(10, to), count) {
			marks = append(marks, gonum.Tick{Value: math.Log10(mark.Value), Label: label(mark.Value)})
		}
		return marks
	}
	every := int(math.Ceil((to - from) / float64(count)))
	for power := int(math.Floor(from)); float64(power) <= to+1e-9; power++ {
		for digit := 1; digit <= 9 && (digit == 1 || every == 1); digit++ {
			mark := gonum.Tick{Value: float64(power) + math.Log10(float64(digit))}
			if digit == 1 && power%every == 0 || (digit == 2 || digit == 5) && to-from <= fewDecades && count >= 6 {
				x, _ := strconv.ParseFloat(strconv.Itoa(digit)+"e"+strconv.Itoa(power), 64)
				mark.Label = label(x)
			}
			if from-1e-9 <= mark.Value && mark.Value <= to+1e-9 {
				mark.Value = min(max(mark.Value, from), to)
				marks = append(marks, mark)
			}
		}
	}
	return marks
}

var superscripts = strings.NewReplacer("-", "⁻", "0", "⁰", "1", "¹", "2", "²", "3", "³", "4", "⁴",
	"5", "⁵", "6", "⁶", "7", "⁷", "8", "⁸", "9", "⁹")

// Numbers outside this range are written with a power of ten.
const leastPlain, mostPlain = 1e-4, 1e6

// tickLabel writes a number as print does: 0.25, 3000 or 2×10⁻⁶.
func tickLabel(x float64) string {
	switch {
	case x < 0:
		return "−" + tickLabel(-x)
	case x == 0:
		return "0"
	case leastPlain <= x && x < mostPlain:
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return powerLabel(x)
}

func powerLabel(x float64) string {
	digits, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	power, _ := strconv.Atoi(exponent)
	if power == 0 {
		return digits
	}
	label := "10" + superscripts.Replace(strconv.Itoa(power))
	if digits != "1" {
		label = digits + "×" + label
	}
	return label
}
