package search

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// The functions are a power and a step, whose means are a moment and a chance.
func TestMeanOfPowersAndSteps(t *testing.T) {
	const degree, epsilon = 4, 1e-5
	for _, l := range []distribution.Named{{Name: distribution.Uniform, A: 1, B: 3}, {Name: distribution.Weibull, A: 1, B: 0.1}, {Name: distribution.Weibull, A: 2, B: 30}} {
		edge := l.Beyond(0.3)
		means, err := Mean(l, degree, epsilon, func(xs []float64) (values [][]interval.Interval, err error) {
			for _, x := range xs {
				step := (1 + math.Copysign(1, x-edge)) / 2
				values = append(values, []interval.Interval{interval.Point(x), interval.Point(math.Pow(x, degree)), interval.Point(step)})
			}
			return values, nil
		})
		if err != nil {
			t.Fatal(err)
		}
		for i, want := range []float64{l.Mean(), l.Moment(degree, 1), 0.3} {
			if got := means[i]; !(got.Lower <= want && want <= got.Upper && interval.Excess(got) <= epsilon) {
				t.Errorf("%v, function %d: got %v, want %v", l, i, got, want)
			}
		}
	}
}
