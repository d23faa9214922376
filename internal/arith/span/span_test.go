package span

import (
	"math"
	"testing"
)

// spans lists every span with ends among 0, 1, 2 and infinity.
func spans() (all []Span) {
	for _, low := range []float64{0, 1, 2} {
		for _, high := range []float64{0, 1, 2, math.Inf(1)} {
			for open := range 4 {
				all = append(all, Span{low, high, open&1 != 0, open&2 != 0 && !math.IsInf(high, 1)})
			}
		}
	}
	return all
}

// samples has a number in each piece into which those ends cut the line.
var samples = []float64{0, 0.5, 1, 1.5, 2, 3}

// The definition of an interval is the oracle.
func TestSpansAreTheSetsOfTheirNumbers(t *testing.T) {
	for _, s := range spans() {
		held := 0
		for _, x := range samples {
			want := (x > s.Low || x == s.Low && !s.LowOpen) && (x < s.High || x == s.High && !s.HighOpen)
			if s.Holds(x) != want {
				t.Errorf("%+v holds %v: got %v", s, x, !want)
			}
			if want {
				held++
			}
		}
		if s.Empty() != (held == 0) || s.Unlimited() != (held == len(samples)) {
			t.Errorf("%+v holds %d samples, but empty is %v and unlimited %v", s, held, s.Empty(), s.Unlimited())
		}
	}
}

func TestMeetIsIntersection(t *testing.T) {
	for _, a := range spans() {
		for _, b := range spans() {
			for _, x := range samples {
				if a.Meet(b).Holds(x) != (a.Holds(x) && b.Holds(x)) {
					t.Fatalf("%+v meets %+v in %+v, which is wrong at %v", a, b, a.Meet(b), x)
				}
			}
		}
	}
}
