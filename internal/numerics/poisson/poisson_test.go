package poisson

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// The oracles are gonum's distributions, which are good for means this small.
func TestWeightsAndTails(t *testing.T) {
	compare := func(w *Weights, tail float64, prob func(float64) float64) {
		t.Helper()
		outside := 0.0
		for n := range 2*w.Last() + 100 {
			if want := prob(float64(n)); w.At(n) == 0 {
				outside += want
			} else if !(math.Abs(w.At(n)/want-1) <= 2*tail+1e-10) {
				t.Fatalf("weight %d is %g, want %g", n, w.At(n), want)
			}
		}
		if !(outside <= w.Tail*(1+1e-9) && w.Tail <= tail*1.001) {
			t.Errorf("%g is left out, with a bound of %g and %g allowed", outside, w.Tail, tail)
		}
	}
	for _, tail := range []float64{1e-3, 1e-20} {
		for _, mean := range []float64{1e-9, 0.5, 1, 25, 4000} {
			compare(New(mean, tail), tail, distuv.Poisson{Lambda: mean}.Prob)
		}
		compare(Binomial(300, 0.1, 0.9, tail), tail, distuv.Binomial{N: 300, P: 0.1}.Prob)
	}
}

// By Stirling's formula, the mode has the weight 1/√(2π·mean).
func TestAHugeMean(t *testing.T) {
	const mean = 1e11
	w := New(mean, 1e-12)
	first, last := Range(mean, 1e-12)
	if got := w.At(mean) * math.Sqrt(2*math.Pi*mean); !(math.Abs(got-1) < 1e-9) || float64(w.First) < first || float64(w.Last()) > last {
		t.Errorf("the mode has %g of its weight, and the range is %d to %d", got, w.First, w.Last())
	}
}
